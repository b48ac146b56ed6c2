// A population of failing sets, on its way from one law and event to the next.
#pragma once

#include "moves.hpp"
#include "verdicts.hpp"

namespace failfast {

struct Walker {
    Set set;
    Sector sector;
};

struct Crossing {
    const Moves& moves;
    const Bridge &there, &back;
    Verdicts &from, &to;  // the same object, unless the event changes
    Index turns;          // a walker's moves before each attempt to cross
    Index returns;        // how many counts of tries are averaged
    Index most_tries;
    double doubt;  // the factor on the probability of a `doubtful` set
};

struct Arrivals {
    std::vector<Walker> walkers;
    std::vector<Index> parents;
    std::vector<double> weights;
    Index transitions = 0;  // accepted moves that changed a detector or an observable
    bool cut_short = false;  // a count of tries reached its limit
};

// In each sweep every walker moves within its event, and then crosses the bridge once. A set that
// lands in the other event arrives. Its weight is how often it must cross back to land in the
// first again, whose mean is 1 / s. That landing is a Gibbs step, so the walker goes on from it.
// The weights over the number of attempts estimate the ratio of the events' probabilities.
Arrivals sweep(const Crossing& crossing, Index sweeps, std::vector<Walker>& walkers, Random& random);

// Each walker makes so many moves within the event.
void wander(const Moves& moves, Verdicts& verdicts, Index turns, std::vector<Walker>& walkers, Random& random);

// Takes each set down to its core, by a fixed rule: the faults of a range of columns are dropped if
// the rest still fails, and otherwise each half of the range is tried. That is repeated until
// nothing changes. The sectors stay those of the whole sets, which are judged if they have none.
// With `wanted`, a set ends as no failure unless its core is that one.
void strip(const Graph& graph, Verdicts& verdicts, std::vector<Walker>& walkers, const std::vector<Walker>& wanted);

}  // namespace failfast
