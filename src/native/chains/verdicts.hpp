// Whether fault sets fail: remembered where possible, and otherwise asked in batches.
#pragma once

#include <functional>
#include <optional>

#include "faults.hpp"

namespace failfast {

// How a fault set fails: the hash of the observables left flipped, or one of these.
using Sector = std::uint64_t;
constexpr Sector no_failure = 0, invalid_correction = Sector{1} << 62;
// A screen has corrected the set, but the decoder behind it may not.
constexpr Sector doubtful = invalid_correction + 1;

using Bytes = std::vector<std::uint8_t>;

enum Validity : std::uint8_t { invalid, settled, unsettled };

struct Answers {
    Bytes observables, valid;  // the second holds `Validity` values
};

// Decodes `shots` bit-packed syndromes.
using Decode = std::function<Answers(Bytes syndromes, std::size_t shots)>;

// The decoder's last answer for each slot of syndrome hashes.
class Verdicts {
public:
    static constexpr std::size_t words = 3;  // two of the syndrome's hash, one of the answer

    // `memory` has `words` words a slot, and is all zero when it holds nothing.
    Verdicts(const Graph& graph, std::span<std::uint64_t> memory, Decode decode);

    std::optional<Sector> find(const Effect& effect) const;

    // Adds the changed set to the next batch, unless its syndrome is there already.
    void ask(const Faults& faults, const Change& change);
    Index asked() const { return std::ssize(batch_); }

    // Decodes the batch. The first set that was asked for is then sure to be found.
    void decode();
    Index decodes() const { return decodes_; }

private:
    std::span<std::uint64_t> slot(const Effect& effect) const;

    const Graph& graph_;
    std::span<std::uint64_t> memory_;
    Decode decode_;
    std::vector<Effect> batch_;
    Bytes syndromes_;
    Index decodes_ = 0;
};

}  // namespace failfast
