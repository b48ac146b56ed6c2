#include "verdicts.hpp"

#include <stdexcept>
#include <utility>

namespace failfast {
namespace {

void append_flips(const Sparse& matrix, Indices set, Bytes& packed) {
    const std::size_t start = packed.size();
    packed.resize(start + (matrix.rows + 7) / 8);
    for (const Index column : set) {
        for (const Index row : matrix[column]) packed[start + row / 8] ^= 1 << row % 8;
    }
}

}  // namespace

Verdicts::Verdicts(const Graph& graph, Judge judge, std::span<Slot> memory, Index limit)
    : graph_(graph), judge_(std::move(judge)), limit_(limit), memory_(memory) {
    if (memory.empty()) throw std::invalid_argument("the memory needs a slot");
}

std::optional<Sector> Verdicts::find(const Effect& effect) const {
    if (effect.postselected) return no_failure;
    const Slot& slot = memory_[slot_of(effect)];
    return slot.known && slot.effect == effect ? std::optional(slot.sector) : std::nullopt;
}

std::optional<Index> Verdicts::ask(Indices set, const Effect& effect) {
    Slot& slot = memory_[slot_of(effect)];
    if (slot.place && slot.effect == effect) return slot.place - 1;
    if (calls >= limit_) {
        starved = true;
        return std::nullopt;
    }
    ++calls;
    slot = {effect, no_failure, std::ssize(batch_) + 1, false};
    batch_.push_back(effect);
    append_flips(graph_.detectors, set, syndromes_);
    append_flips(graph_.observables, set, actions_);
    return slot.place - 1;
}

std::vector<Sector> Verdicts::answers() {
    const std::vector<Effect> batch = std::exchange(batch_, {});
    if (batch.empty()) return {};
    const auto sectors = judge_(std::exchange(syndromes_, {}), std::exchange(actions_, {}), batch.size());
    if (sectors.size() != batch.size()) throw std::invalid_argument("each set needs a verdict");
    for (std::size_t row = 0; row < batch.size(); ++row) {
        memory_[slot_of(batch[row])] = {batch[row], sectors[row], 0, true};
    }
    return sectors;
}

}  // namespace failfast
