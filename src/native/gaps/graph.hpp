// The complementary gap on a matching graph whose observables flip only at its boundary.
#pragma once

#include <array>

#include "blossom.hpp"

namespace failfast::gaps {

// A connected part of the graph without its boundary. Nodes have their own numbers here, and
// distances are found soonest if neighbours have near numbers.
class Part {
public:
    struct Edge {
        int first, second;  // `second` is negative for the boundary
        double weight;
    };
    struct Discount {
        int edge;
        double weight;
    };

    // `is_far` says by observable and edge to which side of the boundary an edge leads. With
    // `tabulates`, distances at the usual weights are kept.
    Part(int nodes, std::vector<Edge> edges, std::vector<std::vector<bool>> is_far, bool tabulates);

    // Returns the gap, and says for each observable whether an odd number go to its far side.
    double match(std::span<const int> events, std::span<const Discount> discounts,
                 std::vector<bool>& is_odd);

    // Distances are found from so many sources at once.
    static constexpr int lanes = 16;
    struct alignas(64) Lanes : std::array<Length, lanes> {};
    struct Arc {
        int node, edge;
    };

private:
    struct Sides {
        std::vector<Length> near, far;
        Length across;
    };

    struct Row {
        int first = 0;
        std::vector<Length> lengths;  // to the nodes from `first` on, and last to all the others
    };

    Length rounded(double weight) const;
    void weigh(double bound);
    void clear();
    void start(int node, int lane, Length length);
    void spread();
    std::vector<Sides> find_sides();
    void look_up(std::span<const int> events);
    void keep_row(int node, int lane);
    void search(std::span<const int> events);

    int nodes_;
    std::vector<Edge> edges_;
    std::vector<std::vector<bool>> is_far_;
    std::vector<int> starts_, exits_;
    std::vector<Arc> arcs_;
    double unit_ = 0;
    std::vector<Length> lengths_;  // by edge
    std::vector<Lanes> reached_;
    std::vector<std::uint8_t> is_changed_;
    std::vector<Sides> sides_;
    std::vector<Row> rows_;  // each is found when it is first needed
    Distances distances_;
    Matcher solved_, copy_;
    std::vector<Length> near_, far_, boundary_;
};

}  // namespace failfast::gaps
