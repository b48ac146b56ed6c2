// What a stretch of chain has seen.
#pragma once

#include <set>

#include "verdicts.hpp"

namespace failfast {

struct Tally {
    static constexpr std::size_t examples = 8;

    void dwell(Index weight, double mass) {
        if (weight >= std::ssize(histogram)) histogram.resize(weight + 1);
        histogram[weight] += mass;
    }

    void visit(const Faults& faults, Sector sector) {
        sectors.insert(sector);
        if (!lightest.empty()) {
            const Index least = std::ssize(*lightest.begin());
            if (faults.weight() > least) return;
            if (faults.weight() < least) lightest.clear();
        }
        if (lightest.size() < examples) lightest.insert(faults.columns);
    }

    std::vector<double> histogram;
    std::set<Sector> sectors;
    std::set<std::vector<Index>> lightest;
    Index steps = 0, transitions = 0;
    bool starved = false;  // the decoder calls ran out
};

}  // namespace failfast
