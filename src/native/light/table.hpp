// The lightest set of a few columns that has a given syndrome.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <iterator>
#include <limits>
#include <numeric>
#include <random>
#include <span>
#include <stdexcept>
#include <vector>

#include "ones.hpp"

namespace failfast {

// One fault of any explanation flips the first detector that fires, so trying the columns at that
// detector reduces k faults to k - 1. The last is looked up by a linear hash of its detectors.
class LightTable {
   public:
    using Indices = std::span<const std::int64_t>;

    // What the search has found for one syndrome, and its room to work.
    struct Search {
        double weight;
        std::vector<std::int64_t> best, chosen;
        std::vector<std::vector<std::size_t>> left;
    };

    // No two columns may flip the same detectors.
    LightTable(std::size_t rows, Indices indptr, Indices indices, std::span<const double> weights,
               std::size_t depth)
        : depth_(depth), weights_(weights.begin(), weights.end()), rank_(rows), by_row_(rows) {
        if (indptr.size() != weights.size() + 1 || indptr.front() != 0 ||
            indptr.back() != std::ssize(indices) || !std::ranges::is_sorted(indptr) ||
            std::ranges::any_of(indices, [&](std::size_t row) { return row >= rows; })) {
            throw std::invalid_argument("the matrix does not match its rows and weights");
        }
        rank_by_degree(indices);
        std::mt19937_64 random;
        for (std::size_t row = 0; row < rows; ++row) row_marks_.push_back(random());
        slots_.assign(std::bit_ceil(2 * weights.size() + 1), Entry{});
        is_near_.assign(16 * slots_.size(), false);
        for (std::size_t column = 0; column < weights.size(); ++column) {
            add(column, indices.subspan(indptr[column], indptr[column + 1] - indptr[column]));
        }
    }

    std::size_t rows() const { return rank_.size(); }

    // Of equally light sets, one with the fewest columns wins. The weight is infinite if none does.
    void explain(std::span<const std::uint8_t> syndrome, Search& search) const {
        search.weight = std::numeric_limits<double>::infinity();
        search.best.clear();
        search.left.resize(depth_ + 1);
        auto& fired = search.left[0];
        fired.clear();
        for_each_one(syndrome, [&](std::size_t row) {
            if (row < rows()) fired.push_back(rank_[row]);
        });
        if (fired.empty() || fired.size() > depth_ * widest_) return;
        std::ranges::sort(fired);
        const std::uint64_t mark = mark_of(fired);
        complete(search, 0, mark);
        for (std::size_t faults = 2; faults <= depth_; ++faults) extend(search, 0, mark, faults);
    }

   private:
    struct Entry {
        std::uint64_t mark = 0;
        std::int64_t column = -1;
    };

    // Detectors are renumbered so that the first to fire has the fewest columns.
    void rank_by_degree(Indices indices) {
        std::vector<std::size_t> degrees(rows()), order(rows());
        for (const std::int64_t row : indices) ++degrees[row];
        std::iota(order.begin(), order.end(), 0);
        std::ranges::stable_sort(order, {}, [&](std::size_t row) { return degrees[row]; });
        for (std::size_t place = 0; place < rows(); ++place) rank_[order[place]] = place;
    }

    void add(std::int64_t column, Indices detectors) {
        auto& own = by_column_.emplace_back();
        for (const std::int64_t row : detectors) own.push_back(rank_[row]);
        std::ranges::sort(own);
        const Entry entry{mark_of(own), column};
        for (const std::size_t row : own) by_row_[row].push_back(entry);
        slots_[slot_of(entry.mark)] = entry;
        is_near_[entry.mark & (is_near_.size() - 1)] = true;
        widest_ = std::max(widest_, own.size());
        lightest_ = std::min(lightest_, weights_[column]);
    }

    std::uint64_t mark_of(std::span<const std::size_t> detectors) const {
        std::uint64_t mark = 0;
        for (const std::size_t row : detectors) mark ^= row_marks_[row];
        return mark;
    }

    std::size_t slot_of(std::uint64_t mark) const {
        std::size_t slot = mark & (slots_.size() - 1);
        while (slots_[slot].column >= 0 && slots_[slot].mark != mark) slot = (slot + 1) & (slots_.size() - 1);
        return slot;
    }

    // Add `more` faults, at least two, to those chosen.
    void extend(Search& search, double weight, std::uint64_t mark, std::size_t more) const {
        const auto& left = search.left[search.chosen.size()];
        if (left.empty() || left.size() > more * widest_ || weight + 2 * lightest_ >= search.weight) return;
        auto& next = search.left[search.chosen.size() + 1];
        for (const Entry& entry : by_row_[left.front()]) {
            const std::uint64_t rest = mark ^ entry.mark;
            if (more == 2 && !is_near_[rest & (is_near_.size() - 1)]) continue;
            search.chosen.push_back(entry.column);
            if (more == 2) {
                complete(search, weight + weights_[entry.column], rest);
            } else {
                next.clear();
                std::ranges::set_symmetric_difference(left, by_column_[entry.column], std::back_inserter(next));
                extend(search, weight + weights_[entry.column], rest, more - 1);
            }
            search.chosen.pop_back();
        }
    }

    // Add the one column, if there is any, that flips just the detectors that are left.
    void complete(Search& search, double weight, std::uint64_t mark) const {
        const std::int64_t last = slots_[slot_of(mark)].column;
        if (last < 0 || weight + weights_[last] >= search.weight) return;
        search.weight = weight + weights_[last];
        search.best = search.chosen;
        search.best.push_back(last);
    }

    std::size_t depth_, widest_ = 0;
    double lightest_ = std::numeric_limits<double>::infinity();
    std::vector<double> weights_;
    std::vector<std::size_t> rank_;
    std::vector<std::uint64_t> row_marks_;
    std::vector<std::vector<Entry>> by_row_;
    std::vector<std::vector<std::size_t>> by_column_;
    std::vector<Entry> slots_;
    std::vector<bool> is_near_;  // Small enough for the cache, and false for most marks.
};

}  // namespace failfast
