#include "walkers.hpp"

namespace failfast {

// A step flips one of the N faults. Taking one out always passes the Metropolis test and adding
// one passes with the odds, so nearly every step is refused before the decoder has a say. The wait
// for the next one that is not is geometric, and is drawn at once.
Tally flip(const Graph& graph, Verdicts& verdicts, Walker& walker, const Stretch& stretch) {
    const double odds = std::exp(stretch.log_odds_to) / static_cast<double>(graph.site_size);
    const double total = static_cast<double>(graph.all.length());
    Faults& faults = walker.faults;
    Random random(stretch.seed);
    Change change;
    Tally tally;
    tally.visit(faults, walker.sector);
    while (tally.steps < stretch.steps) {
        if (verdicts.decodes() >= stretch.decodes) {
            tally.starved = true;
            break;
        }
        const double weight = static_cast<double>(faults.weight());
        const double passing = weight + odds * (total - weight);
        const Index wait = random.misses(passing / total, stretch.steps - tally.steps);
        tally.dwell(faults.weight(), static_cast<double>(wait));
        tally.steps += wait;
        if (tally.steps == stretch.steps) break;

        change.clear();
        if (random.chance(weight / passing)) {
            change.removed.push_back(faults.columns[random.below(faults.weight())]);
        }
        while (change.removed.empty() && change.added.empty()) {
            const Index column = graph.all.draw(random);
            if (random.below(graph.copies[column]) >= faults.count(column)) change.added = {column};
        }
        const Effect effect = faults.effect_after(graph, change);
        const bool admitted = faults.admits(graph, change);
        if (admitted && !verdicts.find(effect)) {
            verdicts.ask(faults, change);
            verdicts.decode();
        }
        const Sector sector = admitted ? *verdicts.find(effect) : no_failure;
        if (sector != no_failure) {
            faults.apply(graph, change);
            walker.sector = sector;
            ++tally.transitions;
            tally.visit(faults, sector);
        }
        tally.dwell(faults.weight(), 1);
        ++tally.steps;
    }
    return tally;
}

}  // namespace failfast
