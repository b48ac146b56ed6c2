#include "walks.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>

namespace failfast {
namespace {

// Searching for a short cut past more faults at once costs more than the decoding that it saves.
constexpr std::size_t kLongestString = 3;

std::vector<double> by_edge(const Graph& graph, Doubles appeals) {
    if (appeals.size() != graph.edge_of_column.size()) {
        throw std::invalid_argument("expected an appeal for each column");
    }
    std::vector<double> sums(graph.arc_of_edge.size());
    for (std::size_t column = 0; column < appeals.size(); ++column) {
        const Index edge = graph.edge_of_column[column];
        if (edge >= 0) sums[edge] += appeals[column];
    }
    return sums;
}

// The least slack of a failure's trail: 0, less what rounding and a tied gap can take.
double least_slack(std::size_t steps) { return -2 * kTie - kRounding * static_cast<double>(steps); }

}  // namespace

Walks::Walks(const Graph& graph, const Roots& roots, Doubles probabilities, Doubles appeals,
             double tilt, std::size_t cache_bytes)
    : graph_(graph),
      roots_(roots),
      tilt_(tilt),
      probabilities_(probabilities.begin(), probabilities.end()),
      appeals_(appeals.begin(), appeals.end()),
      edge_appeals_(by_edge(graph, appeals)),
      columns_first_(graph.arc_of_edge.size() + 1),
      sums_(graph, roots, edge_appeals_, tilt),
      walker_(graph, roots, sums_, cache_bytes),
      search_(graph) {
    if (probabilities.size() != appeals.size()) {
        throw std::invalid_argument("expected a probability for each column");
    }
    const auto& edge_of = graph.edge_of_column;
    for (const Index edge : edge_of) columns_first_[edge + 1] += edge >= 0;
    std::partial_sum(columns_first_.begin(), columns_first_.end(), columns_first_.begin());
    columns_.resize(columns_first_.back());
    std::vector<Index> free(columns_first_);
    for (Index column = 0; column < std::ssize(edge_of); ++column) {
        if (edge_of[column] >= 0) columns_[free[edge_of[column]]++] = column;
    }
}

// Whether a walk ends where it began, on the other sheet, and leaves that detector silent if it is
// post-selected.
bool Walks::closes(Steps steps) const {
    const Index root = graph_.tail(steps.front().arc);
    const bool turns = steps.front().is_fault != steps.back().is_fault;
    return flips(steps) && graph_.arcs[steps.back().arc].head == root &&
           !(turns && graph_.is_postselected[root]);
}

// What every optimal matching obeys: each gap is a shortest way to pair its ends, and the gaps cost
// no more than the faults, even where a few faults in a row have a short cut.
bool Walks::could_be_matched(Steps steps) {
    std::vector<Steps> strings;
    Key slack = 0;
    for (Steps rest = steps; !rest.empty();) {
        const bool is_fault = rest.front().is_fault;
        Steps run(rest.begin(), std::ranges::find(rest, !is_fault, &Step::is_fault));
        if (is_fault) {
            strings.push_back(run = run.first(std::min(run.size(), kLongestString)));
        } else if (!could_be_gap(run)) {
            return false;
        }
        slack += is_fault ? length_of(run) : -length_of(run);
        rest = rest.subspan(run.size());
    }
    const double least = least_slack(steps.size());
    for (const Steps run : strings) {
        if (run.size() == 1 || cost_of(slack) < least) continue;
        const Index from = graph_.tail(run.front().arc), to = graph_.arcs[run.back().arc].head;
        slack -= length_of(run) - pairing_cost(graph_, search_, from, to, length_of(run));
    }
    return cost_of(slack) >= least;
}

// As far as the distances to the boundary can tell.
bool Walks::could_be_gap(Steps gap) const {
    const Index tail = graph_.tail(gap.front().arc), head = graph_.arcs[gap.back().arc].head;
    const Key length = length_of(gap);
    if (length > graph_.to_boundary(tail) + graph_.to_boundary(head) + 2 * kTieKey) return false;
    if (std::max(tail, head) != graph_.boundary()) return true;
    return length == graph_.from_boundary[2 * std::min(tail, head) + flips(gap)];
}

Key Walks::length_of(Steps run) const {
    Key length = 0;
    for (const Step step : run) {
        const Arc& arc = graph_.arcs[step.arc];
        length += step.is_fault ? graph_.fault_key[arc.edge] : arc.key;
    }
    return length;
}

bool Walks::flips(Steps steps) const {
    return std::ranges::count_if(steps, [&](Step step) { return graph_.arcs[step.arc].flips; }) % 2;
}

// Gives each fault one of its edge's columns. A walk that takes a column twice is dropped.
void Walks::keep(Steps walk, double weight, double slack, Random& random, Drawn& drawn) const {
    std::vector<std::int64_t> steps, columns;
    const Index group = roots_.group_of[graph_.tail(walk[0].arc)];
    int forms = 0;
    for (const Step step : walk) {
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
    drawn.slacks.push_back(slack);
}

Drawn Walks::draw(std::int64_t count, double free_slack, std::uint64_t seed) {
    if (!(total() > 0) || std::isinf(total())) throw std::invalid_argument("there are no walks");
    Random random(seed);
    Drawn drawn;
    std::vector<Step> steps;
    while (count > 0) {
        for (const Walker::Walk& walk : walker_.walk(count, random)) {
            --count;
            drawn.slack_sum += walk.slack;
            drawn.slack_squares += walk.slack * walk.slack;
            // A first sieve, which is loose enough for any walk of up to 20,000 steps.
            if (walk.slack < -1) continue;
            const double kept = std::exp(-tilt_ * std::max(walk.slack - free_slack, 0.0));
            if (!random.chance(kept)) continue;
            const double weight = walker_.recall(walk, steps) / kept;
            if (!closes(steps) || !could_be_matched(steps)) continue;
            keep(steps, weight, walk.slack, random, drawn);
        }
    }
    return drawn;
}

}  // namespace failfast
