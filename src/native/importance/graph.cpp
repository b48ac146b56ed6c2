#include "graph.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <queue>
#include <stdexcept>

namespace failfast {
namespace {

void check_range(Ints values, std::int64_t low, std::int64_t end) {
    for (const std::int64_t value : values) {
        if (value < low || value >= end) throw std::out_of_range("an index is out of range");
    }
}

Key key_of(double weight, Index u, Index v) {
    if (std::isinf(weight)) return kFar;
    if (!(weight > -kRounding && weight < 1000)) throw std::invalid_argument("bad edge weight");
    const Key rounded = std::llround(std::ldexp(std::max(weight, 0.0), kCostBits));
    return (std::max<Key>(rounded, 1) << kTieBits) + u + v;
}

}  // namespace

Lists::Lists(Ints list_offsets, Ints list_values) : offsets(list_offsets), values(list_values) {
    if (offsets.empty() || offsets.front() < 0 || offsets.back() > std::ssize(values) ||
        !std::ranges::is_sorted(offsets)) {
        throw std::out_of_range("offsets do not match their values");
    }
}

Graph::Graph(Ints ends, Ints flips, Doubles weights, Doubles fault_costs, Ints edge_of,
             Ints postselected, Index detectors)
    : first(std::max(detectors, 0) + 2),
      edge_of_column(edge_of.begin(), edge_of.end()),
      is_postselected(first.size() - 1) {
    if (ends.size() != 2 * flips.size() || weights.size() != flips.size() ||
        (!fault_costs.empty() && fault_costs.size() != flips.size())) {
        throw std::invalid_argument("the edges' arrays differ in length");
    }
    check_range(ends, 0, boundary() + 1);
    check_range(edge_of, -1, std::ssize(flips));
    check_range(postselected, 0, boundary());
    for (const std::int64_t node : postselected) is_postselected[node] = 1;
    link(ends, flips, weights);
    measure_boundary();
    measure_faults(fault_costs);
    list_continuations();
}

void Graph::link(Ints ends, Ints flips, Doubles weights) {
    for (const std::int64_t node : ends) ++first[node + 1];
    std::partial_sum(first.begin(), first.end(), first.begin());
    std::vector<Index> free(first);
    arcs.resize(ends.size());
    for (Index edge = 0; edge < std::ssize(flips); ++edge) {
        const auto u = static_cast<Index>(ends[2 * edge]);
        const auto v = static_cast<Index>(ends[2 * edge + 1]);
        const Index forth = free[u]++, back = free[v]++;
        const Key key = key_of(weights[edge], u, v);
        arcs[forth] = {v, back, edge, flips[edge] != 0, key};
        arcs[back] = {u, forth, edge, flips[edge] != 0, key};
        arc_of_edge.push_back(forth);
    }
}

void Graph::measure_boundary() {
    from_boundary.assign(2 * (boundary() + 1), kFar);
    using Entry = std::pair<Key, Index>;
    std::priority_queue<Entry, std::vector<Entry>, std::greater<>> queue;
    queue.emplace(from_boundary[2 * boundary()] = 0, 2 * boundary());
    while (!queue.empty()) {
        const auto [distance, place] = queue.top();
        queue.pop();
        if (distance > from_boundary[place] || place == 2 * boundary() + 1) continue;
        for (Index a = first[place / 2]; a < first[place / 2 + 1]; ++a) {
            const Index to = 2 * arcs[a].head + ((place & 1) != arcs[a].flips);
            const Key reached = distance + arcs[a].key;
            if (reached < from_boundary[to]) queue.emplace(from_boundary[to] = reached, to);
        }
    }
}

void Graph::measure_faults(Doubles given) {
    Search search(*this);
    for (const Index a : arc_of_edge) {
        const double cost = given.empty() ? NAN : given[arcs[a].edge];
        if (std::abs(cost) >= 1000) throw std::invalid_argument("bad fault cost");
        fault_key.push_back(std::isnan(cost)
                                ? pairing_cost(*this, search, tail(a), arcs[a].head, arcs[a].key)
                                : std::llround(std::ldexp(cost, kTieBits + kCostBits)));
    }
}

void Graph::list_continuations() {
    std::vector<Key> best(2 * (boundary() + 1), kFar);
    const auto place_after = [&](const Arc& a, const Arc& b) {
        return 2 * b.head + (a.flips != b.flips);
    };
    const auto for_seconds = [&](const Arc& a, auto&& visit) {
        if (a.key == kFar || a.head == boundary()) return;
        for (Index b = first[a.head]; b < first[a.head + 1]; ++b) {
            if (arcs[b].key != kFar) visit(b, best[place_after(a, arcs[b])], a.key + arcs[b].key);
        }
    };
    next_first.push_back(0);
    for (Index node = 0; node <= boundary(); ++node) {
        const auto out = leaving(node);
        best[2 * node] = 0;
        for (const Arc& a : out) {
            Key& direct = best[2 * a.head + a.flips];
            direct = std::min(direct, a.key);
            for_seconds(a, [](Index, Key& least, Key key) { least = std::min(least, key); });
        }
        for (const Arc& a : out) {
            for_seconds(a, [&](Index b, Key& least, Key key) {
                if (key == least) next.push_back(b);
            });
            next_first.push_back(next.size());
        }
        best[2 * node] = kFar;
        for (const Arc& a : out) {
            best[2 * a.head + a.flips] = kFar;
            for_seconds(a, [](Index, Key& least, Key) { least = kFar; });
        }
    }
}

Search::Search(const Graph& graph)
    : graph_(graph), distances_(2 * (graph.boundary() + 1), kFar), arrivals_(distances_.size()) {}

void Search::start(Index node) {
    for (const Index place : touched_) distances_[place] = kFar;
    touched_.assign(1, 2 * node);
    heap_.assign(1, {0, 2 * node});
    distances_[2 * node] = 0;
    arrivals_[2 * node] = -1;
}

Index Search::settle(Key limit, bool over_faults) {
    while (!heap_.empty() && heap_.front().first <= limit) {
        std::ranges::pop_heap(heap_, std::greater<>());
        const auto [distance, place] = heap_.back();
        heap_.pop_back();
        if (distance > distances_[place]) continue;
        const Index node = place / 2;
        if (node == graph_.boundary()) return place;
        for (Index a = graph_.first[node]; a < graph_.first[node + 1]; ++a) {
            const Arc& arc = graph_.arcs[a];
            const Key step = over_faults ? std::max<Key>(graph_.fault_key[arc.edge], 0) : arc.key;
            const Key reached = distance + step;
            const Index to = 2 * arc.head + ((place & 1) != arc.flips);
            if (reached > limit || reached >= distances_[to]) continue;
            if (distances_[to] == kFar) touched_.push_back(to);
            distances_[to] = reached;
            arrivals_[to] = a;
            heap_.emplace_back(reached, to);
            std::ranges::push_heap(heap_, std::greater<>());
        }
        return place;
    }
    return -1;
}

std::vector<Index> Search::path_back(Index place) const {
    std::vector<Index> path;
    for (Index a; (a = arrivals_[place]) >= 0;) {
        path.push_back(a);
        place = 2 * graph_.tail(a) + ((place & 1) != graph_.arcs[a].flips);
    }
    return path;
}

Key pairing_cost(const Graph& graph, Search& search, Index from, Index to, Key limit) {
    limit = std::min(limit, graph.to_boundary(from) + graph.to_boundary(to));
    if (from == graph.boundary() || to == graph.boundary()) return limit;
    if (from == to) return 0;
    // The last step is taken from the far end, which spares the search its largest shell.
    const auto last_steps = graph.leaving(to);
    const Key least = std::ranges::min(last_steps, {}, &Arc::key).key;
    search.start(from);
    for (Index place; (place = search.settle(limit - least - 1)) >= 0;) {
        for (const Arc& arc : last_steps) {
            if (arc.head == place / 2) limit = std::min(limit, search.distance(place) + arc.key);
        }
    }
    return limit;
}

}  // namespace failfast
