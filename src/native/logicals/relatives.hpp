// Logicals that differ by a few columns with no effect, so that the tree need find only one of them.
//
// Sets are ordered by size, and then by how few columns they hold of the first orbit, of the second,
// and so on. Two columns are rivals if one column, or a pair that comes earlier, has their effect.
// The tree skips the sets that hold two rivals. Take an irreducible logical M that does, and put the
// replacement in their place. Either that gives an earlier irreducible logical, or a new column b is
// the sum of a part of M. Then b closes both that part and the rest of M, and one of the two is a
// lighter irreducible logical. So M comes from an earlier logical by a swap of a pair, or by
// splitting one column into several; and by induction from one that the tree finds.
#pragma once

#include <array>
#include <map>

#include "cluster.hpp"
#include "table.hpp"

namespace failfast {

// Lists small sets of columns that fire no detector.
class Closer {
public:
    Closer(const Problem& problem, const std::vector<std::uint64_t>& keys, const SyndromeTable& table,
           int largest)
        : keys_(keys), table_(table), cluster_(problem, largest) {}

    // Those of up to `size` columns that hold `column`, first. No irreducible one is left out.
    std::vector<Indices32> through(int column, int size, std::int64_t& steps);
    // Leaves the column out from now on.
    void ban(int column) { cluster_.banned[column] = 1; }

private:
    void grow(int column, std::uint64_t key, int size, std::int64_t& steps);

    const std::vector<std::uint64_t>& keys_;
    const SyndromeTable& table_;
    Cluster cluster_;
    std::vector<Indices32> found_;
};

bool flips_an_observable(const Problem& problem, std::span<const int> columns);

struct Rivalries {
    // The rivals that a column and its `partner` replace.
    struct Swap {
        int partner;
        std::array<int, 2> rivals;
    };

    Rivalries(const Problem& problem, const Sparse& orbits, const std::vector<std::uint64_t>& keys,
              const SyndromeTable& table);

    std::vector<Indices32> rivals;
    std::vector<std::vector<Swap>> swaps;  // Each under one column of its pair.
};

// Undoes one replacement in a logical, in every way.
class Relatives {
public:
    Relatives(const Problem& problem, const Rivalries& rivalries, Closer closer)
        : problem_(problem), rivalries_(rivalries), closer_(std::move(closer)) {}

    // The logicals of up to `weight` columns, each sorted, as `logical` must be.
    std::vector<Indices32> of(const Indices32& logical, int weight, std::int64_t& steps);

private:
    const Problem& problem_;
    const Rivalries& rivalries_;
    Closer closer_;
    std::map<std::pair<int, int>, std::vector<Indices32>> closed_;  // By column and size.
};

}  // namespace failfast
