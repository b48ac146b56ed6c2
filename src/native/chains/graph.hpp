// A system, indexed for proposing changes to a fault set.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "random.hpp"

namespace failfast {

using Index = std::int64_t;
using Indices = std::span<const Index>;
constexpr Index no_column = -1;

// What a fault set flips, hashed linearly: the effect of a union is the XOR of the effects.
struct Effect {
    std::uint64_t whole[2] = {0, 0};  // of the detectors and the observables
    std::uint64_t postselected = 0;

    Effect operator^(const Effect& other) const {
        return {{whole[0] ^ other.whole[0], whole[1] ^ other.whole[1]},
                postselected ^ other.postselected};
    }
    bool operator==(const Effect&) const = default;
};

// A binary matrix by columns.
struct Sparse {
    Sparse(Index row_count, Indices indptr, Indices indices);
    Indices operator[](Index column) const {
        return Indices(entries).subspan(starts[column], starts[column + 1] - starts[column]);
    }

    Index rows;
    std::vector<Index> starts, entries;
};

// Columns in a row, each as wide as its number of copies, so that a position is one copy.
struct Line {
    void append(Index column, Index copies) {
        columns.push_back(column);
        starts.push_back(length() + copies);
    }
    Index length() const { return starts.back(); }
    Index draw(Random& random) const {
        const auto after = std::ranges::upper_bound(starts, random.below(length()));
        return columns[after - starts.begin() - 1];
    }

    std::vector<Index> columns, starts = {0};
};

class Graph {
public:
    Graph(Sparse checks, Sparse actions, Indices copies_of, Indices postselected, Indices site_of);

    Index columns() const { return std::ssize(copies); }
    Effect effect_of(Indices set) const;

    // One column with this effect, always the same one, or `no_column`.
    Index column_with(const Effect& effect) const { return by_effect_[slot_of(effect)]; }

    Sparse detectors, observables;
    std::vector<Index> copies;  // columns are proposed in proportion to these
    std::vector<Index> sites;   // in rising order
    std::vector<Effect> effects;
    std::vector<Line> around;  // for each detector, the columns that flip it
    Line all;

private:
    void hash_columns(Indices postselected);
    std::size_t slot_of(const Effect& effect) const;

    std::vector<Index> by_effect_;
};

}  // namespace failfast
