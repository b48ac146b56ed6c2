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
    std::uint64_t syndrome[2] = {0, 0};
    std::uint64_t postselected = 0;
    std::uint64_t action = 0;  // 62 bits: the observables themselves, if there are no more

    Effect operator^(const Effect& other) const {
        return {{syndrome[0] ^ other.syndrome[0], syndrome[1] ^ other.syndrome[1]},
                postselected ^ other.postselected,
                action ^ other.action};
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

// Columns in a row, each as wide as its multiplicity, so that a position is one expanded fault.
struct Line {
    void append(Index column, Index multiplicity) {
        columns.push_back(column);
        starts.push_back(length() + multiplicity);
    }
    Index length() const { return starts.back(); }
    Index place_of(Index position) const {
        return std::ranges::upper_bound(starts, position) - starts.begin() - 1;
    }
    Index draw(Random& random) const { return columns[place_of(random.below(length()))]; }

    std::vector<Index> columns, starts = {0};
};

class Graph {
public:
    Graph(Sparse checks, Sparse actions, Indices multiplicities, Indices postselected,
          Indices site_of, Index copies_per_site);

    // One column with this effect, always the same one, or `no_column`.
    Index column_with(const Effect& effect) const { return by_effect_[slot_of(effect)]; }

    Sparse detectors, observables;
    std::vector<Index> copies;
    // For each column, in rising order, a site that holds at most one fault. Empty if there are none.
    std::vector<Index> sites;
    Index site_size;  // the odds of a fault are shared among so many copies
    std::vector<Effect> effects;
    std::vector<std::uint64_t> observable_hashes;
    std::vector<Line> around;  // for each detector, the columns that flip it
    Line all;                  // by first detector, which in a circuit is by time
    std::vector<Index> place;  // for each column, its place in `all`

private:
    void hash_columns(Indices postselected);
    void line_up();
    std::size_t slot_of(const Effect& effect) const;

    std::vector<Index> by_effect_;
};

}  // namespace failfast
