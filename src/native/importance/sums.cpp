#include "sums.hpp"

#include <algorithm>
#include <cmath>

namespace failfast {
namespace {

// Weights use the probabilities that a walk really had, so a rough table costs only variance.
constexpr double kSettled = 0.02;
// A sum that is still growing this many sweeps after it reached every node is too near divergence
// to be of use. Surface codes at p = 1e-3 settle in about 10.
constexpr int kMostSweeps = 40;

}  // namespace

Sums::Sums(const Graph& graph, const Roots& roots, Doubles appeals, double tilt)
    : graph_(graph), roots_(roots), tables_(roots.groups.size()) {
    for (const Arc& arc : graph.arcs) {
        const double cost = cost_of(graph.fault_key[arc.edge]);
        gains_.push_back(std::exp(std::log(appeals[arc.edge]) + tilt * cost));
        losses_.push_back(arc.key == kFar || tilt == 0 ? 0 : std::exp(-tilt * cost_of(arc.key)));
    }
    for (Index group = 0; converged_ && group < std::ssize(tables_); ++group) {
        converged_ = solve(group, tables_[group]);
    }
}

// Gauss-Seidel sweeps, up and down the nodes in turn.
bool Sums::solve(Index group, Table& table) const {
    const Index boundary = graph_.boundary();
    table.after_fault.assign(2 * (boundary + 1), 0);
    table.by_gap.assign(2 * graph_.arcs.size(), 0);
    if (group == 0) {
        table.after_fault[2 * boundary + 1] = 1;
        for (Index a = graph_.first[boundary]; a < graph_.first[boundary + 1]; ++a) {
            table.by_gap[2 * graph_.arcs[a].reverse + !graph_.arcs[a].flips] = losses_[a];
        }
    }
    for (int sweep = 0, since_spread = 0; since_spread < kMostSweeps; ++sweep) {
        double growth = 0;
        for (Index i = 0; i < boundary; ++i) {
            const Index node = sweep % 2 ? boundary - 1 - i : i;
            if (roots_.group_of[node] < group) continue;
            growth = std::max(growth, update(group, node, table));
        }
        if (growth < kSettled) return true;
        if (growth > 2) return false;
        since_spread = growth == 2 ? 0 : since_spread + 1;
    }
    return false;
}

// Returns the share of the node's sums that is new: 2 if one was 0 before, and 3 on overflow.
double Sums::update(Index group, Index node, Table& table) const {
    const Index begin = graph_.first[node], end = graph_.first[node + 1];
    const double may_turn = graph_.is_postselected[node] ? 0 : 1;
    const double stop[2] = {0, roots_.group_of[node] == group ? 1.0 : 0.0};
    double faults[2] = {0, 0}, gaps[2] = {0, 0}, growth = 0;
    for (Index a = begin; a < end; ++a) {
        for (const int sheet : {0, 1}) {
            faults[sheet] += fault_weight(table, a, sheet);
            gaps[sheet] += table.by_gap[2 * a + sheet];
        }
    }
    const auto replace = [&growth](double& old, double value) {
        if (value > old * (1 + kSettled)) growth = std::max(growth, old > 0 ? 1 - old / value : 2);
        if (!(value < 1e200)) growth = 3;
        old = value;
    };
    for (const int sheet : {0, 1}) {
        replace(table.after_fault[2 * node + sheet],
                stop[sheet] + faults[sheet] + may_turn * gaps[sheet]);
    }
    for (Index a = begin; a < end; ++a) {
        const Index in = graph_.arcs[a].reverse;
        double on[2] = {may_turn * faults[0], stop[1] + may_turn * faults[1]};
        for (const Index b : graph_.after(in)) {
            on[0] += table.by_gap[2 * b];
            on[1] += table.by_gap[2 * b + 1];
        }
        const bool flips = graph_.arcs[a].flips;
        replace(table.by_gap[2 * in + flips], losses_[a] * on[0]);
        replace(table.by_gap[2 * in + !flips], losses_[a] * on[1]);
    }
    return growth;
}

}  // namespace failfast
