// A fault set, and a proposed change to it.
#pragma once

#include <stdexcept>

#include "graph.hpp"

namespace failfast {

// Columns to take out and to put in, once for each copy.
struct Change {
    void clear() {
        removed.clear();
        added.clear();
    }

    std::vector<Index> removed, added;
};

// Adds the rows that a sorted list lacks, and drops those that it has.
inline void toggle(std::vector<Index>& sorted, Indices rows) {
    for (const Index row : rows) {
        const auto at = std::ranges::lower_bound(sorted, row);
        if (at != sorted.end() && *at == row) {
            sorted.erase(at);
        } else {
            sorted.insert(at, row);
        }
    }
}

// Copies of a column are interchangeable, so only their number is kept: wherever a move draws one
// of the copies, the first `count(column)` stand for those that are in the set.
struct Faults {
    Faults(const Graph& graph, Indices start) {
        for (const Index column : start) {
            if (column < 0 || column >= std::ssize(graph.copies) ||
                count(column) == graph.copies[column]) {
                throw std::out_of_range("no such fault");
            }
            apply(graph, {{}, {column}});
        }
    }

    Index weight() const { return std::ssize(columns); }
    Index count(Index column) const { return std::ssize(std::ranges::equal_range(columns, column)); }

    Effect effect_after(const Graph& graph, const Change& change) const {
        Effect after = effect;
        for (const Index column : change.removed) after = after ^ graph.effects[column];
        for (const Index column : change.added) after = after ^ graph.effects[column];
        return after;
    }

    void apply(const Graph& graph, const Change& change) {
        effect = effect_after(graph, change);
        for (const Index column : change.removed) {
            columns.erase(std::ranges::lower_bound(columns, column));
            toggle(fired, graph.detectors[column]);
        }
        for (const Index column : change.added) {
            columns.insert(std::ranges::upper_bound(columns, column), column);
            toggle(fired, graph.detectors[column]);
        }
    }

    std::vector<Index> columns, fired;  // both sorted
    Effect effect;
};

}  // namespace failfast
