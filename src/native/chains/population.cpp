#include "population.hpp"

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

class Sweeper {
public:
    explicit Sweeper(const Crossing& crossing) : at_(crossing), graph_(crossing.moves.noise.graph) {}

    void move(const std::vector<Runner*>& runners) {
        for (Runner* one : runners) one->left = at_.turns;
        const auto next = [&](Runner& one) {
            if (one.left-- == 0) return false;
            at_.moves.reshape(one.walker.set, one.random);
            one.trial.set = one.walker.set;
            at_.moves.propose(one.trial.set, one.random);
            return true;
        };
        const auto take = [&](Runner& one, bool same) { arrivals.transitions += accept(one) && !same; };
        in_batches(graph_, at_.from, true, runners, next, take);
    }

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
            arrivals.weights.push_back(factor(one->across) / factor(one->walker));
        }
        const auto next = [&](Runner& one) {
            if (one.left == 0) return false;
            if (one.tries == at_.most_tries) return !(arrivals.cut_short = true);
            ++one.tries;
            one.trial.set = at_.back.crossed(one.across.set, one.random);
            return true;
        };
        const auto take = [&](Runner& one, bool) {
            if (one.trial.sector != no_failure && --one.left == 0) accept(one);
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
    double factor(const Walker& walker) const { return walker.sector == doubtful ? at_.doubt : 1; }

    bool accept(Runner& one) const {
        if (one.trial.sector == no_failure || !one.random.chance(factor(one.trial) / factor(one.walker))) {
            return false;
        }
        one.walker = std::move(one.trial);
        return true;
    }

    const Crossing& at_;
    const Graph& graph_;
};

}  // namespace

Arrivals sweep(const Crossing& crossing, Index sweeps, std::vector<Walker>& walkers, Random& random) {
    std::vector<Runner> runners;
    for (Walker& walker : walkers) {
        runners.push_back({std::move(walker), std::ssize(runners), Random(random.bits())});
    }
    std::vector<Runner*> all;
    for (Runner& runner : runners) all.push_back(&runner);
    Sweeper sweeper(crossing);
    while (sweeps-- > 0) {
        sweeper.move(all);
        sweeper.come_back(sweeper.cross(all));
    }
    std::ranges::transform(runners, walkers.begin(), &Runner::walker);
    return std::move(sweeper.arrivals);
}

}  // namespace failfast
