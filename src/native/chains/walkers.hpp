// The two kinds of chain.
#pragma once

#include "moves.hpp"
#include "tally.hpp"

namespace failfast {

// A failing fault set.
struct Walker {
    Faults faults;
    Sector sector;
    double log_weight;
};

struct Stretch {
    double log_odds_from, log_odds_to;
    Index steps;    // of each walker
    Index decodes;  // at most
    std::uint64_t seed;
    double doubt;  // the factor on the probability of a `doubtful` set
    // For each column, what is added to the log odds of its copies at the two ends. None if empty.
    std::span<const double> tilt_from = {}, tilt_to = {};
};

// Annealed importance sampling: moves the walkers while the odds of a fault change evenly on the
// log scale, and weights each by what that change does to its probability. The histogram gets each
// walker's weight at each step, as it would be at the final odds.
//
// Each walker runs on until it needs a verdict, and these are then decoded as one batch.
Tally anneal(const Graph& graph, const Moves& moves, Verdicts& verdicts, std::span<Walker> walkers,
             const Stretch& stretch);

// The single-flip Metropolis chain at the final odds. It ends early if the decodes run out.
Tally flip(const Graph& graph, Verdicts& verdicts, Walker& walker, const Stretch& stretch);

}  // namespace failfast
