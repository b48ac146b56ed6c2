// Closed walks that flip the observable, in which each step is a fault or a part of a gap.
#pragma once

#include "chains/random.hpp"
#include "roots.hpp"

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

// A Markov chain that draws walks in proportion to the product of their faults' `appeals` and
// exp(tilt × slack). The slack is the cost of the faults less that of the gaps. A tilt of 0
// stands for a system in which nothing is matched, and allows no gaps.
class Walks {
public:
    Walks(const Graph& graph, const Roots& roots, Doubles probabilities, Doubles appeals,
          double tilt);

    // The sum of those products over all walks; infinite if it does not converge.
    double total() const { return total_; }

    // Of `count` walks, those that a matching could fail along. One whose slack is above
    // `free_slack` is kept with a probability that undoes the tilt from there on.
    Drawn draw(std::int64_t count, double free_slack, std::uint64_t seed) const;

private:
    // The sums over all ways on to a root of one group, for each sheet.
    struct Table {
        std::vector<double> after_fault;  // By place.
        std::vector<double> by_fault;     // By place: the ways whose first step is a fault.
        std::vector<double> by_gap;       // By arc and its tail's sheet: ways that begin with it.
    };
    struct Start {
        Index group, arc;
        bool is_fault;
        double weight;
    };
    struct Step {
        Index arc;
        bool is_fault;
    };
    struct Walk {
        std::vector<Step> steps;
        double odds;  // One over the probability of its steps.
        Key slack;
    };

    bool solve(Index group, Table& table) const;
    double update(Index group, Index node, Table& table) const;
    void list_starts(Index group);
    double fault_weight(const Table& table, Index arc, int sheet) const;
    bool walk(Random& random, Walk& out) const;
    bool choose(const Table& table, Index group, int sheet, Random& random, Walk& out) const;
    bool could_be_matched(const Walk& found, Search& search) const;
    void keep(const Walk& found, double weight, Random& random, Drawn& drawn) const;

    const Graph& graph_;
    const Roots& roots_;
    double tilt_, total_ = 0;
    std::vector<double> gains_, losses_;  // By arc: its factor as a fault, and as part of a gap.
    std::vector<Index> columns_first_, columns_;  // The columns of each edge.
    std::vector<double> probabilities_, appeals_, edge_appeals_;
    std::vector<Table> tables_;
    std::vector<Start> starts_;
    std::vector<double> start_sums_;
};

}  // namespace failfast
