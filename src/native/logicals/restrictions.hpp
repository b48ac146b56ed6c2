// The restrictions of a list of logicals, sorted into classes by syndrome and action.
#pragma once

#include "natural.hpp"
#include "sparse.hpp"

namespace failfast {

// A random linear hash deals the syndromes into 2^bits buckets; this names one of them.
struct Shard {
    std::uint64_t seed;
    int bits;
    std::uint64_t index;
};

struct Census {
    Natural restrictions, fails;
    // Sums over syndromes of the squares of their counts, for the variance of a sample of buckets.
    double restrictions_squared = 0, fails_squared = 0;
    // For each compressed restriction: a logical, which of its columns, and their multiplicity.
    std::vector<std::int64_t> logicals;
    std::vector<std::uint64_t> masks;
    std::vector<double> copies;
};

// Counts the subsets of `weight` columns of logicals of weight 2 weight - 1 or 2 weight (at most
// 64), leaving out those that fire a row of `vetoes`. Neither a subset nor the rest of its logical
// may hold two columns with the same number in `sites`.
Census count_restrictions(const Sparse& checks, const Sparse& actions, const Sparse& vetoes,
                          std::span<const std::int64_t> sites,
                          std::span<const std::int64_t> multiplicities, const Sparse& logicals,
                          int weight, const Shard& shard);

}  // namespace failfast
