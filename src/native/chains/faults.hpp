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

    // Whether the change leaves at most one fault at each site.
    bool admits(const Graph& graph, const Change& change) const {
        if (graph.sites.empty()) return true;
        const auto site_of = [&](Index column) { return graph.sites[column]; };
        return std::ranges::all_of(change.added, [&](Index column) {
            const Index site = site_of(column);
            const Index before = std::ssize(std::ranges::equal_range(columns, site, {}, site_of));
            return before + std::ranges::count(change.added, site, site_of) <=
                   1 + std::ranges::count(change.removed, site, site_of);
        });
    }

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
