#include "beam.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <numeric>
#include <stdexcept>

namespace failfast {
namespace {

// A partial core whose weight is under this share of the sum so far, divided by the width, goes
// on only by chance. That ends the search, and adds far less variance than the beam itself does.
constexpr double kNegligible = 0.1;
constexpr double kUnderflow = 1e-290;

}  // namespace

Beam::Beam(Lists checks, Lists actions, Index detectors, Index observables)
    : detectors_(detectors), rows_(detectors + observables), effects_(checks.size()) {
    if (detectors < 0 || observables < 0 || checks.size() != actions.size()) {
        throw std::invalid_argument("checks and actions do not match");
    }
    std::vector<Index> degrees(detectors), order(detectors), rank(detectors);
    for (const std::int64_t row : checks.values) ++degrees.at(row);
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, {}, [&](Index row) { return degrees[row]; });
    for (Index i = 0; i < detectors; ++i) rank[order[i]] = i;
    candidates_.resize(detectors + 1);
    for (Index column = 0; column < std::ssize(effects_); ++column) {
        for (const std::int64_t row : checks[column]) {
            effects_[column].push_back(rank[row]);
            candidates_[rank[row]].push_back(column);
        }
        for (const std::int64_t row : actions[column]) {
            if (row < 0 || row >= observables) throw std::out_of_range("no such observable");
            effects_[column].push_back(detectors + static_cast<Index>(row));
        }
        if (!actions[column].empty()) candidates_.back().push_back(column);
        std::ranges::sort(effects_[column]);
    }
}

Index Beam::pivot_of(const Rows& rows) const {
    return rows.empty() ? detectors_ : std::min(rows.front(), detectors_);
}

Beam::Partial Beam::extended(const Partial& partial, Index column) const {
    Partial next{{}, partial.columns, partial.pivots, partial.weight, partial.boost};
    std::ranges::set_symmetric_difference(partial.rows, effects_[column],
                                          std::back_inserter(next.rows));
    next.columns.push_back(column);
    next.pivots.push_back(pivot_of(partial.rows));
    return next;
}

// The children of all partial cores of one size, thinned by priority sampling: those with the
// highest merit over a uniform number stay, and their weights make up for the others.
class Beam::Level {
public:
    Level(const Beam& beam, Doubles odds, Doubles appeals, std::size_t width, double promise,
          double sought, std::uint64_t seed)
        : beam_(beam),
          odds_(odds),
          appeals_(appeals),
          width_(width),
          sought_(sought),
          random_(seed),
          is_set_(beam.rows_),
          closed_until_(beam.detectors_ + 1, -1),
          promises_(beam.detectors_ + 1, 1.0) {
        for (std::size_t i = 1; i < promises_.size(); ++i) {
            promises_[i] = std::max(promises_[i - 1] * promise, 1e-12);
        }
    }

    std::vector<Partial> grow(const std::vector<Partial>& partials, Found& found) {
        children_.clear();
        threshold_ = 0;
        for (Index i = 0; i < std::ssize(partials); ++i) expand(partials[i], i, found);
        thin();
        std::vector<Partial> next;
        const double negligible = kNegligible * std::min(sum_, sought_);
        const double least = std::max(negligible / static_cast<double>(width_), kUnderflow);
        for (const Child& child : children_) {
            const double weight = child.weight * std::max(threshold_ / child.merit, 1.0);
            if (!random_.chance(weight / least)) continue;
            next.push_back(beam_.extended(partials[child.parent], child.column));
            next.back().weight = std::max(weight, least);
            next.back().boost *= appeals_[child.column] / odds_[child.column];
        }
        return next;
    }

private:
    void expand(const Partial& partial, Index index, Found& found) {
        Index fired = 0;
        for (const Index row : partial.rows) {
            is_set_[row] = 1;
            fired += row < beam_.detectors_;
        }
        for (std::size_t i = 0; i < partial.pivots.size(); ++i) {
            closed_until_[partial.pivots[i]] = partial.columns[i];
        }
        const auto& candidates = beam_.candidates_[beam_.pivot_of(partial.rows)];
        for (const Index column : candidates) offer(partial, index, column, fired, found);
        found.steps += std::ssize(candidates);
        for (const Index row : partial.rows) is_set_[row] = 0;
        for (const Index pivot : partial.pivots) closed_until_[pivot] = -1;
    }

