#include "population.hpp"

#include <numeric>
#include <utility>

namespace failfast {
namespace {

struct Runner {
    Walker walker;
    Index index;
    Random random;  // its own, so that what is remembered changes no result
    Walker trial = {}, across = {};
    Index left = 0, tries = 0, row = 0;
};

// Runs walkers side by side. `next` gives a runner its trial set or says that it is done, and
// `take` has the verdict. Each runs on until it needs the decoder, and those sets form one batch.
// If `is_own`, the walkers are in this event, so a set with a walker's effect has its sector.
void in_batches(const Graph& graph, Verdicts& verdicts, bool is_own, std::vector<Runner*> waiting,
                auto next, auto take) {
    const auto ends = [&](Runner* one) {
        while (next(*one)) {
            const Effect effect = graph.effect_of(one->trial.set);
            const bool same = is_own && effect == graph.effect_of(one->walker.set);
            const auto known = same ? one->walker.sector : verdicts.find(effect);
            if (!known) {
                const auto row = verdicts.ask(one->trial.set, effect);
                one->row = row.value_or(0);
                return !row;
            }
            one->trial.sector = *known;
            take(*one, same);
        }
        return true;
    };
    while (!waiting.empty()) {
        std::erase_if(waiting, ends);
        const std::vector<Sector> sectors = verdicts.answers();
        for (Runner* one : waiting) {
            one->trial.sector = sectors[one->row];
            take(*one, false);
        }
    }
}

std::vector<Runner> runners_of(std::vector<Walker>& walkers, Random& random) {
    std::vector<Runner> runners;
    for (Walker& walker : walkers) {
        runners.push_back({std::move(walker), std::ssize(runners), Random(random.bits())});
    }
    return runners;
}

std::vector<Runner*> each_of(std::vector<Runner>& runners) {
    std::vector<Runner*> all;
    for (Runner& runner : runners) all.push_back(&runner);
    return all;
}

// `doubt` is the factor on the probability of a `doubtful` set.
double factor(const Walker& walker, double doubt) { return walker.sector == doubtful ? doubt : 1; }

bool accept(Runner& one, double doubt) {
    if (one.trial.sector == no_failure || !one.random.chance(factor(one.trial, doubt) / factor(one.walker, doubt))) {
        return false;
    }
    one.walker = std::move(one.trial);
    return true;
}

Index move(const Moves& moves, Verdicts& verdicts, Index turns, double doubt, const std::vector<Runner*>& runners) {
    Index transitions = 0;
    for (Runner* one : runners) one->left = turns;
    const auto next = [&](Runner& one) {
        if (one.left-- == 0) return false;
        moves.reshape(one.walker.set, one.random);
        one.trial.set = one.walker.set;
        moves.propose(one.trial.set, one.random);
        return true;
    };
    const auto take = [&](Runner& one, bool same) { transitions += accept(one, doubt) && !same; };
    in_batches(moves.noise.graph, verdicts, true, runners, next, take);
    return transitions;
}

class Sweeper {
public:
    explicit Sweeper(const Crossing& crossing) : at_(crossing), graph_(crossing.moves.noise.graph) {}

    std::vector<Runner*> cross(const std::vector<Runner*>& runners) {
        for (Runner* one : runners) one->left = 1, one->across.sector = no_failure;
        const auto next = [&](Runner& one) {
            if (one.left-- == 0) return false;
            one.trial.set = at_.there.crossed(one.walker.set, one.random);
            return true;
        };
        const auto take = [&](Runner& one, bool) { one.across = std::move(one.trial); };
        in_batches(graph_, at_.to, &at_.to == &at_.from, runners, next, take);
        std::vector<Runner*> landed = runners;
        std::erase_if(landed, [](const Runner* one) { return one->across.sector == no_failure; });
        return landed;
    }

    void come_back(const std::vector<Runner*>& runners) {
        for (Runner* one : runners) {
            one->left = at_.returns, one->tries = 0;
            arrivals.weights.push_back(factor(one->across, at_.doubt) / factor(one->walker, at_.doubt));
        }
        const auto next = [&](Runner& one) {
            if (one.left == 0) return false;
            if (one.tries == at_.most_tries) return !(arrivals.cut_short = true);
            ++one.tries;
            one.trial.set = at_.back.crossed(one.across.set, one.random);
            return true;
        };
        const auto take = [&](Runner& one, bool) {
            if (one.trial.sector != no_failure && --one.left == 0) accept(one, at_.doubt);
        };
        in_batches(graph_, at_.from, true, runners, next, take);
        for (Runner* one : runners) {
            const double mean = static_cast<double>(one->tries) / static_cast<double>(at_.returns);
            arrivals.weights[arrivals.parents.size()] *= mean;
            arrivals.parents.push_back(one->index);
            arrivals.walkers.push_back(std::move(one->across));
        }
    }

