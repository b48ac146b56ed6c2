#include "graph.hpp"

#include <algorithm>

#include "clones.hpp"

namespace failfast::gaps {
namespace {

// One pass of Bellman and Ford's algorithm over the nodes that have changed, for all sources.
FAILFAST_VECTORISED bool sweep(int nodes, bool forward, const int* starts, const Part::Arc* arcs,
                               const Length* lengths, Part::Lanes* reached, std::uint8_t* is_changed) {
    typedef Length Half __attribute__((vector_size(sizeof(Part::Lanes) / 2), may_alias));
    typedef std::uint64_t Words __attribute__((vector_size(sizeof(Half))));
    bool has_worked = false;
    for (int k = 0; k < nodes; ++k) {
        const int node = forward ? k : nodes - 1 - k;
        if (!is_changed[node]) continue;
        is_changed[node] = false;
        has_worked = true;
        const Half* own = reinterpret_cast<Half*>(reached + node);
        const Half low = own[0], high = own[1];
        for (const Part::Arc *arc = arcs + starts[node], *end = arcs + starts[node + 1]; arc < end; ++arc) {
            Half* other = reinterpret_cast<Half*>(reached + arc->node);
            const Half was_low = other[0], was_high = other[1];
            const Half by_low = low + lengths[arc->edge], by_high = high + lengths[arc->edge];
            other[0] = by_low < was_low ? by_low : was_low;
            other[1] = by_high < was_high ? by_high : was_high;
            const Words gained = Words((other[0] ^ was_low) | (other[1] ^ was_high));
            is_changed[arc->node] |= (gained[0] | gained[1] | gained[2] | gained[3]) != 0;
        }
    }
    return has_worked;
}

}  // namespace

Part::Part(int nodes, std::vector<Edge> edges, std::vector<std::vector<bool>> is_far, bool tabulates)
    : nodes_(nodes), edges_(std::move(edges)), is_far_(std::move(is_far)), rows_(tabulates * nodes) {
    std::vector<std::vector<Arc>> at(nodes);
    double total = 1;
    for (int index = 0; const auto& [first, second, weight] : edges_) {
        total += weight;
        if (second < 0) exits_.push_back(index);
        else at[first].push_back({second, index}), at[second].push_back({first, index});
        ++index;
    }
    starts_.push_back(0);
    for (const auto& own : at) {
        arcs_.insert(arcs_.end(), own.begin(), own.end());
        starts_.push_back(arcs_.size());
    }
    // A first, coarse look finds how far a node can be from a side.
    weigh(total);
    Length furthest = 0;
    for (const Sides& sides : sides_) {
        furthest = std::max({furthest, std::ranges::max(sides.near), std::ranges::max(sides.far)});
    }
    weigh(1 + unit_ * (furthest + nodes));
}

// Weights are rounded edge by edge, so that distances obey the triangle inequality exactly.
Length Part::rounded(double weight) const {
    return 2 * Length(std::min(weight / unit_, double(longest)) / 2 + 0.5);
}

// Two events that are further apart than `longest` are then sooner matched through the boundary.
void Part::weigh(double bound) {
    unit_ = 4 * bound / longest;
    lengths_.clear();
    for (const Edge& edge : edges_) lengths_.push_back(rounded(edge.weight));
    sides_ = find_sides();
}

void Part::clear() {
    Lanes unseen;
    unseen.fill(longest);
    reached_.assign(nodes_, unseen);
    is_changed_.assign(nodes_, false);
}

void Part::start(int node, int lane, Length length) {
    reached_[node][lane] = std::min(reached_[node][lane], length);
    is_changed_[node] = true;
}

void Part::spread() {
    bool forward = true;
    while (sweep(nodes_, forward, starts_.data(), arcs_.data(), lengths_.data(), reached_.data(),
                 is_changed_.data())) {
        forward = !forward;
    }
}

auto Part::find_sides() -> std::vector<Sides> {
    std::vector<Sides> found;
    while (found.size() < is_far_.size()) {
        const int pairs = std::min<std::size_t>(lanes / 2, is_far_.size() - found.size());
        clear();
        for (int pair = 0; pair < pairs; ++pair) {
            const auto& is_far = is_far_[found.size() + pair];
            for (const int edge : exits_) start(edges_[edge].first, 2 * pair + is_far[edge], lengths_[edge]);
        }
        spread();
        for (int pair = 0; pair < pairs; ++pair) {
            Sides& sides = found.emplace_back(Sides{{}, {}, longest});
            for (const Lanes& own : reached_) {
                sides.near.push_back(own[2 * pair]);
                sides.far.push_back(own[2 * pair + 1]);
                sides.across = std::min(sides.across, own[2 * pair] + own[2 * pair + 1]);
            }
        }
    }
    return found;
}

// This and `search` find the distances from each event to those before it.
void Part::look_up(std::span<const int> events) {
    for (int u = 0; u < distances_.events; ++u) {
        if (rows_[events[u]].lengths.empty()) {
            const int first = events[u] / lanes * lanes, count = std::min(lanes, nodes_ - first);
            clear();
            for (int lane = 0; lane < count; ++lane) start(first + lane, lane, 0);
            spread();
            for (int lane = 0; lane < count; ++lane) keep_row(first + lane, lane);
        }
        const Row& from = rows_[events[u]];
        const Length* lengths = from.lengths.data();
        const unsigned beyond = from.lengths.size() - 1;
        Length* own = distances_.row(u);
        for (int v = 0; v < u; ++v) own[v] = lengths[std::min(unsigned(events[v] - from.first), beyond)];
    }
}

// Two events that both reach one side as soon as each other are never matched, whatever the parity.
// So a row can end where only such nodes are left, and far less of it has to be fetched.
void Part::keep_row(int node, int lane) {
    const auto matters = [&](int other) {
        return std::ranges::any_of(sides_, [&](const Sides& sides) {
            return reached_[other][lane] <
                   std::min(sides.near[node] + sides.near[other], sides.far[node] + sides.far[other]);
        });
    };
    int first = 0, last = nodes_ - 1;
    while (first < node && !matters(first)) ++first;
    while (last > node && !matters(last)) --last;
    Row& row = rows_[node];
    row.first = first;
    row.lengths.reserve(last - first + 2);
    for (int other = first; other <= last; ++other) row.lengths.push_back(reached_[other][lane]);
    row.lengths.push_back(longest);
}

void Part::search(std::span<const int> events) {
    for (int first = 0; first + 1 < distances_.events; first += lanes) {
        const int count = std::min(lanes, distances_.events - first);
        clear();
        for (int lane = 0; lane < count; ++lane) start(events[first + lane], lane, 0);
        spread();
        for (int u = first; u < distances_.events; ++u) {
            std::copy_n(reached_[events[u]].begin(), std::min(count, u - first), distances_.row(u) + first);
        }
    }
}

double Part::match(std::span<const int> events, std::span<const Discount> discounts,
                   std::vector<bool>& is_odd) {
    const int count = events.size();
    distances_.reset(count);
    for (const auto& [edge, weight] : discounts) lengths_[edge] = std::min(lengths_[edge], rounded(weight));
    const auto discounted = discounts.empty() ? std::vector<Sides>() : find_sides();
    if (discounts.empty() && !rows_.empty()) look_up(events);
    else search(events);
    for (const Discount& each : discounts) lengths_[each.edge] = rounded(edges_[each.edge].weight);
    for (int u = 0; u < count; ++u) {
        Length* own = distances_.row(u);
        for (int v = u + 1; v < count; ++v) own[v] = distances_.row(v)[u];
    }
    for (auto* each : {&near_, &far_, &boundary_}) each->resize(count);
    is_odd.clear();
    Length gap = unreachable;
    for (const Sides& sides : discounts.empty() ? sides_ : discounted) {
        for (int v = 0; v < count; ++v) {
            near_[v] = sides.near[events[v]];
            far_[v] = sides.far[events[v]];
            boundary_[v] = std::min(near_[v], far_[v]);
        }
        if (is_odd.empty()) solved_.solve(distances_, boundary_);
        Matcher& matcher = is_odd.size() + 1 == sides_.size() ? solved_ : copy_ = solved_;
        const auto found = matcher.complement(near_, far_, sides.across);
        is_odd.push_back(found.is_odd);
        gap = std::min(gap, found.gap);
    }
    return unit_ * gap;
}

}  // namespace failfast::gaps
