// The paper's chain, whose sets hold a column once for each of its faults.
#pragma once

#include <set>

#include "population.hpp"

namespace failfast {

// What a stretch of chain has seen.
struct Tally {
    static constexpr std::size_t examples = 8;

    void dwell(Index weight, Index time);
    void visit(const Walker& walker);

    std::vector<Index> histogram;
    std::set<Sector> sectors;
    std::set<Set> lightest;
    Index steps = 0, transitions = 0;
};

// Single flips, under these odds for a fault. It ends early if it has made so many `calls`.
// With a `site_size` above 1, a site has that many copies and holds at most one fault.
Tally flip(const Graph& graph, Verdicts& verdicts, Walker& walker, double odds, Index site_size,
           Index steps, Index calls, Random& random);

}  // namespace failfast