    Arrivals arrivals;

private:
    const Crossing& at_;
    const Graph& graph_;
};

// The ranges of columns that a set has yet to try without.
class Stripper {
public:
    explicit Stripper(Index columns) : columns_(columns) {}

    bool next(const Set& set, Set& trial) {
        for (; !ranges_.empty() || std::exchange(has_changed_, false); ranges_.pop_back()) {
            if (ranges_.empty()) ranges_.emplace_back(0, columns_);
            const auto first = std::ranges::lower_bound(set, ranges_.back().first);
            const auto last = std::ranges::lower_bound(set, ranges_.back().second);
            if (first == last) continue;
            lowest_ = *first, highest_ = *(last - 1);
            trial.assign(set.begin(), first);
            trial.insert(trial.end(), last, set.end());
            return true;
        }
        return false;
    }

    void dropped() { ranges_.pop_back(), has_changed_ = true; }

    void needed() {
        auto [first, last] = ranges_.back();
        ranges_.pop_back();
        while (lowest_ < highest_) {
            const Index middle = std::midpoint(first, last);
            if (lowest_ < middle && middle <= highest_) {
                ranges_.emplace_back(middle, last);
                ranges_.emplace_back(first, middle);
                return;
            }
            (highest_ < middle ? last : first) = middle;
        }
    }

private:
    Index columns_, lowest_ = 0, highest_ = 0;
    bool has_changed_ = true;
    std::vector<std::pair<Index, Index>> ranges_;
};

}  // namespace

Arrivals sweep(const Crossing& crossing, Index sweeps, std::vector<Walker>& walkers, Random& random) {
    std::vector<Runner> runners = runners_of(walkers, random);
    const std::vector<Runner*> all = each_of(runners);
    Sweeper sweeper(crossing);
    while (sweeps-- > 0) {
        sweeper.arrivals.transitions += move(crossing.moves, crossing.from, crossing.turns, crossing.doubt, all);
        sweeper.come_back(sweeper.cross(all));
    }
    std::ranges::transform(runners, walkers.begin(), &Runner::walker);
    return std::move(sweeper.arrivals);
}

void wander(const Moves& moves, Verdicts& verdicts, Index turns, std::vector<Walker>& walkers, Random& random) {
    std::vector<Runner> runners = runners_of(walkers, random);
    move(moves, verdicts, turns, 0, each_of(runners));
    std::ranges::transform(runners, walkers.begin(), &Runner::walker);
}

void strip(const Graph& graph, Verdicts& verdicts, std::vector<Walker>& walkers, const std::vector<Walker>& wanted) {
    Random unused(0);
    std::vector<Runner> runners = runners_of(walkers, unused);
    std::vector<Stripper> strippers(runners.size(), Stripper(graph.columns()));
    for (Runner& one : runners) one.left = one.walker.sector == no_failure;
    const auto may_end_well = [&](const Runner& one) {
        return wanted.empty() || std::ranges::includes(one.walker.set, wanted[one.index].set);
    };
    const auto next = [&](Runner& one) {
        if (one.left) one.trial.set = one.walker.set;
        return one.left || (one.walker.sector != no_failure && may_end_well(one) &&
                            strippers[one.index].next(one.walker.set, one.trial.set));
    };
    const auto take = [&](Runner& one, bool) {
        const Sector found = one.trial.sector;
        if (std::exchange(one.left, 0)) {
            one.walker.sector = found;
        } else if (found == no_failure || (found == doubtful) != (one.walker.sector == doubtful)) {
            strippers[one.index].needed();
        } else {
            one.walker.set = std::move(one.trial.set);
            strippers[one.index].dropped();
        }
    };
    in_batches(graph, verdicts, false, each_of(runners), next, take);
    for (Runner& one : runners) {
        if (!wanted.empty() && one.walker.set != wanted[one.index].set) one.walker.sector = no_failure;
        walkers[one.index] = std::move(one.walker);
    }
}

}  // namespace failfast