    // A column is closed once it, or a later one, has been taken at any of its pivots.
    void offer(const Partial& partial, Index index, Index column, Index fired, Found& found) {
        Index flipped = static_cast<Index>(partial.rows.size()) - fired;
        bool closed = false;
        for (const Index row : beam_.effects_[column]) {
            (row < beam_.detectors_ ? fired : flipped) += 1 - 2 * is_set_[row];
            closed |= column <= closed_until_[std::min(row, beam_.detectors_)];
        }
        if (closed) return;
        const double weight = partial.weight * odds_[column];
        if (!fired && flipped) {
            std::ranges::copy(partial.columns, std::back_inserter(found.columns));
            found.columns.push_back(column);
            found.offsets.push_back(std::ssize(found.columns));
            found.weights.push_back(weight);
            sum_ += weight;
            return;
        }
        // A harmless set must begin again, which promises less than any firing detector does.
        const double appeal = partial.weight * partial.boost * appeals_[column];
        const double merit = appeal * promises_[fired ? fired : beam_.detectors_];
        const double uniform = 1 - random_.uniform();
        if (merit <= threshold_ * uniform) return;
        children_.push_back({merit / uniform, merit, weight, index, column});
        if (children_.size() > 2 * width_ + 16) thin();
    }

    void thin() {
        if (children_.size() <= width_) return;
        const auto cut = children_.begin() + static_cast<std::ptrdiff_t>(width_);
        scratch_.clear();
        for (const Child& child : children_) scratch_.push_back(child.priority);
        const auto nth = scratch_.begin() + (cut - children_.begin());
        std::ranges::nth_element(scratch_, nth, std::greater<>());
        threshold_ = *nth;
        // This keeps the order, so that the draws do not depend on the standard library.
        std::erase_if(children_, [&](const Child& child) { return child.priority <= threshold_; });
    }

    const Beam& beam_;
    Doubles odds_, appeals_;
    std::size_t width_;
    double sought_;
    Random random_;
    std::vector<Index> is_set_, closed_until_;
    std::vector<double> promises_, scratch_;
    std::vector<Child> children_;
    double threshold_ = 0, sum_ = 0;
};

Found Beam::search(Doubles odds, Doubles appeals, std::int64_t width, double promise,
                   double sought, std::uint64_t seed) const {
    if (odds.size() != effects_.size() || appeals.size() != odds.size() || width < 1 ||
        !(promise > 0)) {
        throw std::invalid_argument("expected odds for each column, a width and a promise");
    }
    Level level(*this, odds, appeals, width, promise, sought, seed);
    Found found;
    std::vector<Partial> partials(1);
    while (!partials.empty()) partials = level.grow(partials, found);
    return found;
}

std::vector<std::int64_t> Beam::core_of(Ints columns) const {
    Partial partial;
    while (partial.rows.empty() || partial.rows.front() < detectors_) {
        const auto& candidates = candidates_[pivot_of(partial.rows)];
        const auto next = std::ranges::find_if(columns, [&](std::int64_t column) {
            return std::ranges::binary_search(candidates, column) &&
                   std::ranges::find(partial.columns, column) == partial.columns.end();
        });
        if (next == columns.end()) return {};
        partial = extended(partial, static_cast<Index>(*next));
    }
    return {partial.columns.begin(), partial.columns.end()};
}

std::vector<std::int64_t> Beam::rarest_core_of(Ints columns, Doubles odds) const {
    std::vector<std::int64_t> left(columns.begin(), columns.end()), rarest;
    double least = HUGE_VAL;
    for (auto core = core_of(left); !core.empty(); core = core_of(left)) {
        double log_odds = 0;
        for (const std::int64_t column : core) {
            log_odds += std::log(odds[column]);
            std::erase(left, column);
        }
        if (log_odds < least) least = log_odds, rarest = core;
    }
    return rarest;
}

}  // namespace failfast
