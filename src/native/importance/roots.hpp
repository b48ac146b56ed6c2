// Where closed walks start, so that every one that flips the observable passes a start.
#pragma once

#include "graph.hpp"

namespace failfast {

// Roots come in groups, and the walks from one group share a table. The first group is the
// boundary. A walk belongs to the first group that it meets, so it may not meet an earlier one.
struct Roots {
    explicit Roots(const Graph& graph);

    static constexpr Index kNone = std::numeric_limits<Index>::max();
    std::vector<Index> group_of;  // For each node.
    std::vector<std::vector<Index>> groups;
};

}  // namespace failfast
