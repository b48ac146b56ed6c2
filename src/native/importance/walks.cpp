#include "walks.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>

namespace failfast {
namespace {

// Weights use the probabilities that a walk really had, so a rough table costs only variance.
constexpr double kSettled = 0.02;
// A sum that is still growing this many sweeps after it reached every node is too near divergence
// to be of use. Surface codes at p = 1e-3 settle in about 10.
constexpr int kMostSweeps = 40;

}  // namespace

Walks::Walks(const Graph& graph, const Roots& roots, Doubles probabilities, Doubles appeals,
             double tilt)
    : graph_(graph),
      roots_(roots),
      tilt_(tilt),
      columns_first_(graph.arc_of_edge.size() + 1),
      probabilities_(probabilities.begin(), probabilities.end()),
      appeals_(appeals.begin(), appeals.end()),
      edge_appeals_(graph.arc_of_edge.size()) {
    const auto& edge_of = graph.edge_of_column;
    if (probabilities.size() != edge_of.size() || appeals.size() != edge_of.size()) {
        throw std::invalid_argument("expected a probability and an appeal for each column");
    }
    for (const Index edge : edge_of) columns_first_[edge + 1] += edge >= 0;
    std::partial_sum(columns_first_.begin(), columns_first_.end(), columns_first_.begin());
    columns_.resize(columns_first_.back());
    std::vector<Index> free(columns_first_);
    for (Index column = 0; column < std::ssize(edge_of); ++column) {
        if (edge_of[column] < 0) continue;
        columns_[free[edge_of[column]]++] = column;
        edge_appeals_[edge_of[column]] += appeals[column];
    }
    for (const Arc& arc : graph.arcs) {
        const double raised = std::log(edge_appeals_[arc.edge]) + tilt * cost_of(graph.fault_key[arc.edge]);
        gains_.push_back(std::exp(raised));
        losses_.push_back(arc.key == kFar || !tilt ? 0 : std::exp(-tilt * cost_of(arc.key)));
    }
    tables_.resize(roots.groups.size());
    for (Index group = 0; group < std::ssize(tables_); ++group) {
        if (!solve(group, tables_[group])) {
            total_ = std::numeric_limits<double>::infinity();
            return;
        }
        list_starts(group);
    }
}

// Gauss-Seidel sweeps, up and down the nodes in turn.
bool Walks::solve(Index group, Table& table) const {
    const Index boundary = graph_.boundary();
    table.after_fault.assign(2 * (boundary + 1), 0);
    table.by_fault = table.after_fault;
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
            if (roots_.group_of[node] >= group) growth = std::max(growth, update(group, node, table));
        }
        if (growth < kSettled) return true;
        if (growth > 2) return false;
        since_spread = growth == 2 ? 0 : since_spread + 1;
    }
    return false;
}

