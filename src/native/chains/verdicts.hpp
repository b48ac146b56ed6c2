// Whether fault sets are in an event: remembered where possible, and otherwise asked in batches.
#pragma once

#include <functional>
#include <optional>

#include "graph.hpp"

namespace failfast {

// How a set fails, as a number that the judge chooses.
using Sector = Index;
constexpr Sector no_failure = 0;
// A screen has corrected the set, but the decoder behind it may not.
constexpr Sector doubtful = -1;

// The sectors of some sets, whose columns stand in a row between these offsets.
using Judge = std::function<std::vector<Sector>(std::vector<Index> offsets, std::vector<Index> columns)>;

// All zeros when it is empty.
struct Slot {
    Effect effect;
    Sector sector;
    Index place;  // its row in the batch plus 1, while it waits there
    Index known;
};

class Verdicts {
public:
    // It remembers one answer in each slot of the caller's memory, and asks for at most `limit`.
    Verdicts(Judge judge, std::span<Slot> memory, Index limit);

    std::optional<Sector> find(const Effect& effect) const;

    // Adds the set to the next batch and returns its row there, or nothing if the calls are spent.
    std::optional<Index> ask(Indices set, const Effect& effect);

    // The sectors of the batch, by row.
    std::vector<Sector> answers();

    Index calls = 0;
    bool starved = false;  // it has had to refuse a set

private:
    std::size_t slot_of(const Effect& effect) const { return effect.whole[0] % memory_.size(); }

    Judge judge_;
    Index limit_;
    std::span<Slot> memory_;
    std::vector<Effect> batch_;
    std::vector<Index> offsets_ = {0}, columns_;
};

}  // namespace failfast
