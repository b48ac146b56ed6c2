#include "flip.hpp"

namespace failfast {
namespace {

// Copies of a column are interchangeable, so the first few stand for those that are in the set.
Index absent_copy(const Graph& graph, const Set& set, Random& random) {
    while (true) {
        const Index column = graph.all.draw(random);
        const Index present = std::ssize(std::ranges::equal_range(set, column));
        if (random.below(graph.copies[column]) >= present) return column;
    }
}

Sector sector_of(const Graph& graph, Verdicts& verdicts, const Set& set) {
    const Effect effect = graph.effect_of(set);
    if (const auto known = verdicts.find(effect)) return *known;
    return verdicts.ask(set, effect) ? verdicts.answers().front() : no_failure;
}

}  // namespace

void Tally::dwell(Index weight, Index time) {
    if (weight >= std::ssize(histogram)) histogram.resize(weight + 1);
    histogram[weight] += time;
    steps += time;
}

void Tally::visit(const Walker& walker) {
    sectors.insert(walker.sector);
    if (!lightest.empty()) {
        if (walker.set.size() > lightest.begin()->size()) return;
        if (walker.set.size() < lightest.begin()->size()) lightest.clear();
    }
    if (lightest.size() < examples) lightest.insert(walker.set);
}

// A step flips one of the N faults. Taking one out always passes the Metropolis test and adding
// one passes with the odds, so nearly every step is refused before the decoder has a say. The wait
// for the next one that is not is geometric, and is drawn at once.
Tally flip(const Graph& graph, Verdicts& verdicts, Walker& walker, double odds, Index site_size,
           Index steps, Index calls, Random& random) {
    const double copy_odds = odds / static_cast<double>(site_size);
    const auto total = static_cast<double>(graph.all.length());
    Tally tally;
    tally.visit(walker);
    while (tally.steps < steps && verdicts.calls < calls) {
        const Index count = std::ssize(walker.set);
        const auto weight = static_cast<double>(count);
        const double passing = weight + copy_odds * (total - weight);
        tally.dwell(count, random.misses(passing / total, steps - tally.steps));
        if (tally.steps == steps) break;

        Set set = walker.set;
        bool admitted = true;
        if (random.chance(weight / passing)) {
            set.erase(set.begin() + random.below(count));
        } else {
            const Index column = absent_copy(graph, set, random);
            admitted = site_size == 1 || !occupies(graph, set, column);
            set.insert(std::ranges::upper_bound(set, column), column);
        }
        if (const Sector sector = admitted ? sector_of(graph, verdicts, set) : no_failure) {
            walker = {std::move(set), sector};
            ++tally.transitions;
            tally.visit(walker);
        }
        tally.dwell(std::ssize(walker.set), 1);
    }
    return tally;
}

}  // namespace failfast
