// Closed walks that flip the observable, in which each step is a fault or a part of a gap.
#pragma once

#include "walker.hpp"

namespace failfast {

// A step is two numbers: its arc, and its column or kGap.
constexpr std::int64_t kGap = -1;

struct Drawn {
    std::vector<std::int64_t> offsets{0}, steps;
    // The probability of the walk's faults, over that of drawing and keeping the walk in any of
    // its rotations and directions.
    std::vector<double> weights;
    std::vector<double> slacks;
    // Over all walks, kept or not.
    double slack_sum = 0, slack_squares = 0;
};

// Draws walks in proportion to their weights in `Sums`, and keeps those that matching could fail
// along.
class Walks {
public:
    // `probabilities` and `appeals` have one for each column.
    Walks(const Graph& graph, const Roots& roots, Doubles probabilities, Doubles appeals,
          double tilt, std::size_t cache_bytes);
    Walks(const Walks&) = delete;

    // The summed weight of all walks; infinite if that does not converge.
    double total() const {
        return sums_.converged() ? walker_.total() : std::numeric_limits<double>::infinity();
    }

    // What is kept of `count` walks. One whose slack is above `free_slack` is kept with a
    // probability that undoes the tilt from there on.
    Drawn draw(std::int64_t count, double free_slack, std::uint64_t seed);

private:
    using Steps = std::span<const Step>;

    bool closes(Steps steps) const;
    bool could_be_matched(Steps steps);
    bool could_be_gap(Steps gap) const;
    Key length_of(Steps run) const;
    bool flips(Steps steps) const;
    void keep(Steps steps, double weight, double slack, Random& random, Drawn& drawn) const;

    const Graph& graph_;
    const Roots& roots_;
    double tilt_;
    std::vector<double> probabilities_, appeals_, edge_appeals_;
    std::vector<Index> columns_first_, columns_;  // The columns of each edge.
    Sums sums_;
    Walker walker_;
    Search search_;
};

}  // namespace failfast
