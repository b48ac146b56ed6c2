// Edmonds' blossom algorithm on the complete graph of a shot's detection events, one tree at a time.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace failfast::gaps {

// Every length is even, and at most `longest`.
using Length = std::int32_t;
constexpr Length longest = 1 << 27, unreachable = 1 << 29;

// The distances between events, in rows that are padded with at least one unreachable vertex.
struct Distances {
    int events = 0, width = 0;
    std::vector<Length> entries;

    void reset(int count) {
        events = count;
        width = (count + 8) & ~7;
        entries.assign(std::size_t(width) * width, unreachable);
    }
    Length* row(int vertex) { return entries.data() + std::size_t(vertex) * width; }
    const Length* row(int vertex) const { return entries.data() + std::size_t(vertex) * width; }
};

// Only weights and the ends at the boundary are wanted, so blossoms are never matched inside.
class Matcher {
public:
    // Finds a lightest matching, in which any event may go to the boundary at the given length.
    void solve(const Distances& distances, std::span<const Length> boundary);

    struct Complement {
        bool is_odd;  // the number of events that the lightest matching takes to the far side
        Length gap;   // how much heavier the lightest matching of the other parity is
    };
    // After `solve`, whose matching it uses up. The boundary has two sides, `across` apart.
    Complement complement(std::span<const Length> near, std::span<const Length> far, Length across);

private:
    static constexpr int nobody = -1, inner = -1, outer = 1;
    struct Edge {
        int own = nobody, other = nobody;  // vertices; `other` is nobody for the boundary
        Edge reversed() const { return {other, own}; }
    };
    struct Link {
        int node;
        Edge next;
    };
    // A vertex or a blossom. During a search a dual is its stored value plus `rate` times the time.
    struct Node {
        int parent = nobody, rate = 0, mark = 0;
        Length dual = 0;
        Edge mate, up;  // `up` leads from an inner node towards the root
        int first = 0, size = 0;  // a blossom's cycle in `links_`
    };

    Length search(int root);
    void label(int node, int rate);
    void scan(int node);
    void augment(Edge edge);
    void contract(Edge edge);
    void expand(int blossom);
    int child_with(int blossom, int vertex) const;
    template <typename Visit>
    void for_each_vertex(int node, const Visit& visit) const;

    const Distances* distances_ = nullptr;
    std::vector<Node> nodes_;
    std::vector<Link> links_;
    std::vector<int> labelled_, shrinking_;
    // By vertex. Its radius is the sum of its own dual and those of its blossoms. `reach` is the
    // least distance from an outer vertex of another node, `source`, less that one's radius.
    std::vector<std::int32_t> top_, radius_, rate_, reach_, source_, boundary_, far_;
    Length now_ = 0, exit_time_ = 0;
    int exit_ = nobody, marks_ = 0;
};

}  // namespace failfast::gaps
