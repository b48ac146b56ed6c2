// Uniform sets of distinct expanded faults, in time proportional to their weight.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <numeric>
#include <span>
#include <vector>

namespace failfast {

// SplitMix64, with Lemire's unbiased reduction to a range.
class UniformIntegers {
   public:
    explicit UniformIntegers(std::uint64_t seed) : state_(seed) {}

    std::uint64_t below(std::uint64_t bound) {
        while (true) {
            const __uint128_t product = static_cast<__uint128_t>(next()) * bound;
            const auto low = static_cast<std::uint64_t>(product);
            if (low >= bound || low >= -bound % bound) return product >> 64;
        }
    }

   private:
    std::uint64_t next() {
        std::uint64_t z = state_ += 0x9e3779b97f4a7c15;
        z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
        z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
        return z ^ (z >> 31);
    }

    std::uint64_t state_;
};

// Floyd's algorithm: one random number for each member, however large the subset.
class SubsetDrawer {
   public:
    explicit SubsetDrawer(std::uint64_t seed) : random_(seed) {}

    void draw(std::int64_t population, std::span<std::int64_t> subset) {
        slots_.assign(std::bit_ceil(4 * subset.size()), kEmpty);
        std::int64_t last = population - std::ssize(subset);
        for (std::int64_t& member : subset) {
            member = static_cast<std::int64_t>(random_.below(last + 1));
            if (!insert(member)) insert(member = last);
            ++last;
        }
    }

   private:
    static constexpr std::int64_t kEmpty = -1;

    bool insert(std::int64_t value) {
        const std::size_t mask = slots_.size() - 1;
        std::size_t slot = value & mask;
        for (; slots_[slot] != kEmpty; slot = (slot + 1) & mask) {
            if (slots_[slot] == value) return false;
        }
        slots_[slot] = value;
        return true;
    }

    UniformIntegers random_;
    std::vector<std::int64_t> slots_;
};

// Sorts numbers that are spread about evenly below a bound, in time proportional to their count.
class SpreadSorter {
   public:
    explicit SpreadSorter(std::int64_t bound) : bits_(std::bit_width<std::uint64_t>(bound)) {}

    std::span<const std::int64_t> sorted(std::span<const std::int64_t> values) {
        const int shift = std::max<int>(bits_ - std::bit_width(values.size()) - 1, 0);
        starts_.assign((std::size_t{1} << (bits_ - shift)) + 1, 0);
        for (const std::int64_t value : values) ++starts_[(value >> shift) + 1];
        std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
        sorted_.resize(values.size());
        for (const std::int64_t value : values) sorted_[starts_[value >> shift]++] = value;
        for (std::size_t i = 1; i < sorted_.size(); ++i) {
            for (std::size_t j = i; j && sorted_[j] < sorted_[j - 1]; --j) std::swap(sorted_[j], sorted_[j - 1]);
        }
        return sorted_;
    }

   private:
    int bits_;
    std::vector<std::size_t> starts_;
    std::vector<std::int64_t> sorted_;
};

// Replaces each expanded index by its column; column j owns offsets[j] up to offsets[j + 1].
// A table of the first column of each block of indices leaves a step or two of search. It has
// no more entries than there are indices, so a small batch does not pay for a large system.
inline void replace_by_columns(std::span<const std::int64_t> offsets,
                               std::span<std::int64_t> indices) {
    const std::uint64_t faults = offsets.back();
    const std::uint64_t blocks = std::min(4 * offsets.size(), indices.size() / 8) + 1;
    const int shift = std::min<int>(std::bit_width(faults / blocks), 62);
    const auto column_of = [&](std::int64_t index, std::int64_t first, std::int64_t last) {
        const auto begin = offsets.begin() + 1;
        return std::upper_bound(begin + first, begin + last, index) - begin;
    };
    const std::int64_t last_column = std::ssize(offsets) - 2;
    std::vector<std::int64_t> starts((faults >> shift) + 2, last_column);
    const bool dense = starts.size() > offsets.size() / 8;
    std::int64_t column = 0;
    for (std::size_t block = 0; block + 1 < starts.size(); ++block) {
        const auto index = static_cast<std::int64_t>(block << shift);
        if (!dense) column = column_of(index, column, last_column);
        while (column < last_column && offsets[column + 1] <= index) ++column;
        starts[block] = column;
    }
    for (std::int64_t& index : indices) {
        index = column_of(index, starts[index >> shift], starts[(index >> shift) + 1]);
    }
}

}  // namespace failfast
