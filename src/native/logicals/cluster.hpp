// A growing set of columns, and the choice of how to grow it.
#pragma once

#include <array>
#include <limits>

#include "sparse.hpp"

namespace failfast {

struct Problem {
    Problem(Sparse checks_, Sparse actions_)
        : checks(std::move(checks_)), actions(std::move(actions_)), touching(checks.transposed()) {}

    Sparse checks, actions;
    Sparse touching;  // For each detector, its columns.
};

class Cluster {
public:
    Cluster(const Problem& problem, int largest)
        : banned(problem.checks.columns()),
          problem_(problem),
          fired_(largest + 2),
          options_(largest + 2),
          cover_(problem.checks.columns()) {}

    Indices32 chosen;
    std::vector<char> banned;

    void push(int column) {
        add_sets(fired(), problem_.checks[column], fired_[chosen.size() + 1]);
        chosen.push_back(column);
    }
    void pop() { chosen.pop_back(); }
    int size() const { return static_cast<int>(chosen.size()); }
    const Indices32& fired() const { return fired_[chosen.size()]; }

    // Tries each column with its earlier siblings banned.
    template <typename Visit>
    void try_each(std::span<const int> options, Visit visit) {
        for (const int column : options) {
            banned[column] = 1;
            visit(column);
        }
        for (const int column : options) banned[column] = 0;
    }

    // The free columns of the fired detector that has the fewest columns.
    Indices32& quick_options(std::int64_t& steps) {
        std::span<const int> best = problem_.touching[fired().front()];
        for (const int detector : fired()) {
            const auto columns = problem_.touching[detector];
            if (columns.size() < best.size()) best = columns;
        }
        Indices32& options = options_[chosen.size()];
        options.resize(best.size());
        std::size_t count = 0;
        for (const int column : best) {
            options[count] = column;
            count += !banned[column];
        }
        options.resize(count);
        steps += 2 * (best.size() + fired().size());
        return options;
    }

    // Columns of which every completion by at most `remaining` free, allowed columns holds one.
    //
    // A completion covers the fired detectors. Give each of them a price, such that no column
    // covers more than one unit: a feasible point of the dual of the covering problem. Then a
    // completion has at least the total price plus the unspent room of each of its columns.
    template <typename Allowed>
    Indices32& options(int remaining, std::int64_t& steps, Allowed allowed) {
        Indices32& options = options_[chosen.size()];
        options.clear();
        if (!gather(steps, allowed)) return options;
        const std::int64_t spare = std::int64_t{remaining} * kUnit - total_price();
        if (spare >= 0) {
            for (const int column : narrowest(spare)) {
                if (fits(column, spare, steps, allowed)) options.push_back(column);
            }
        }
        for (std::size_t i = 0; i < ends_.back(); ++i) cover_[free_[i]].room = kUnit;
        return options;
    }

private:
    static constexpr int kUnit = 720720;  // Divisible by 1 to 16.

    struct Cover {
        int unpriced = 0;  // Fired detectors of this column that have no price yet.
        int room = kUnit;
    };

    std::span<const int> gathered(std::size_t i) const {
        return {free_.data() + ends_[i], free_.data() + ends_[i + 1]};
    }

    // Lists the usable columns of each fired detector; false if one has none.
    template <typename Allowed>
    bool gather(std::int64_t& steps, Allowed allowed) {
        ends_.assign(1, 0);
        std::size_t count = 0;
        for (const int detector : fired()) {
            const auto columns = problem_.touching[detector];
            if (free_.size() < count + columns.size()) free_.resize(2 * (count + columns.size()));
            for (const int column : columns) {
                free_[count] = column;
                count += !banned[column] & allowed(column);
            }
            steps += columns.size() + 4;
            if (count == ends_.back()) return false;
            ends_.push_back(count);
        }
        for (std::size_t i = 0; i < count; ++i) ++cover_[free_[i]].unpriced;
        steps += 2 * count;
        return true;
    }

    // The columns of the fired detector that has the fewest within the bound.
    std::span<const int> narrowest(std::int64_t spare) const {
        const auto viable = [&](int column) { return cover_[column].room <= spare; };
        std::ptrdiff_t fewest = std::numeric_limits<std::ptrdiff_t>::max();
        std::size_t best = 0;
        for (std::size_t i = 0; i + 1 < ends_.size(); ++i) {
            const auto count = spare >= kUnit ? std::ssize(gathered(i))
                                              : std::ranges::count_if(gathered(i), viable);
            if (count < fewest) fewest = count, best = i;
        }
        return gathered(best);
    }

    // Whether the bound still holds once the detectors that `column` would fire have prices too.
    template <typename Allowed>
    bool fits(int column, std::int64_t spare, std::int64_t& steps, Allowed allowed) {
        const auto detectors = problem_.checks[column];
        spare -= cover_[column].room;
        if (spare >= std::ssize(detectors) * kUnit - kUnit) return true;
        charged_.clear();
        for (const int detector : detectors) {
            if (spare < 0) break;
            if (std::ranges::binary_search(fired(), detector)) continue;
            const auto others = problem_.touching[detector];
            int price = kUnit;
            for (const int other : others) {
                const bool usable = (other != column) & !banned[other] & allowed(other);
                price = std::min(price, usable ? cover_[other].room : kUnit);
            }
            steps += others.size() + 8;
            if (price == 0) continue;
            for (const int other : others) cover_[other].room -= price;
            charged_.emplace_back(detector, price);
            spare -= price;
        }
        for (const auto& [detector, price] : charged_) {
            for (const int other : problem_.touching[detector]) cover_[other].room += price;
        }
        return spare >= 0;
    }

    std::int64_t total_price() {
        // Rounded down, so that the prices stay feasible.
        static constexpr auto kInverse = [] {
            std::array<std::int64_t, 64> inverse{};
            for (int n = 1; n < 63; ++n) inverse[n] = (std::int64_t{1} << 30) / n;
            return inverse;
        }();
        std::int64_t total = 0;
        for (std::size_t i = 0; i + 1 < ends_.size(); ++i) {
            std::int64_t scaled = std::int64_t{kUnit} << 30;
            for (const int column : gathered(i)) {
                const Cover& cover = cover_[column];
                scaled = std::min(scaled, cover.room * kInverse[std::min(cover.unpriced, 63)]);
            }
            const int price = static_cast<int>(scaled >> 30);
            for (const int column : gathered(i)) {
                cover_[column] = {cover_[column].unpriced - 1, cover_[column].room - price};
            }
            total += price;
        }
        return total;
    }

    const Problem& problem_;
    std::vector<Indices32> fired_, options_;  // For each size of the cluster.
    std::vector<Cover> cover_;
    Indices32 free_;
    std::vector<std::size_t> ends_;
    std::vector<std::pair<int, int>> charged_;
};

}  // namespace failfast
