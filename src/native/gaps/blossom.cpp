#include "blossom.hpp"

#include <algorithm>
#include <numeric>

#include "clones.hpp"

namespace failfast::gaps {
namespace {

using Row = const std::int32_t* __restrict;
using Changed = std::int32_t* __restrict;
constexpr Length never = 1 << 30;

// A path may also leave through the far side of the boundary, and come back from it.
FAILFAST_VECTORISED void offer(int width, int vertex, Length radius, Row distances, Row far, Row top,
                               Changed reach, Changed source) {
    const std::int32_t own = top[vertex], out = far[vertex];
    for (int v = 0; v < (width & ~7); ++v) {
        const Length length = std::min(distances[v], out + far[v]) - radius;
        const std::int32_t is_nearer = -((length < reach[v]) & (top[v] != own));
        source[v] ^= (source[v] ^ vertex) & is_nearer;
        reach[v] ^= (reach[v] ^ length) & is_nearer;
    }
}

struct Least {
    Length value;
    int place;
};

template <typename Value>
Least least_of(int width, const Value& value) {
    Length least = never;
    for (int v = 0; v < (width & ~7); ++v) least = std::min(least, value(v));
    int place = width;
    for (int v = 0; v < (width & ~7); ++v) place = std::min(place, value(v) == least ? v : width);
    return {least, place};
}

// When an outer vertex next touches a vertex that is not inner.
FAILFAST_VECTORISED Least next_touch(int width, Row reach, Row radius, Row rate) {
    return least_of(width, [=](int v) {
        const Length slack = reach[v] - radius[v];
        return rate[v] < 0 ? never : slack >> rate[v];
    });
}

FAILFAST_VECTORISED Least nearest_outer(int width, int vertex, Row distances, Row far, Row top,
                                        Row radius, Row rate) {
    const std::int32_t own = top[vertex], out = far[vertex];
    return least_of(width, [=](int v) {
        const Length length = std::min(distances[v], out + far[v]) - radius[v];
        const std::int32_t counts = -((rate[v] > 0) & (top[v] != own));
        return (length & counts) | (never & ~counts);
    });
}

FAILFAST_VECTORISED Least nearest(int width, Row distances) {
    return least_of(width, [=](int v) { return distances[v]; });
}

}  // namespace

void Matcher::solve(const Distances& distances, std::span<const Length> boundary) {
    const int events = distances.events, width = distances.width;
    distances_ = &distances;
    nodes_.assign(width, {});
    links_.clear();
    top_.resize(width);
    std::iota(top_.begin(), top_.end(), 0);
    for (auto* each : {&radius_, &rate_, &source_}) each->assign(width, 0);
    for (auto* each : {&boundary_, &far_}) each->assign(width, unreachable);
    std::ranges::copy(boundary, boundary_.begin());
    // Most events are settled at once, by growing each half way to its nearest.
    for (int v = 0; v < events; ++v) {
        const auto [length, other] = nearest(width, distances.row(v));
        radius_[v] = std::min(length / 2, boundary[v]);
        if (other < v && nodes_[other].mate.own == nobody && radius_[v] + radius_[other] == length) {
            nodes_[v].mate = {v, other};
            nodes_[other].mate = {other, v};
        } else if (radius_[v] == boundary[v]) {
            nodes_[v].mate = {v, nobody};
        }
    }
    for (int v = 0; v < events; ++v) {
        if (nodes_[top_[v]].mate.own == nobody) search(top_[v]);
    }
}

// The far side stops being a boundary. The events that end there pair up through it, and either the
// odd one out or a new event on that side is left to match. The time that takes is the gap.
auto Matcher::complement(std::span<const Length> near, std::span<const Length> far, Length across)
    -> Complement {
    const int events = distances_->events;
    int left = nobody;
    for (int v = 0; v < events; ++v) {
        far_[v] = far[v];
        boundary_[v] = std::min(near[v], far[v] + across);
        Edge& mate = nodes_[top_[v]].mate;
        if (mate.own != v || mate.other != nobody || near[v] <= far[v]) continue;
        mate = left == nobody ? Edge{} : Edge{v, left};
        if (left != nobody) nodes_[top_[left]].mate = {left, v};
        left = left == nobody ? v : nobody;
    }
    if (left != nobody) return {true, search(top_[left])};
    far_[events] = 0;
    boundary_[events] = across;
    return {false, search(events)};
}

// Grows a tree until its root is matched, and returns by how much the matching's weight has risen.
Length Matcher::search(int root) {
    const int width = distances_->width;
    reach_.assign(width, never);
    labelled_.clear();
    shrinking_.clear();
    now_ = 0;
    exit_time_ = never;
    label(root, outer);
    scan(root);
    while (true) {
        const auto [time, vertex] = next_touch(width, reach_.data(), radius_.data(), rate_.data());
        std::erase_if(shrinking_, [&](int blossom) { return nodes_[blossom].rate != inner; });
        const auto spent = std::ranges::min_element(shrinking_, {}, [&](int b) { return nodes_[b].dual; });
        const Length spent_time = spent == shrinking_.end() ? never : nodes_[*spent].dual;
        if (exit_time_ <= std::min(time, spent_time)) {
            now_ = exit_time_;
            augment({exit_, nobody});
            break;
        }
        if (spent_time < time) {
            now_ = spent_time;
            expand(*spent);
            continue;
        }
        const Edge edge{vertex, source_[vertex]};
        const int node = top_[vertex];
        if (node == top_[edge.other]) {  // A blossom has swallowed the edge since it was noted.
            const auto found = nearest_outer(width, vertex, distances_->row(vertex), far_.data(),
                                             top_.data(), radius_.data(), rate_.data());
            reach_[vertex] = found.value;
            source_[vertex] = found.place;
            continue;
        }
        now_ = time;
        if (rate_[vertex] == outer) {
            contract(edge);
        } else if (const int mate = nodes_[node].mate.other; mate != nobody) {
            nodes_[node].up = edge;
            label(node, inner);
            label(top_[mate], outer);
            scan(top_[mate]);
        } else {
            nodes_[node].mate = edge;
            augment(edge.reversed());
            break;
        }
    }
    for (const int node : labelled_) {
        if (nodes_[node].rate) label(node, 0);
    }
    return now_;
}

template <typename Visit>
void Matcher::for_each_vertex(int node, const Visit& visit) const {
    const Node& own = nodes_[node];
    if (!own.size) return visit(node);
    for (int k = 0; k < own.size; ++k) for_each_vertex(links_[own.first + k].node, visit);
}

// Makes a node a top node that grows at this rate from now on.
void Matcher::label(int node, int rate) {
    Node& own = nodes_[node];
    own.dual += (own.rate - rate) * now_;
    own.rate = rate;
    if (rate) labelled_.push_back(node);
    if (rate == inner && own.size) shrinking_.push_back(node);
    for_each_vertex(node, [&](int v) {
        radius_[v] += (rate_[v] - rate) * now_;
        rate_[v] = rate;
        top_[v] = node;
    });
}

// Notes the edges of vertices that have just become outer.
void Matcher::scan(int node) {
    for_each_vertex(node, [&](int v) {
        offer(distances_->width, v, radius_[v], distances_->row(v), far_.data(), top_.data(),
              reach_.data(), source_.data());
        if (boundary_[v] - radius_[v] >= exit_time_) return;
        exit_time_ = boundary_[v] - radius_[v];
        exit_ = v;
    });
}

// Matches an outer node by this edge, and flips the path from it to the root.
void Matcher::augment(Edge edge) {
    while (true) {
        Node& node = nodes_[top_[edge.own]];
        const int above = node.mate.other;
        node.mate = edge;
        if (above == nobody) return;
        Node& parent = nodes_[top_[above]];
        parent.mate = parent.up;
        edge = parent.up.reversed();
    }
}

void Matcher::contract(Edge edge) {
    const auto upward = [&](int node) {
        return nodes_[node].rate == outer ? nodes_[node].mate : nodes_[node].up;
    };
    ++marks_;
    int base = top_[edge.own];
    for (int rival = top_[edge.other]; base == nobody || nodes_[base].mark != marks_;) {
        if (base != nobody) {
            nodes_[base].mark = marks_;
            base = upward(base).other == nobody ? nobody : top_[upward(base).other];
        }
        std::swap(base, rival);
    }
    const int first = links_.size(), blossom = nodes_.size();
    for (int node = top_[edge.own]; node != base; node = links_.back().node) {
        links_.push_back({top_[upward(node).other], upward(node).reversed()});
    }
    std::reverse(links_.begin() + first, links_.end());
    links_.push_back({top_[edge.own], edge});
    for (int node = top_[edge.other]; node != base; node = top_[upward(node).other]) {
        links_.push_back({node, upward(node)});
    }
    const int size = links_.size() - first;
    nodes_.push_back({.mate = nodes_[base].mate, .up = {}, .first = first, .size = size});
    label(blossom, outer);
    for (const Link& link : std::span(links_).subspan(first)) {
        Node& child = nodes_[link.node];
        if (child.rate == inner) scan(link.node);
        child.dual += child.rate * now_;
        child.rate = 0;
        child.parent = blossom;
    }
}

int Matcher::child_with(int blossom, int vertex) const {
    while (nodes_[vertex].parent != blossom) vertex = nodes_[vertex].parent;
    int place = 0;
    while (links_[nodes_[blossom].first + place].node != vertex) ++place;
    return place;
}

// The tree goes round the cycle the way that has an even length. The other children pair up.
void Matcher::expand(int blossom) {
    const Node old = nodes_[blossom];
    nodes_[blossom].rate = 0;
    const int entry = child_with(blossom, old.up.own), size = old.size;
    const int ahead = (child_with(blossom, old.mate.own) - entry + size) % size;
    const bool forward = ahead % 2 == 0;
    const int last = forward ? ahead : size - ahead;
    const auto link = [&](int k) { return links_[old.first + (entry + (forward ? k : size - k)) % size]; };
    const auto onward = [&](int k) { return forward ? link(k).next : link(k + 1).next.reversed(); };
    for (int k = 0; k < size; ++k) {
        Node& child = nodes_[link(k).node];
        const bool leads = k % 2 == (k > last);
        child.parent = nobody;
        child.up = k ? onward(k - 1).reversed() : old.up;
        child.mate = k == last ? old.mate : leads ? onward(k) : child.up;
        label(link(k).node, k > last ? 0 : leads ? inner : outer);
    }
    for (int k = 1; k < last; k += 2) scan(link(k).node);
}

}  // namespace failfast::gaps
