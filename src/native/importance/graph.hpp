// A matching graph as one observable sees it, and shortest paths on its two-sheeted cover.
#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <span>
#include <utility>
#include <vector>

namespace failfast {

using Index = std::int32_t;
using Ints = std::span<const std::int64_t>;
using Doubles = std::span<const double>;

// A cost in integers, so that equal paths tie exactly. Its low bits add up the indices of the nodes
// passed: on a lattice, that breaks ties in the same way everywhere.
using Key = std::int64_t;
constexpr int kTieBits = 22, kCostBits = 16;
constexpr Key kFar = std::numeric_limits<Key>::max() / 4;
constexpr double cost_of(Key key) { return static_cast<double>(key) * 0x1p-38; }
static_assert(cost_of(Key{1} << (kTieBits + kCostBits)) == 1);

// Paths whose costs are this close may be tied for the decoder. It is over 500 times the error
// that PyMatching's rounding and that of a key leave on an edge, which is under kRounding.
constexpr double kTie = 0.02, kRounding = 4e-5;
constexpr Key kTieKey = static_cast<Key>(kTie * 0x1p38);

// Batches of lists: list i is values[offsets[i] .. offsets[i + 1]).
struct Lists {
    Lists(Ints list_offsets, Ints list_values);
    std::size_t size() const { return offsets.size() - 1; }
    Ints operator[](std::size_t i) const {
        return values.subspan(offsets[i], offsets[i + 1] - offsets[i]);
    }
    Ints offsets, values;
};

struct Arc {
    Index head, reverse, edge;
    bool flips;
    Key key;  // kFar if the decoder does not have this edge.
};

// The last node is the boundary. A path may end there, but never passes through it.
class Graph {
public:
    // `ends` has two nodes for each edge. An edge that the decoder lacks has infinite weight.
    // `edge_of` is -1 for a column that this graph does not see. `fault_costs` is empty, or has
    // for each edge what a fault there adds to the slack: NaN for the cost of correcting it alone.
    Graph(Ints ends, Ints flips, Doubles weights, Doubles fault_costs, Ints edge_of,
          Ints postselected, Index detectors);

    Index boundary() const { return static_cast<Index>(first.size()) - 2; }
    Index tail(Index arc) const { return arcs[arcs[arc].reverse].head; }
    std::span<const Arc> leaving(Index node) const {
        return std::span(arcs).subspan(first[node], first[node + 1] - first[node]);
    }
    Key to_boundary(Index node) const {
        return std::min(from_boundary[2 * node], from_boundary[2 * node + 1]);
    }
    std::span<const Index> after(Index arc) const {
        return std::span(next).subspan(next_first[arc], next_first[arc + 1] - next_first[arc]);
    }

    std::vector<Index> first;  // The arcs that leave node v are first[v] .. first[v + 1].
    std::vector<Arc> arcs;
    std::vector<Index> arc_of_edge, edge_of_column;
    std::vector<std::uint8_t> is_postselected;
    std::vector<Key> from_boundary;  // By place: 2 × node + whether the way flips the observable.
    // What the decoder would pay to correct an edge alone; kFar if it cannot.
    std::vector<Key> fault_key;

private:
    void link(Ints ends, Ints flips, Doubles weights);
    void measure_boundary();
    void measure_faults(Doubles given);
    void list_continuations();

    // For each arc, those that can follow it on a shortest path, as far as two steps can tell.
    std::vector<std::size_t> next_first;
    std::vector<Index> next;
};

// Dijkstra's search over places, from a node on sheet 0. An arc that flips changes the sheet.
class Search {
public:
    explicit Search(const Graph& graph);

    void start(Index node);
    // The next nearest place, or -1 if there is none within the limit. With `over_faults`, edges
    // that the decoder lacks are open too.
    Index settle(Key limit, bool over_faults = false);
    Key distance(Index place) const { return distances_[place]; }
    // The arcs from the start to a settled place, last first.
    std::vector<Index> path_back(Index place) const;

private:
    const Graph& graph_;
    std::vector<Key> distances_;
    std::vector<Index> arrivals_, touched_;
    std::vector<std::pair<Key, Index>> heap_;
};

// The least that the decoder pays to pair two nodes, or `limit` if that is less.
Key pairing_cost(const Graph& graph, Search& search, Index from, Index to, Key limit);

}  // namespace failfast
