// The check matrix, and the hash that stands in for random numbers throughout the decoder.
#pragma once

#include <cstdint>
#include <numeric>
#include <span>
#include <vector>

namespace failfast::relay {

// Compressed columns, each with its rows in increasing order.
struct Checks {
    std::uint32_t rows = 0;
    std::vector<std::uint32_t> starts{0}, indices;

    std::uint32_t columns() const { return starts.size() - 1; }
    std::span<const std::uint32_t> column(std::uint32_t j) const {
        return std::span(indices).subspan(starts[j], starts[j + 1] - starts[j]);
    }

    Checks transposed() const {
        Checks other{.rows = columns(), .starts = std::vector<std::uint32_t>(rows + 1), .indices = indices};
        for (const auto row : indices) ++other.starts[row];
        std::partial_sum(other.starts.begin(), other.starts.end(), other.starts.begin());
        for (std::uint32_t j = columns(); j-- > 0;) {
            for (const auto row : column(j)) other.indices[--other.starts[row]] = j;
        }
        return other;
    }
};

// One step of SplitMix64.
constexpr std::uint64_t mix(std::uint64_t x) {
    x += 0x9e3779b97f4a7c15;
    x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9;
    x = (x ^ x >> 27) * 0x94d049bb133111eb;
    return x ^ x >> 31;
}

}  // namespace failfast::relay
