#include "moves.hpp"

#include <numeric>
#include <stdexcept>

namespace failfast {
namespace {

// None of these changes a mean, and the variance for each decoder call is flat around them.
// How many of the faults that matter a proposal touches, on average:
constexpr double scattered = 0.7, slid = 1.2, regrown = 3;
// The share of all columns in a window:
constexpr double narrowest_window = 0.05, widest_window = 0.4;
// The steps in one proposal:
constexpr int births_or_deaths = 5, reshapes = 12;

bool has(Indices sorted, Index value) { return std::ranges::binary_search(sorted, value); }

// The lowest value that is in just one of two sorted lists, and whether that is the first.
std::pair<Index, bool> first_difference(Indices a, Indices b) {
    const auto [in_a, in_b] = std::ranges::mismatch(a, b);
    if (in_a == a.end() && in_b == b.end()) return {-1, false};
    const bool from_a = in_b == b.end() || (in_a != a.end() && *in_a < *in_b);
    return {from_a ? *in_a : *in_b, from_a};
}

class Mover {
public:
    Mover(const Noise& noise, Random& random, Set& set)
        : noise_(noise), graph_(noise.graph), random_(random), set_(set) {}

    // Draws about this share of the sites afresh, among the columns from `first` to `last`.
    void refresh(Index first, Index last, double share) {
        Set born = noise_.draw(first, last, share, random_);
        std::erase_if(born, [&](Index column) { return spared(column) || occupies(graph_, set_, column); });
        std::erase_if(set_, [&](Index column) {
            const double hits = noise_.site_hits[column];
            return column >= first && column < last && !spared(column) &&
                   random_.chance(-std::expm1(-share * hits) / std::expm1(hits));
        });
        for (const Index column : born) insert(graph_, set_, column);
    }

    // Columns mostly go by time. A window that misses the core renews many bystanders at once.
    void window() {
        const auto columns = static_cast<double>(graph_.columns());
        const double width = 1 + columns * std::lerp(narrowest_window, widest_window, random_.uniform());
        const double start = (columns + width) * random_.uniform() - width;
        refresh(site_start(start), site_start(start + width), 1);
    }

    // Replaces a fault by one that shares a detector with it.
    void slide() {
        const Index old = pick(set_);
        const Indices before = graph_.detectors[old];
        if (before.empty()) return;
        const Index fresh = graph_.around[pick(before)].draw(random_);
        if (quietly && graph_.effects[old].postselected != graph_.effects[fresh].postselected) return;
        const double back = ratio(std::ssize(before), std::ssize(graph_.detectors[fresh]));
        if (random_.chance(back * tilt(fresh) / tilt(old))) replace({old}, {fresh});
    }

    // Replaces a fault by one that meets the syndrome of the others. The decoder's wrong correction
    // is made of such faults, so this moves along the residual logical without having to know it.
    void regrow() {
        const Index old = pick(set_);
        const std::vector<Index> others = fired_without(old);
        const double back = reach(old, others);
        if (back == 0) return;
        const Index fresh = graph_.around[pick(others)].draw(random_);
        if (random_.chance(back / reach(fresh, others) * tilt(fresh) / tilt(old))) replace({old}, {fresh});
    }

    // Adds a fault that meets the syndrome of the others, or takes one out.
    void birth_or_death() {
        const bool birth = random_.chance(0.5);
        if (set_.empty()) return;
        const Index old = birth ? no_column : pick(set_);
        const std::vector<Index> others = fired_without(old);
        if (others.empty()) return;
        const Index column = birth ? graph_.around[pick(others)].draw(random_) : old;
        const double gain = tilt(column) * ratio(std::ssize(others), weight() + birth);
        if (birth && random_.chance(gain / reach(column, others))) replace({}, {column});
        if (!birth && random_.chance(reach(column, others) / gain)) replace({column}, {});
    }

    // Turns one fault into two with the same effect. The lead is the one of them that flips the
    // first detector of their sum.
    void split() {
        if (set_.empty()) return;
        const Index whole = pick(set_);
        if (graph_.detectors[whole].empty()) return;
        const Index lead = graph_.around[graph_.detectors[whole].front()].draw(random_);
        const Index rest = graph_.column_with(sum(whole, lead));
        if (rest != no_column && random_.chance(split_ratio(whole, lead, rest, weight() + 1)) &&
            findable(whole)) {
            replace({whole}, {lead, rest});
        }
    }

    void merge() {
        if (weight() < 2) return;
        const auto [lead, rest] = pick_two();
        const Index whole = graph_.column_with(sum(lead, rest));
        if (whole != no_column && !graph_.detectors[whole].empty() && findable(rest) &&
            has(graph_.detectors[lead], graph_.detectors[whole].front()) &&
            random_.chance(1 / split_ratio(whole, lead, rest, weight()))) {
            replace({lead, rest}, {whole});
        }
    }

