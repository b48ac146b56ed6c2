#include "moves.hpp"

#include <numeric>

namespace failfast {
namespace {

// The share of all columns in a window.
constexpr double narrowest_window = 0.05, widest_window = 0.4;

// A swap's chance to reach the decoder falls by these factors: for each detector past two that it
// changes, if neither fault meets the others, and if a regrown fault meets them just once.
constexpr double per_detector = 0.5, when_alone = 0.2, when_loose = 0.3;

bool has(Indices sorted, Index value) { return std::ranges::binary_search(sorted, value); }

Index shared(Indices few, Indices sorted) {
    return std::ranges::count_if(few, [&](Index value) { return has(sorted, value); });
}

// The lowest value that is in just one of two sorted lists.
std::pair<Index, bool> first_difference(Indices a, Indices b) {
    const auto [in_a, in_b] = std::ranges::mismatch(a, b);
    if (in_a == a.end() && in_b == b.end()) return {-1, false};
    const bool from_a = in_b == b.end() || (in_a != a.end() && *in_a < *in_b);
    return {from_a ? *in_a : *in_b, from_a};
}

class Proposal {
public:
    Proposal(const Graph& graph, const Faults& faults, double odds, double scattered, Random& random,
             Change& change)
        : graph_(graph),
          faults_(faults),
          odds_(odds),
          scattered_(scattered),
          random_(random),
          change_(change) {}

    // Draws the faults in a window of columns afresh. A window that misses the core of the failure
    // renews many bystanders for one decode.
    bool window() {
        const Index columns = std::ssize(graph_.copies), first = random_.below(columns);
        const double share = std::lerp(narrowest_window, widest_window, random_.uniform());
        const Index width = 1 + static_cast<Index>(share * static_cast<double>(columns - 1));
        for (const Index column : faults_.columns) {
            if ((graph_.place[column] - first + columns) % columns < width) {
                change_.removed.push_back(column);
            }
        }
        const double probability = odds_ / (1 + odds_);
        draw_between(first, std::min(first + width, columns), probability);
        draw_between(0, std::max<Index>(first + width - columns, 0), probability);
        return !change_.removed.empty() || !change_.added.empty();
    }

    // Draws a random share of all N faults afresh, which also renews the bystanders of the core.
    bool scatter() {
        const double probability = odds_ / (1 + odds_);
        for (const Index column : faults_.columns) {
            if (random_.chance(scattered_ * (1 - probability))) change_.removed.push_back(column);
        }
        draw_between(0, std::ssize(graph_.copies), scattered_ * probability, true);
        return !change_.removed.empty() || !change_.added.empty();
    }

    // Adds any fault, or takes one out.
    bool birth_or_death() {
        const double expected = odds_ * static_cast<double>(graph_.all.length());
        if (random_.chance(0.5)) {
            return random_.chance(expected / (weight() + 1)) && add(graph_.all.draw(random_));
        }
        if (faults_.columns.empty() || !random_.chance(weight() / expected)) return false;
        change_.removed.push_back(pick(faults_.columns));
        return true;
    }

    // Replaces a fault by one that shares a detector with it.
    bool slide() {
        if (faults_.columns.empty()) return false;
        const Index old = pick(faults_.columns);
        const Indices before = graph_.detectors[old];
        if (before.empty()) return false;
        const Index fresh = graph_.around[pick(before)].draw(random_);
        const Indices after = graph_.detectors[fresh];
        if (fresh == old || !random_.chance(ratio(before.size(), after.size()))) return false;
        const Index changed = std::ssize(before) + std::ssize(after) - 2 * shared(before, after);
        const bool alone = !ties(before, before) && !ties(after, before);
        const double promise = std::pow(per_detector, std::max<Index>(changed - 2, 0));
        return random_.chance(alone ? promise * when_alone : promise) && replace(old, fresh);
    }

    // Replaces a fault by one that meets the syndrome of the others. The decoder's wrong correction
    // is made of such faults, so this moves along the residual logical without having to know it.
    bool regrow() {
        if (faults_.columns.empty()) return false;
        const Index old = pick(faults_.columns);
        const Indices before = graph_.detectors[old];
        if (!ties(before, before)) return false;
        std::vector<Index> others = faults_.fired;
        toggle(others, before);
        const Index fresh = graph_.around[pick(others)].draw(random_);
        const Indices after = graph_.detectors[fresh];
        const bool loose = std::min(ties(before, before), ties(after, before)) < 2;
        return fresh != old && random_.chance(reach(before, others) / reach(after, others)) &&
               random_.chance(loose ? when_loose : 1) && replace(old, fresh);
    }

    // Turns one fault into two with the same effect, or two into one. Of the two, the lead is the
    // one that flips the first detector of their sum.
    bool split_or_merge() { return random_.chance(0.5) ? split() : merge(); }

