#include "roots.hpp"

#include <algorithm>
#include <numeric>

namespace failfast {
namespace {

// Union-find on the places of the cover.
class Sheets {
public:
    explicit Sheets(Index nodes) : parents_(2 * nodes) {
        std::iota(parents_.begin(), parents_.end(), 0);
    }

    // Joins two nodes by an edge, unless that would close a cycle that flips the observable.
    bool join(Index u, Index v, bool flips) {
        if (find(2 * u) == find(2 * v + !flips)) return false;
        parents_[find(2 * u)] = find(2 * v + flips);
        parents_[find(2 * u + 1)] = find(2 * v + !flips);
        return true;
    }

private:
    Index find(Index place) {
        while (parents_[place] != place) place = parents_[place] = parents_[parents_[place]];
        return place;
    }

    std::vector<Index> parents_;
};

// Nodes without which no cycle off the boundary flips the observable. The edges that flip it come
// last, so that the nodes lie along the observable's own cut.
std::vector<Index> cut_nodes(const Graph& graph) {
    Sheets sheets(graph.boundary());
    std::vector<std::uint8_t> is_cut(graph.boundary() + 1);
    is_cut.back() = 1;
    std::vector<Index> cut;
    for (const bool flips : {false, true}) {
        for (const Index a : graph.arc_of_edge) {
            const Index u = graph.tail(a), v = graph.arcs[a].head;
            if (graph.arcs[a].flips != flips || is_cut[u] || is_cut[v]) continue;
            if (sheets.join(u, v, flips)) continue;
            is_cut[u] = 1;
            cut.push_back(u);
        }
    }
    return cut;
}

// The nodes that are nearer to a root than 1.25 times its shortest way round. Walks that end at a
// farther root of its group, and are thrown away, are then fewer than those that close.
std::vector<Index> surroundings(Search& search, Index root) {
    std::vector<Index> nodes;
    Key limit = kFar - 1;
    search.start(root);
    for (Index place; (place = search.settle(limit, true)) >= 0;) {
        nodes.push_back(place / 2);
        if (place == 2 * root + 1) limit = search.distance(place) + search.distance(place) / 4;
    }
    return nodes;
}

}  // namespace

Roots::Roots(const Graph& graph)
    : group_of(graph.boundary() + 1, kNone), groups{{graph.boundary()}} {
    group_of.back() = 0;
    Search search(graph);
    for (const Index root : cut_nodes(graph)) {
        std::vector<std::uint8_t> taken(groups.size() + 1);
        taken[0] = 1;
        for (const Index node : surroundings(search, root)) {
            if (group_of[node] != kNone) taken[group_of[node]] = 1;
        }
        const auto group = std::ranges::find(taken, 0) - taken.begin();
        if (group == std::ssize(groups)) groups.emplace_back();
        groups[group].push_back(root);
        group_of[root] = static_cast<Index>(group);
    }
}

}  // namespace failfast
