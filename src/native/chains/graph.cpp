#include "graph.hpp"

#include <bit>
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

Graph::Graph(Sparse checks, Sparse actions, Indices copies_of, Indices postselected, Indices site_of)
    : detectors(std::move(checks)),
      observables(std::move(actions)),
      copies(copies_of.begin(), copies_of.end()),
      sites(site_of.begin(), site_of.end()) {
    if (copies.empty() || std::ranges::min(copies) < 1 ||
        detectors.starts.size() != copies.size() + 1 ||
        observables.starts.size() != copies.size() + 1) {
        throw std::invalid_argument("each column needs a positive number of copies");
    }
    if (sites.size() != copies.size() || !std::ranges::is_sorted(sites)) {
        throw std::invalid_argument("each column needs a site, in rising order");
    }
    hash_columns(postselected);
    around.resize(detectors.rows);
    by_effect_.assign(std::bit_ceil(4 * copies.size()), no_column);
    for (Index column = 0; column < columns(); ++column) {
        by_effect_[slot_of(effects[column])] = column;
        all.append(column, copies[column]);
        for (const Index detector : detectors[column]) around[detector].append(column, copies[column]);
    }
}

Effect Graph::effect_of(Indices set) const {
    Effect effect;
    for (const Index column : set) effect = effect ^ effects[column];
    return effect;
}

void Graph::hash_columns(Indices postselected) {
    Random random(0);
    std::vector<Effect> of_detector(detectors.rows), of_observable(observables.rows);
    for (Effect& effect : of_detector) effect = {{random.bits(), random.bits()}, 0};
    for (Effect& effect : of_observable) effect = {{random.bits(), random.bits()}, 0};
    for (const Index detector : postselected) of_detector.at(detector).postselected = random.bits();
    for (Index column = 0; column < columns(); ++column) {
        Effect effect;
        for (const Index detector : detectors[column]) effect = effect ^ of_detector[detector];
        for (const Index row : observables[column]) effect = effect ^ of_observable[row];
        effects.push_back(effect);
    }
}

std::size_t Graph::slot_of(const Effect& effect) const {
    const std::size_t mask = by_effect_.size() - 1;
    std::size_t slot = effect.whole[0] & mask;
    while (by_effect_[slot] != no_column && effects[by_effect_[slot]] != effect) {
        slot = (slot + 1) & mask;
    }
    return slot;
}

}  // namespace failfast