    // Turns two faults into another two with the same effect.
    bool exchange() {
        if (weight() < 2) return false;
        auto [lead, rest] = pick_two();
        const auto [detector, in_lead] =
            first_difference(graph_.detectors[lead], graph_.detectors[rest]);
        if (detector < 0) return false;
        if (!in_lead) std::swap(lead, rest);
        const Index new_lead = graph_.around[detector].draw(random_);
        const Index new_rest = graph_.column_with(sum(lead, rest) ^ graph_.effects[new_lead]);
        if (new_lead == lead || new_rest == no_column || !findable(rest)) return false;
        change_.removed = {lead, rest};
        return random_.chance(ratio(graph_.copies[new_rest], graph_.copies[rest])) &&
               add(new_lead) && add(new_rest);
    }

private:
    bool split() {
        if (faults_.columns.empty()) return false;
        const Index whole = pick(faults_.columns);
        if (graph_.detectors[whole].empty()) return false;
        const Index lead = graph_.around[graph_.detectors[whole].front()].draw(random_);
        const Index rest = graph_.column_with(sum(whole, lead));
        return rest != no_column && random_.chance(split_ratio(whole, rest, weight() + 1)) &&
               findable(whole) && replace(whole, lead) && add(rest);
    }

    bool merge() {
        if (weight() < 2) return false;
        const auto [lead, rest] = pick_two();
        const Index whole = graph_.column_with(sum(lead, rest));
        if (whole == no_column || graph_.detectors[whole].empty() || !findable(rest) ||
            !has(graph_.detectors[lead], graph_.detectors[whole].front())) {
            return false;
        }
        change_.removed = {lead, rest};
        return random_.chance(1 / split_ratio(whole, rest, weight())) && add(whole);
    }

    // The Hastings ratio of a split that leaves `heavier` faults.
    double split_ratio(Index whole, Index rest, double heavier) const {
        const Line& leads = graph_.around[graph_.detectors[whole].front()];
        return odds_ * ratio(graph_.copies[rest], graph_.copies[whole]) *
               static_cast<double>(leads.length()) / heavier;
    }

    // How many of the detectors are fired by the set without one fault, which flips `without`.
    // A chance that depends alike on the ties of both faults of a swap keeps detailed balance.
    Index ties(Indices detectors, Indices without) const {
        return std::ranges::count_if(detectors, [&](Index detector) {
            return has(faults_.fired, detector) != has(without, detector);
        });
    }

    // In proportion to the chance that `regrow` draws a given fault with these detectors.
    double reach(Indices detectors, Indices fired) const {
        double total = 0;
        for (const Index detector : detectors) {
            if (has(fired, detector)) total += ratio(1, graph_.around[detector].length());
        }
        return total;
    }

    // Adds each fault between two places of the line with this probability.
    void draw_between(Index first, Index last, double probability, bool only_new = false) {
        const Line& line = graph_.all;
        const Index end = line.starts[last];
        for (Index position = line.starts[first];; ++position) {
            position += random_.misses(probability, end - position);
            if (position == end) return;
            const Index place = line.place_of(position), column = line.columns[place];
            if (!only_new || position - line.starts[place] >= faults_.count(column)) {
                change_.added.push_back(column);
            }
        }
    }

    // Adds a random copy of the column, unless that copy is in the set by now.
    bool add(Index column) {
        const Index taken = faults_.count(column) - std::ranges::count(change_.removed, column) +
                            std::ranges::count(change_.added, column);
        change_.added.push_back(column);
        return !taken || random_.below(graph_.copies[column]) >= taken;
    }

    bool replace(Index old, Index fresh) {
        change_.removed.push_back(old);
        return add(fresh);
    }

    // Of equal columns, a look-up finds only one; a move that took out another has no way back.
    bool findable(Index column) const { return graph_.column_with(graph_.effects[column]) == column; }

    Index pick(Indices values) { return values[random_.below(std::ssize(values))]; }

    std::pair<Index, Index> pick_two() {
        const Index first = random_.below(faults_.weight());
        const Index second = random_.below(faults_.weight() - 1);
        return {faults_.columns[first], faults_.columns[second + (second >= first)]};
    }

    Effect sum(Index a, Index b) const { return graph_.effects[a] ^ graph_.effects[b]; }
    double weight() const { return static_cast<double>(faults_.weight()); }
    static double ratio(Index a, Index b) { return static_cast<double>(a) / static_cast<double>(b); }

    const Graph& graph_;
    const Faults& faults_;
    double odds_, scattered_;
    Random& random_;
    Change& change_;
};

constexpr std::array<bool (Proposal::*)(), move_kinds> kinds = {
    &Proposal::window, &Proposal::scatter,        &Proposal::birth_or_death, &Proposal::slide,
    &Proposal::regrow, &Proposal::split_or_merge, &Proposal::exchange};

}  // namespace

Moves::Moves(const Graph& graph, std::span<const double> shares, double scattered)
    : graph_(graph), scattered_(scattered) {
    if (shares.size() != move_kinds) throw std::invalid_argument("each move needs a share");
    std::partial_sum(shares.begin(), shares.end(), cumulative_.begin());
}

bool Moves::propose(const Faults& faults, double odds, Random& random, Change& change) const {
    const double drawn = random.uniform() * cumulative_.back();
    std::size_t kind = move_kinds - 1;
    while (kind > 0 && drawn < cumulative_[kind - 1]) --kind;
    change.clear();
    // The moves are those of independent copies. Refusing a second one at a site conditions them on
    // there being none, which gives the sites' own law.
    const double copy_odds = odds / static_cast<double>(graph_.site_size);
    return (Proposal(graph_, faults, copy_odds, scattered_, random, change).*kinds[kind])() &&
           faults.admits(graph_, change);
}

}  // namespace failfast
