#include "trails.hpp"

#include <algorithm>
#include <stdexcept>

#include "walks.hpp"

namespace failfast {

bool fires_at_turns(const Graph& graph, Ints steps, std::span<const std::uint8_t> syndrome) {
    if (8 * std::ssize(syndrome) < graph.boundary()) throw std::invalid_argument("too few bits");
    for (std::size_t i = 0; i + 3 < steps.size(); i += 2) {
        if ((steps[i + 1] == kGap) == (steps[i + 3] == kGap)) continue;
        const Index node = graph.arcs.at(steps[i]).head;
        if (node != graph.boundary() && !(syndrome[node / 8] >> (node % 8) & 1)) return false;
    }
    return true;
}

void Trails::add_pairs(Ints pairs) {
    const Index boundary = graph_.boundary();
    for (std::size_t i = 0; i + 1 < pairs.size(); i += 2) {
        const auto [low, high] = std::minmax(pairs[i], pairs[i + 1]);
        if (low < 0 || low >= boundary || high > boundary) throw std::out_of_range("no such node");
        if (graph_.first[low] == graph_.first[low + 1]) continue;
        links_.push_back({{static_cast<Index>(low), static_cast<Index>(high)}, kGap});
    }
}

std::vector<Index> Trails::join(Ints pairs, bool odd) {
    links_.clear();
    partners_.clear();
    add_pairs(pairs);
    std::vector<Gap> gaps;
    for (Index link = 0; link < std::ssize(links_); ++link) {
        odd ^= gaps.emplace_back(fill(2 * link)).flips;
    }
    std::vector<Index> edges;
    for (const Gap& gap : gaps) {
        const bool other = odd && !gap.ways[1].empty();
        odd ^= other;
        for (const Index arc : gap.ways[other]) edges.push_back(graph_.arcs[arc].edge);
    }
    return edges;
}

void Trails::load(Ints columns, Ints pairs) {
    const Index boundary = graph_.boundary();
    links_.clear();
    for (const std::int64_t column : columns) {
        const Index edge = graph_.edge_of_column.at(column);
        if (edge < 0) continue;
        const Index arc = graph_.arc_of_edge[edge];
        links_.push_back({{graph_.tail(arc), graph_.arcs[arc].head}, column});
    }
    add_pairs(pairs);
    std::vector<std::pair<Index, Index>> halves;
    for (Index half = 0; half < 2 * std::ssize(links_); ++half) {
        const Index node = links_[half / 2].ends[half % 2];
        if (node != boundary) halves.emplace_back(node, half);
    }
    std::ranges::sort(halves);
    partners_.assign(2 * links_.size(), -1);
    for (std::size_t i = 0; i < halves.size(); i += 2) {
        if (i + 1 == halves.size() || halves[i].first != halves[i + 1].first) {
            throw std::invalid_argument("the pairs do not match the detectors that fired");
        }
        partners_[halves[i].second] = halves[i + 1].second;
        partners_[halves[i + 1].second] = halves[i].second;
    }
}

// The half-links at which the trail enters each of its links.
std::vector<Index> Trails::trail_through(Index link) const {
    Index start = 2 * link;
    while (partners_[start] >= 0 && (partners_[start] ^ 1) != 2 * link) {
        start = partners_[start] ^ 1;
    }
    std::vector<Index> trail{start};
    for (Index half; (half = partners_[trail.back() ^ 1]) >= 0 && half != start;) {
        trail.push_back(half);
    }
    return trail;
}

// The search always runs from the pair's lower node, so that the ways do not depend on the side
// from which the trail comes.
Trails::Gap Trails::fill(Index half) {
    const Link& pair = links_[half / 2];
    Gap gap{};
    Key limit = kFar - 1;
    search_.start(pair.ends[0]);
    int found = 0;
    for (Index place; found < 2 && (place = search_.settle(limit)) >= 0;) {
        if (place / 2 != pair.ends[1]) continue;
        std::vector<Index>& way = gap.ways[found] = search_.path_back(place);
        if (half % 2 == 0) {
            std::ranges::reverse(way);
        } else {
            for (Index& arc : way) arc = graph_.arcs[arc].reverse;
        }
        if (found++) break;
        gap.flips = place & 1;
        limit = search_.distance(place) + kTieKey;
    }
    if (!found) throw std::invalid_argument("no path joins a matched pair");
    return gap;
}

// Spells a trail out in steps that flip the observable, and returns whether that can be done. If
// a tied gap must take its other way for it, that is the gap with the lowest node.
bool Trails::spell(const std::vector<Index>& trail, Steps& steps) {
    std::vector<Gap> gaps(trail.size());
    bool flips = false;
    Index tied = -1;
    for (Index i = 0; i < std::ssize(trail); ++i) {
        const Link& link = links_[trail[i] / 2];
        if (link.column == kGap) {
            gaps[i] = fill(trail[i]);
            const bool lowest = tied < 0 || link.ends[0] < links_[trail[tied] / 2].ends[0];
            if (!gaps[i].ways[1].empty() && lowest) tied = i;
        } else {
            const Index arc = graph_.arc_of_edge[graph_.edge_of_column[link.column]];
            gaps[i].ways[0] = {trail[i] % 2 ? graph_.arcs[arc].reverse : arc};
            gaps[i].flips = graph_.arcs[arc].flips;
        }
        flips ^= gaps[i].flips;
    }
    steps.clear();
    for (Index i = 0; i < std::ssize(trail); ++i) {
        for (const Index arc : gaps[i].ways[!flips && i == tied]) {
            steps.emplace_back(arc, links_[trail[i] / 2].column);
        }
    }
    return flips || tied >= 0;
}

std::int64_t Trails::count_odd() {
    std::vector<std::uint8_t> seen(links_.size());
    std::int64_t count = 0;
    Steps steps;
    for (Index link = 0; link < std::ssize(links_); ++link) {
        if (seen[link]) continue;
        const std::vector<Index> trail = trail_through(link);
        for (const Index half : trail) seen[half / 2] = 1;
        count += spell(trail, steps);
    }
    return count;
}

bool Trails::has(Ints steps) {
    Steps walk, spelled;
    std::vector<std::int64_t> faults;
    for (std::size_t i = 0; i + 1 < steps.size(); i += 2) {
        walk.emplace_back(steps[i], steps[i + 1]);
        if (steps[i + 1] != kGap) faults.push_back(steps[i + 1]);
    }
    if (faults.empty()) return false;
    const auto first = std::ranges::find(links_, faults[0], &Link::column);
    if (first == links_.end()) return false;
    const std::vector<Index> trail = trail_through(static_cast<Index>(first - links_.begin()));
    std::vector<std::int64_t> along;
    for (const Index half : trail) {
        if (links_[half / 2].column != kGap) along.push_back(links_[half / 2].column);
    }
    if (!std::ranges::is_permutation(along, faults) || !spell(trail, spelled)) return false;
    const auto align = [&](Steps& cycle) {
        std::ranges::rotate(cycle, std::ranges::find(cycle, faults[0], &Steps::value_type::second));
    };
    align(walk);
    align(spelled);
    if (walk == spelled) return true;
    std::ranges::reverse(spelled);
    for (auto& step : spelled) step.first = graph_.arcs[step.first].reverse;
    align(spelled);
    return walk == spelled;
}

}  // namespace failfast
