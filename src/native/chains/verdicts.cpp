#include "verdicts.hpp"

#include <stdexcept>
#include <utility>

namespace failfast {

Verdicts::Verdicts(Judge judge, std::span<Slot> memory, Index limit)
    : judge_(std::move(judge)), limit_(limit), memory_(memory) {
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
    columns_.insert(columns_.end(), set.begin(), set.end());
    offsets_.push_back(std::ssize(columns_));
    return slot.place - 1;
}

std::vector<Sector> Verdicts::answers() {
    const std::vector<Effect> batch = std::exchange(batch_, {});
    if (batch.empty()) return {};
    const auto sectors = judge_(std::exchange(offsets_, {0}), std::exchange(columns_, {}));
    if (sectors.size() != batch.size()) throw std::invalid_argument("each set needs a verdict");
    for (std::size_t row = 0; row < batch.size(); ++row) {
        memory_[slot_of(batch[row])] = {batch[row], sectors[row], 0, true};
    }
    return sectors;
}

}  // namespace failfast
