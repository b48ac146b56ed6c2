// The look-up table for the last levels of the decision tree.
#pragma once

#include <bit>

#include "sparse.hpp"

namespace failfast {

// For each r up to `depth`, a Bloom filter of the syndromes of at most r columns. It may accept a
// syndrome that needs more columns but never refuses one that does not, so pruning by it is safe.
class SyndromeTable {
public:
    SyndromeTable(const std::vector<std::uint64_t>& keys, int depth) {
        double sets = 1, choices = 1;
        for (int r = 1; r <= depth; ++r) {
            choices *= std::max(0.0, keys.size() + 1.0 - r) / r;
            sets += choices;
            filters_.emplace_back(std::bit_ceil(static_cast<std::size_t>(sets / 6) + 64));
            fill(filters_.back(), keys, 0, r);
        }
    }

    int depth() const { return static_cast<int>(filters_.size()); }

    bool may_cancel(std::uint64_t key, int columns) const {
        if (columns <= 0) return columns == 0 && key == 0;
        if (columns > depth()) return true;
        const Filter& filter = filters_[columns - 1];
        return (filter[key & (filter.size() - 1)] & bits(key)) == bits(key);
    }

    void prefetch(std::uint64_t key, int columns) const {
        if (columns < 1 || columns > depth()) return;
        const Filter& filter = filters_[columns - 1];
        __builtin_prefetch(&filter[key & (filter.size() - 1)]);
    }

private:
    using Filter = std::vector<std::uint64_t>;

    static std::uint64_t bits(std::uint64_t key) {
        constexpr std::uint64_t one = 1;
        return one << (key >> 58) | one << (key >> 52 & 63) | one << (key >> 46 & 63) |
               one << (key >> 40 & 63);
    }

    static void fill(Filter& filter, std::span<const std::uint64_t> keys, std::uint64_t sum,
                     int columns) {
        filter[sum & (filter.size() - 1)] |= bits(sum);
        if (columns == 1) {
            const std::size_t mask = filter.size() - 1;
            for (const auto key : keys) filter[(sum ^ key) & mask] |= bits(sum ^ key);
            return;
        }
        for (std::size_t i = 0; i < keys.size(); ++i) {
            fill(filter, keys.subspan(i + 1), sum ^ keys[i], columns - 1);
        }
    }

    std::vector<Filter> filters_;
};

}  // namespace failfast