// Returns the share of the node's sums that is new: 2 if one was 0 before, and 3 on overflow.
double Walks::update(Index group, Index node, Table& table) const {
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
        table.by_fault[2 * node + sheet] = faults[sheet];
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

double Walks::fault_weight(const Table& table, Index arc, int sheet) const {
    const Arc& a = graph_.arcs[arc];
    return gains_[arc] * table.after_fault[2 * a.head + (sheet ^ a.flips)];
}

void Walks::list_starts(Index group) {
    const Table& table = tables_[group];
    for (const Index root : roots_.groups[group]) {
        for (Index a = graph_.first[root]; a < graph_.first[root + 1]; ++a) {
            for (const bool is_fault : {true, false}) {
                const double weight = is_fault ? fault_weight(table, a, 0) : table.by_gap[2 * a];
                if (!(weight > 0)) continue;
                starts_.push_back({group, a, is_fault, weight});
                start_sums_.push_back(total_ += weight);
            }
        }
    }
}

// Returns whether the walk ended where it began.
bool Walks::walk(Random& random, Walk& out) const {
    const auto found = std::ranges::upper_bound(start_sums_, random.uniform() * total_);
    const Start& start = starts_[std::min<std::size_t>(found - start_sums_.begin(), starts_.size() - 1)];
    out.steps.assign(1, {start.arc, start.is_fault});
    out.odds = total_ / start.weight;
    out.slack = 0;
    int sheet = 0;
    while (true) {
        const Step step = out.steps.back();
        const Arc& arc = graph_.arcs[step.arc];
        sheet ^= arc.flips;
        out.slack += step.is_fault ? graph_.fault_key[arc.edge] : -arc.key;
        if (arc.head == graph_.boundary()) return true;
        if (choose(tables_[start.group], start.group, sheet, random, out)) continue;
        const bool turns = step.is_fault != start.is_fault;
        return arc.head == graph_.tail(start.arc) && !(turns && graph_.is_postselected[arc.head]);
    }
}

// Adds a step to the walk, or returns false if it stops here.
bool Walks::choose(const Table& table, Index group, int sheet, Random& random, Walk& out) const {
    const Step last = out.steps.back();
    const Index node = graph_.arcs[last.arc].head;
    const Index begin = graph_.first[node], end = graph_.first[node + 1];
    const bool may_turn = !graph_.is_postselected[node];
    const auto for_gaps = [&](auto&& visit) {
        if (!last.is_fault) {
            for (const Index b : graph_.after(last.arc)) visit(b, table.by_gap[2 * b + sheet]);
        } else if (may_turn) {
            for (Index b = begin; b < end; ++b) visit(b, table.by_gap[2 * b + sheet]);
        }
    };
    const double stop = sheet && roots_.group_of[node] == group;
    const double faults = last.is_fault || may_turn ? table.by_fault[2 * node + sheet] : 0;
    double gaps = 0;
    for_gaps([&](Index, double weight) { gaps += weight; });
    const double whole = stop + faults + gaps, drawn = random.uniform() * whole;
    if (drawn < stop || !(faults + gaps > 0)) {
        out.odds *= whole;
        return false;
    }
    const bool is_fault = drawn < stop + faults || !(gaps > 0);
    double among = gaps, left = drawn - stop - faults, chosen_weight = 0;
    Index chosen = -1;
    const auto pick = [&](Index arc, double weight) {
        const bool takes = weight > 0 && (left >= 0 || chosen < 0);
        chosen = takes ? arc : chosen;
        chosen_weight = takes ? weight : chosen_weight;
        left -= weight;
    };
    if (is_fault) {
        // The nodes around may have been swept after this one, so the sum is taken afresh.
        among = 0;
        for (Index a = begin; a < end; ++a) among += fault_weight(table, a, sheet);
        left = random.uniform() * among;
        for (Index a = begin; a < end && left >= 0; ++a) pick(a, fault_weight(table, a, sheet));
    } else {
        for_gaps(pick);
    }
    out.odds *= whole / (is_fault ? faults : gaps) * (among / chosen_weight);
    out.steps.push_back({chosen, is_fault});
    return true;
}

// What every optimal matching obeys: no gap is dearer than sending both its ends to the boundary,
// and the gaps cost no more than pairing the ends of each run of faults.
bool Walks::could_be_matched(const Walk& found, Search& search) const {
    const auto& steps = found.steps;
    Key slack = found.slack;
    for (std::size_t begin = 0, end; begin < steps.size(); begin = end) {
        Key run = 0;
        for (end = begin; end < steps.size() && steps[end].is_fault == steps[begin].is_fault; ++end) {
            const Arc& arc = graph_.arcs[steps[end].arc];
            run += steps[end].is_fault ? graph_.fault_key[arc.edge] : arc.key;
        }
        const Index from = graph_.tail(steps[begin].arc), to = graph_.arcs[steps[end - 1].arc].head;
        if (!steps[begin].is_fault) {
            if (run > graph_.to_boundary[from] + graph_.to_boundary[to] + 2 * kTieKey) return false;
        } else if (end - begin > 1) {
            slack -= run - pairing_cost(graph_, search, from, to, run);
        }
    }
    return cost_of(slack) >= -2 * kTie - kRounding * static_cast<double>(steps.size());
}

// Gives each fault one of its edge's columns. A walk that takes a column twice is dropped.
void Walks::keep(const Walk& found, double weight, Random& random, Drawn& drawn) const {
    std::vector<std::int64_t> steps, columns;
    const Index group = roots_.group_of[graph_.tail(found.steps[0].arc)];
    int forms = 0;
    for (const Step step : found.steps) {
        forms += 2 * (roots_.group_of[graph_.tail(step.arc)] == group);
        steps.insert(steps.end(), {step.arc, kGap});
        if (!step.is_fault) continue;
        const Index edge = graph_.arcs[step.arc].edge;
        Index at = columns_first_[edge];
        double left = random.uniform() * edge_appeals_[edge];
        while (at + 1 < columns_first_[edge + 1] && (left -= appeals_[columns_[at]]) >= 0) ++at;
        const Index column = columns_[at];
        weight *= probabilities_[column] / appeals_[column] * edge_appeals_[edge];
        columns.push_back(steps.back() = column);
    }
    std::ranges::sort(columns);
    if (columns.empty() || std::ranges::adjacent_find(columns) != columns.end()) return;
    drawn.steps.insert(drawn.steps.end(), steps.begin(), steps.end());
    drawn.offsets.push_back(std::ssize(drawn.steps));
    drawn.weights.push_back(weight / forms);
    drawn.slacks.push_back(cost_of(found.slack));
}

Drawn Walks::draw(std::int64_t count, double free_slack, std::uint64_t seed) const {
    if (!(total_ > 0) || std::isinf(total_)) throw std::invalid_argument("there are no walks");
    Random random(seed);
    Search search(graph_);
    Drawn drawn;
    Walk found;
    for (std::int64_t i = 0; i < count; ++i) {
        const bool closed = walk(random, found);
        const double slack = cost_of(found.slack);
        drawn.slack_sum += slack;
        drawn.slack_squares += slack * slack;
        const double rounding = kRounding * static_cast<double>(found.steps.size());
        if (!closed || slack < -2 * kTie - rounding) continue;
        const double kept = std::exp(-tilt_ * std::max(slack - free_slack, 0.0));
        if (random.chance(kept) && could_be_matched(found, search)) {
            keep(found, found.odds / kept, random, drawn);
        }
    }
    return drawn;
}

}  // namespace failfast
