#include "graph.hpp"

#include <bit>
#include <numeric>
#include <stdexcept>

namespace failfast {

Sparse::Sparse(Index row_count, Indices indptr, Indices indices)
    : rows(row_count), starts(indptr.begin(), indptr.end()), entries(indices.begin(), indices.end()) {
    const auto outside = [&](Index row) { return row < 0 || row >= rows; };
    if (rows < 0 || starts.empty() || starts.front() != 0 || starts.back() != std::ssize(entries) ||
        !std::ranges::is_sorted(starts) || std::ranges::any_of(entries, outside)) {
        throw std::invalid_argument("not a sparse matrix");
    }
}

Graph::Graph(Sparse checks, Sparse actions, Indices multiplicities, Indices postselected,
             Indices site_of, Index copies_per_site)
    : detectors(std::move(checks)),
      observables(std::move(actions)),
      copies(multiplicities.begin(), multiplicities.end()),
      sites(site_of.begin(), site_of.end()),
      site_size(copies_per_site) {
    if (copies.empty() || site_size < 1 || std::ranges::min(copies) < 1 ||
        detectors.starts.size() != copies.size() + 1 ||
        observables.starts.size() != copies.size() + 1) {
        throw std::invalid_argument("each column needs a positive multiplicity");
    }
    if (!sites.empty() && (sites.size() != copies.size() || !std::ranges::is_sorted(sites))) {
        throw std::invalid_argument("each column needs a site, in rising order");
    }
    hash_columns(postselected);
    line_up();
    by_effect_.assign(std::bit_ceil(4 * copies.size()), no_column);
    for (Index column = 0; column < std::ssize(copies); ++column) {
        by_effect_[slot_of(effects[column])] = column;
    }
}

void Graph::hash_columns(Indices postselected) {
    constexpr Index action_bits = 62;
    Random random(0);
    std::vector<Effect> of_detector(detectors.rows);
    for (Effect& effect : of_detector) effect = {{random.bits(), random.bits()}, 0, 0};
    for (const Index detector : postselected) of_detector.at(detector).postselected = random.bits();
    for (Index row = 0; row < observables.rows; ++row) {
        observable_hashes.push_back(row < action_bits ? std::uint64_t{1} << row
                                                      : random.bits() >> (64 - action_bits));
    }
    for (Index column = 0; column < std::ssize(copies); ++column) {
        Effect effect;
        for (const Index detector : detectors[column]) effect = effect ^ of_detector[detector];
        for (const Index row : observables[column]) effect.action ^= observable_hashes[row];
        effects.push_back(effect);
    }
}

void Graph::line_up() {
    std::vector<Index> order(copies.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, {}, [&](Index column) {
        return detectors[column].empty() ? detectors.rows : detectors[column].front();
    });
    around.resize(detectors.rows);
    place.resize(copies.size());
    for (const Index column : order) {
        place[column] = std::ssize(all.columns);
        all.append(column, copies[column]);
        for (const Index detector : detectors[column]) around[detector].append(column, copies[column]);
    }
}

std::size_t Graph::slot_of(const Effect& effect) const {
    const std::size_t mask = by_effect_.size() - 1;
    std::size_t slot = (effect.syndrome[0] ^ effect.action) & mask;
    while (by_effect_[slot] != no_column && effects[by_effect_[slot]] != effect) {
        slot = (slot + 1) & mask;
    }
    return slot;
}

}  // namespace failfast
