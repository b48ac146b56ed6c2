// The closed trails into which a shot's faults and the decoder's matched pairs fall apart.
#pragma once

#include "graph.hpp"

namespace failfast {

// Whether a bit-packed syndrome fires wherever a walk turns from faults to a gap or back. Unless
// it does, the walk cannot be a trail.
bool fires_at_turns(const Graph& graph, Ints steps, std::span<const std::uint8_t> syndrome);

// At each detector the faults are paired off in order, and one that is left over is joined to the
// detector's matched pair. The trails thus follow from the shot alone, whichever walk drew it.
class Trails {
public:
    explicit Trails(const Graph& graph) : graph_(graph), search_(graph) {}

    // `columns` are the shot's odd columns in order; `pairs` has two nodes for each matched pair.
    void load(Ints columns, Ints pairs);

    // The trails that flip the observable, or would if a tied gap took its other way.
    std::int64_t count_odd();

    // Whether a walk's steps are those of such a trail, from any start and in either direction.
    bool has(Ints steps);

    // The edges of a shortest path for each pair, some of them more than once. A tied path takes
    // its other way if only then the whole flips the observable as `odd` says.
    std::vector<Index> join(Ints pairs, bool odd);

private:
    // A fault or a matched pair. Its ends are the half-links 2 × index and 2 × index + 1.
    struct Link {
        Index ends[2];
        std::int64_t column;
    };
    using Steps = std::vector<std::pair<std::int64_t, std::int64_t>>;
    struct Gap {
        std::vector<Index> ways[2];  // The best, and if it is tied the best on the other sheet.
        bool flips;
    };

    void add_pairs(Ints pairs);
    std::vector<Index> trail_through(Index link) const;
    Gap fill(Index half);
    bool spell(const std::vector<Index>& trail, Steps& steps);

    const Graph& graph_;
    Search search_;
    std::vector<Link> links_;
    std::vector<Index> partners_;  // For each half-link; -1 at the boundary.
};

}  // namespace failfast
