// The Markov chain that takes each walk in proportion to its weight.
#pragma once

#include <unordered_map>

#include "chains/random.hpp"
#include "sums.hpp"

namespace failfast {

struct Step {
    Index arc;
    bool is_fault;
};

// Most walks are thrown away, so a step must be cheap. The choices at a state are therefore laid
// out side by side when it is first met, and kept for as long as they fit in `most_bytes`.
class Walker {
public:
    Walker(const Graph& graph, const Roots& roots, const Sums& sums, std::size_t most_bytes);

    // The summed weight of all walks.
    double total() const { return total_; }

    struct Walk {
        double slack;  // To within a part in a million of each step's cost.
        std::size_t start;
        // For each choice, where its list begins and where it is itself.
        std::vector<std::pair<Index, Index>> taken;
        Index list;  // The choices that come next.
    };

    // Takes up to `count` walks side by side, so that each waits for memory while others go on.
    // They are valid until the next call.
    std::span<const Walk> walk(std::int64_t count, Random& random);
    // Spells out a walk, and returns one over the probability that it had.
    double recall(const Walk& walk, std::vector<Step>& steps) const;

private:
    // A move is 2 × arc + is_fault, or one of these. A gap that turns must go on with a fault.
    static constexpr Index kStop = -1, kTurn = -2, kUnknown = -1;
    struct Choice {
        std::uint32_t last;  // It takes the random numbers above those of the choice before.
        Index move;
        Index next;  // Where the following choices are laid out.
        float slack;
    };
    struct Start {
        Index group;
        double weight;
        Choice choice;
    };
    using Options = std::vector<std::pair<double, Index>>;

    void list_starts(Index group);
    Choice choice_of(Index move, std::uint32_t last) const;
    void begin(Walk& walk, Random& random);
    bool advance(Walk& walk, Random& random);
    Index following(const Walk& walk);
    Options options(Index group, Index arc, int sheet, Index move) const;
    Index lay_out(Options options);

    const Graph& graph_;
    const Roots& roots_;
    const Sums& sums_;
    std::size_t most_bytes_;
    double total_ = 0;
    std::vector<Start> starts_;
    std::vector<double> start_sums_;
    std::vector<Choice> choices_;
    std::unordered_map<std::uint64_t, Index> laid_out_;
    std::vector<Walk> walks_;
    std::vector<Walk*> going_;
};

}  // namespace failfast