    // Turns two faults into another two with the same effect.
    void exchange() {
        if (weight() < 2) return;
        auto [lead, rest] = pick_two();
        const auto [detector, in_lead] = first_difference(graph_.detectors[lead], graph_.detectors[rest]);
        if (detector < 0) return;
        if (!in_lead) std::swap(lead, rest);
        const Index new_lead = graph_.around[detector].draw(random_);
        const Index new_rest = graph_.column_with(sum(lead, rest) ^ graph_.effects[new_lead]);
        if (new_rest != no_column && findable(rest) &&
            random_.chance(tilt(new_lead) / tilt(lead) * (noise_.odds[new_rest] / noise_.odds[rest]))) {
            replace({lead, rest}, {new_lead, new_rest});
        }
    }

    Index weight() const { return std::ssize(set_); }

    // Whether `refresh` and `slide` keep off the post-selected detectors. Otherwise nearly every
    // proposal that changes many faults would be discarded.
    bool quietly = false;

private:
    bool spared(Index column) const { return quietly && graph_.effects[column].postselected; }

    Index site_start(double position) const {
        const Index column = std::max(static_cast<Index>(position), Index{0});
        if (column >= graph_.columns()) return graph_.columns();
        return std::ranges::lower_bound(graph_.sites, graph_.sites[column]) - graph_.sites.begin();
    }

    // The Hastings ratio of a split that leaves `heavier` faults.
    double split_ratio(Index whole, Index lead, Index rest, Index heavier) const {
        const Line& leads = graph_.around[graph_.detectors[whole].front()];
        return tilt(lead) * ratio(leads.length(), heavier) * (noise_.odds[rest] / noise_.odds[whole]);
    }

    std::vector<Index> fired_without(Index left_out) const {
        std::vector<Index> flipped, fired;
        for (const Index column : set_) {
            const Indices own = graph_.detectors[column];
            if (column != left_out) flipped.insert(flipped.end(), own.begin(), own.end());
        }
        std::ranges::sort(flipped);
        for (const Index detector : flipped) {
            !fired.empty() && fired.back() == detector ? fired.pop_back() : fired.push_back(detector);
        }
        return fired;
    }

    // The chance to draw one copy of the column around a fired detector, summed over those.
    double reach(Index column, Indices fired) const {
        double total = 0;
        for (const Index detector : graph_.detectors[column]) {
            if (has(fired, detector)) total += ratio(1, graph_.around[detector].length());
        }
        return total;
    }

    // Unless a site would then have two faults.
    void replace(std::initializer_list<Index> removed, std::initializer_list<Index> added) {
        Set changed = set_;
        for (const Index column : removed) changed.erase(std::ranges::lower_bound(changed, column));
        if (std::ranges::all_of(added, [&](Index column) { return insert(graph_, changed, column); })) {
            set_ = std::move(changed);
        }
    }

    // Of equal columns, a look-up finds only one; a move that took out another has no way back.
    bool findable(Index column) const { return graph_.column_with(graph_.effects[column]) == column; }

    Index pick(Indices values) { return values[random_.below(std::ssize(values))]; }

    std::pair<Index, Index> pick_two() {
        const Index first = random_.below(weight()), second = random_.below(weight() - 1);
        return {set_[first], set_[second + (second >= first)]};
    }

    // A column's odds, over how often it is proposed.
    double tilt(Index column) const { return noise_.odds[column] / static_cast<double>(graph_.copies[column]); }
    Effect sum(Index a, Index b) const { return graph_.effects[a] ^ graph_.effects[b]; }
    static double ratio(Index a, Index b) { return static_cast<double>(a) / static_cast<double>(b); }

    const Noise& noise_;
    const Graph& graph_;
    Random& random_;
    Set& set_;
};

}  // namespace

Moves::Moves(const Noise& of, std::span<const double> shares, double core) : noise(of), core_(core) {
    if (shares.size() != cumulative_.size() || !(core >= 1)) {
        throw std::invalid_argument("each move needs a share, and the core at least one fault");
    }
    std::partial_sum(shares.begin(), shares.end(), cumulative_.begin());
}

void Moves::propose(Set& set, Random& random) const {
    Mover mover(noise, random, set);
    mover.quietly = random.chance(0.5);
    const auto repeat = [&](Index times, void (Mover::*step)()) {
        while (times-- > 0) (mover.*step)();
    };
    const double per_core = static_cast<double>(mover.weight()) / core_;
    const double drawn = random.uniform() * cumulative_.back();
    switch (std::ranges::upper_bound(cumulative_, drawn) - cumulative_.begin()) {
        case 0: return mover.refresh(0, noise.graph.columns(), scattered / core_);
        case 1: return mover.window();
        case 2: return repeat(random.poisson(slid * per_core), &Mover::slide);
        case 3: return repeat(random.poisson(regrown * per_core), &Mover::regrow);
        case 4: return repeat(births_or_deaths, &Mover::birth_or_death);
        default: return reshape(set, random);
    }
}

void Moves::reshape(Set& set, Random& random) const {
    Mover mover(noise, random, set);
    for (int step = 0; step < reshapes; ++step) {
        const Index kind = random.below(4);
        kind == 0 ? mover.split() : kind == 1 ? mover.merge() : mover.exchange();
    }
}

}  // namespace failfast
