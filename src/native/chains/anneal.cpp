#include "walkers.hpp"

namespace failfast {
namespace {

// A walker part of the way through a stretch.
struct Runner {
    Walker walker;
    Random random;
    double odds;
    Index step = 0, tallied = 0;
    bool waiting = false;  // for the verdict on `change`
    Change change = {};
};

class Annealing {
public:
    Annealing(const Graph& graph, const Moves& moves, Verdicts& verdicts, const Stretch& stretch)
        : graph_(graph),
          moves_(moves),
          verdicts_(verdicts),
          stretch_(stretch),
          slope_((stretch.log_odds_to - stretch.log_odds_from) / static_cast<double>(stretch.steps)),
          factor_(std::exp(slope_)) {}

    Runner start(Walker walker, std::uint64_t seed) {
        walker.log_weight += ahead(0) * static_cast<double>(walker.faults.weight());
        walker.log_weight += tilt(walker.faults.columns, -1, 1);
        tally.visit(walker.faults, walker.sector);
        return {std::move(walker), Random(seed), std::exp(stretch_.log_odds_from)};
    }

    // Steps on until a verdict is missing or the stretch ends.
    void advance(Runner& runner) {
        Walker& walker = runner.walker;
        while (runner.waiting || propose(runner)) {
            const Effect effect = walker.faults.effect_after(graph_, runner.change);
            const bool same = effect == walker.faults.effect;
            runner.waiting = false;
            // With no calls left, remembered verdicts alone would draw the walker to light sets.
            if (!same && tally.starved) continue;
            const auto sector = same ? walker.sector : verdicts_.find(effect);
            runner.waiting = !sector;
            if (runner.waiting) return;
            if (*sector == no_failure) continue;
            const bool into_doubt = *sector == doubtful && walker.sector != doubtful;
            if (!into_doubt || runner.random.chance(stretch_.doubt)) accept(runner, *sector);
        }
        dwell(runner);
    }

    Tally tally;

private:
    bool propose(Runner& runner) const {
        while (runner.step < stretch_.steps) {
            ++runner.step;
            runner.odds *= factor_;
            if (moves_.propose(runner.walker.faults, runner.odds, runner.random, runner.change) &&
                passes_tilt(runner)) {
                return true;
            }
        }
        return false;
    }

    // The moves are reversible without the tilt, so one more Metropolis test adds it.
    bool passes_tilt(Runner& runner) const {
        const double left = share_left(runner.step);
        return stretch_.tilt_to.empty() ||
               runner.random.chance(std::exp(tilt(runner.change, left, 1 - left)));
    }

    // The sum over columns of a mixture of the two ends' tilts.
    double tilt(Indices columns, double of_from, double of_to) const {
        double total = 0;
        if (stretch_.tilt_to.empty()) return total;
        for (const Index column : columns) {
            total += of_from * stretch_.tilt_from[column] + of_to * stretch_.tilt_to[column];
        }
        return total;
    }

    double tilt(const Change& change, double of_from, double of_to) const {
        return tilt(change.added, of_from, of_to) - tilt(change.removed, of_from, of_to);
    }

    double share_left(Index step) const {
        return static_cast<double>(stretch_.steps - step) / static_cast<double>(stretch_.steps);
    }

    void accept(Runner& runner, Sector sector) {
        Walker& walker = runner.walker;
        dwell(runner);
        const Index gained = std::ssize(runner.change.added) - std::ssize(runner.change.removed);
        const Effect before = walker.faults.effect;
        walker.log_weight += ahead(runner.step) * static_cast<double>(gained);
        walker.log_weight += share_left(runner.step) * tilt(runner.change, -1, 1);
        walker.faults.apply(graph_, runner.change);
        walker.sector = sector;
        tally.transitions += walker.faults.effect != before;
        tally.visit(walker.faults, sector);
    }

    void dwell(Runner& runner) {
        const Index steps = runner.step - runner.tallied;
        tally.dwell(runner.walker.faults.weight(),
                    static_cast<double>(steps) * std::exp(runner.walker.log_weight));
        tally.steps += steps;
        runner.tallied = runner.step;
    }

    // The change in log odds that is still to come.
    double ahead(Index step) const { return slope_ * static_cast<double>(stretch_.steps - step); }

    const Graph& graph_;
    const Moves& moves_;
    Verdicts& verdicts_;
    const Stretch& stretch_;
    double slope_, factor_;
};

}  // namespace

Tally anneal(const Graph& graph, const Moves& moves, Verdicts& verdicts, std::span<Walker> walkers,
             const Stretch& stretch) {
    Annealing annealing(graph, moves, verdicts, stretch);
    Random seeds(stretch.seed);
    std::vector<Runner> runners;
    for (const Walker& walker : walkers) runners.push_back(annealing.start(walker, seeds.bits()));
    std::vector<Runner*> waiting;
    for (Runner& runner : runners) waiting.push_back(&runner);
    while (true) {
        for (Runner* runner : waiting) annealing.advance(*runner);
        std::erase_if(waiting, [](const Runner* runner) { return !runner->waiting; });
        if (waiting.empty()) break;
        for (const Runner* runner : waiting) {
            if (verdicts.decodes() + verdicts.asked() >= stretch.decodes) break;
            verdicts.ask(runner->walker.faults, runner->change);
        }
        annealing.tally.starved = !verdicts.asked();
        if (verdicts.asked()) verdicts.decode();
    }
    std::ranges::transform(runners, walkers.begin(), &Runner::walker);
    return std::move(annealing.tally);
}

}  // namespace failfast
