// Systems whose columns fire at most two detectors: edges of a graph with one boundary vertex.
#pragma once

#include <map>
#include <unordered_map>

#include "natural.hpp"
#include "sparse.hpp"

namespace failfast {

// Numbers the sets of observables as they turn up; 0 is the empty set.
class Actions {
public:
    Actions() { number({}); }

    int number(const Indices32& observables) {
        const auto [place, added] = numbers_.try_emplace(observables, std::ssize(sets_));
        if (added) sets_.push_back(observables);
        return place->second;
    }

    int sum(int a, int b) {
        if (!a || !b || a == b) return a ^ b;
        const auto [place, added] = sums_.try_emplace(std::int64_t{a} << 32 | b);
        if (added) {
            Indices32 observables;
            add_sets(sets_[a], sets_[b], observables);
            place->second = number(observables);
        }
        return place->second;
    }

private:
    std::vector<Indices32> sets_;
    std::map<Indices32, int> numbers_;
    std::unordered_map<std::int64_t, int> sums_;
};

struct Graph {
    struct Arc {
        int to, column, action;
        double root;  // The square root of the multiplicity.
    };

    // Columns that fire no detector are left out.
    Graph(Sparse checks_, Sparse observables_, std::span<const std::int64_t> copies);

    int boundary() const { return static_cast<int>(arcs.size()) - 1; }

    Sparse checks, observables;
    std::vector<std::int64_t> multiplicities;
    std::vector<std::vector<Arc>> arcs;
    Actions actions;
    // Vertices of which every logical passes one. A logical belongs to the first that it passes.
    Indices32 roots;
    Indices32 rank;  // For each vertex, its place in `roots`, or their number.
    std::unordered_map<int, std::vector<std::uint16_t>> distances;  // A cache, by source.
    int radius = 0;                                                 // How far it is exact.
};

// The logicals of one weight, which must be at most D + 1, that belong to one root. Each is
// counted twice, once in each direction.
struct CycleCount {
    Natural compressed, expanded;
    double mass = 0;  // The sum of the square roots of their multiplicities.
};

// The weight of the lightest logical of a root, or 0 if that is above `limit`.
int shortest_cycle(Graph& graph, int root, int limit);
CycleCount count_cycles(Graph& graph, int root, int weight);
Indices32 list_cycles(Graph& graph, int root, int weight);
// Draws in proportion to mass, using `weight + 1` uniform numbers for each logical.
Indices32 draw_cycles(Graph& graph, int root, int weight, std::span<const double> uniforms);

// The lightest fault sets with the syndrome of a given set, in classes by action.
struct Joins {
    int weight;
    double size, largest;  // Expanded sets in all classes, and in the largest.
    double rival_mass;     // The mass of the classes other than that of the given set.
    double pair_mass;      // The sum of products of masses over ordered pairs of classes.
};

// Exact for sets of at most (D + 1) / 2 columns that have a rival no heavier than themselves.
std::vector<Joins> lightest_joins(Graph& graph, const Sparse& sets);

}  // namespace failfast
