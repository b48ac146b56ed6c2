#include "verdicts.hpp"

#include <utility>

namespace failfast {
namespace {

// An answer is the hash of its observables below this bit, and from it up 1 + its `Validity`.
constexpr unsigned validity_shift = 62;

std::size_t bytes_for(Index bits) { return (bits + 7) / 8; }

}  // namespace

Verdicts::Verdicts(const Graph& graph, std::span<std::uint64_t> memory, Decode decode)
    : graph_(graph), memory_(memory), decode_(std::move(decode)) {
    if (memory.size() < words) throw std::invalid_argument("the memory has no slots");
}

std::span<std::uint64_t> Verdicts::slot(const Effect& effect) const {
    return memory_.subspan(effect.syndrome[0] % (memory_.size() / words) * words, words);
}

std::optional<Sector> Verdicts::find(const Effect& effect) const {
    if (effect.postselected) return no_failure;
    const auto entry = slot(effect);
    if (!entry[2] || !std::ranges::equal(entry.first(2), effect.syndrome)) return std::nullopt;
    const std::uint64_t validity = (entry[2] >> validity_shift) - 1;
    if (validity == invalid) return invalid_correction;
    const Sector residual = (entry[2] & (invalid_correction - 1)) ^ effect.action;
    return residual == no_failure && validity == unsettled ? doubtful : residual;
}

void Verdicts::ask(const Faults& faults, const Change& change) {
    const Effect effect = faults.effect_after(graph_, change);
    for (const Effect& other : batch_) {
        if (other.syndrome[0] == effect.syndrome[0] && other.syndrome[1] == effect.syndrome[1]) return;
    }
    batch_.push_back(effect);
    const std::size_t row = syndromes_.size();
    syndromes_.resize(row + bytes_for(graph_.detectors.rows));
    const auto flip = [&](Indices detectors) {
        for (const Index detector : detectors) syndromes_[row + detector / 8] ^= 1 << detector % 8;
    };
    flip(faults.fired);
    for (const Index column : change.removed) flip(graph_.detectors[column]);
    for (const Index column : change.added) flip(graph_.detectors[column]);
}

void Verdicts::decode() {
    const std::size_t shots = batch_.size(), width = bytes_for(graph_.observables.rows);
    const Answers answers = decode_(std::exchange(syndromes_, {}), shots);
    if (answers.valid.size() != shots || answers.observables.size() != shots * width) {
        throw std::invalid_argument("the decoder's answers have the wrong shape");
    }
    // Backwards, so that of two syndromes with one slot the earlier keeps it.
    for (std::size_t shot = shots; shot-- > 0;) {
        std::uint64_t answer = std::uint64_t{answers.valid[shot] + 1u} << validity_shift;
        for (Index row = 0; row < graph_.observables.rows; ++row) {
            if (answers.observables[shot * width + row / 8] >> row % 8 & 1) {
                answer ^= graph_.observable_hashes[row];
            }
        }
        const auto entry = slot(batch_[shot]);
        std::ranges::copy(batch_[shot].syndrome, entry.begin());
        entry[2] = answer;
    }
    decodes_ += asked();
    batch_.clear();
}

}  // namespace failfast
