// The decision tree that lists every light logical.
#pragma once

#include <optional>
#include <set>

#include "relatives.hpp"

namespace failfast {

// A problem whose columns are the classes of the columns of `fine`.
struct Refinement {
    Problem fine;
    Indices32 class_of;  // -1 for a column that the coarse problem does not see.
    Sparse members;      // For each class, its columns.
};

struct Tree {
    Tree(Problem problem_, Sparse orbits_, int table_depth, bool skips_rivals,
         std::optional<Refinement> refinement_)
        : problem(std::move(problem_)),
          orbits(std::move(orbits_)),
          keys(column_keys(problem.checks, 0)),
          table(keys, table_depth),
          refinement(std::move(refinement_)) {
        if (skips_rivals) rivalries.emplace(problem, orbits, keys, table);
    }

    Problem problem;
    // Orbits of columns, of which every logical meets one. The first of each is a root.
    Sparse orbits;
    std::vector<std::uint64_t> keys;
    SyndromeTable table;
    // If given, `problem` is a relaxation, and its logicals are lifted.
    std::optional<Refinement> refinement;
    // If given, the tree skips the sets that hold two rivals, and restores them from the others.
    std::optional<Rivalries> rivalries;
};

struct Quota {
    int weight;
    // The clusters of `split_size` columns are dealt into `shares`; only one share is searched.
    int split_size;
    std::uint64_t share, shares;
    std::int64_t steps;
    std::size_t logicals;
    double seconds;
};

struct Listing {
    // Up to symmetry, `logicals` has every irreducible logical of the share up to this weight.
    int cleared;
    std::int64_t steps;
    std::set<Indices32> logicals;
};

// The weight limit falls to that of the lightest logical found, rounded up to an even number.
Listing list_logicals(const Tree& tree, const Quota& quota);

}  // namespace failfast
