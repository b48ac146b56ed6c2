#include "noise.hpp"

#include <stdexcept>

namespace failfast {
namespace {

std::span<const double> checked(const Graph& graph, std::span<const double> probabilities) {
    const auto is_probability = [](double value) { return value >= 0 && value <= 1; };
    if (std::ssize(probabilities) != graph.columns() ||
        !std::ranges::all_of(probabilities, is_probability)) {
        throw std::invalid_argument("each column needs a probability");
    }
    return probabilities;
}

}  // namespace

Noise::Noise(const Graph& of, std::span<const double> probabilities)
    : graph(of), odds(checked(of, probabilities).size()), site_hits(odds), edges_(odds.size() + 1) {
    for (Index first = 0, last = 0; first < graph.columns(); first = last) {
        double total = 0;
        for (; last < graph.columns() && graph.sites[last] == graph.sites[first]; ++last) {
            total += probabilities[last];
        }
        const double chance = std::min(total, 1 - 0x1p-53), hits = -std::log1p(-chance);
        for (Index column = first; column < last; ++column) {
            odds[column] = probabilities[column] / (1 - chance);
            site_hits[column] = hits;
            edges_[column + 1] = edges_[column] + (total > 0 ? hits * (probabilities[column] / total) : 0);
        }
    }
}

Set Noise::draw(Index first, Index last, double share, Random& random) const {
    const double length = edges_[last] - edges_[first];
    Set set;
    for (Index hits = random.poisson(share * length); hits > 0; --hits) {
        const double position = edges_[first] + length * random.uniform();
        const auto after = std::upper_bound(edges_.begin() + first, edges_.begin() + last, position);
        insert(graph, set, after - edges_.begin() - 1);
    }
    return set;
}

Bridge::Bridge(const Graph& graph, std::span<const double> stays, std::span<const double> fresh)
    : stays_(checked(graph, stays).begin(), stays.end()), fresh_(graph, fresh) {}

Set Bridge::crossed(const Set& set, Random& random) const {
    Set kept = set;
    std::erase_if(kept, [&](Index column) { return !random.chance(stays_[column]); });
    for (const Index column : fresh_.draw(0, fresh_.graph.columns(), 1, random)) {
        insert(fresh_.graph, kept, column);
    }
    return kept;
}

}  // namespace failfast
