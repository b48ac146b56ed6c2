// A random search for light logicals, by information sets.
#pragma once

#include "cluster.hpp"

namespace failfast {

// The lightest logical met in a random walk through `bases` bases of the columns of H, among those
// with at most two columns outside a basis. Empty if there is none.
Indices32 lightest_by_information_sets(const Problem& problem, int bases, std::uint64_t seed);

}  // namespace failfast
