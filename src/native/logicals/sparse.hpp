// Sparse binary matrices and the hashing that the kernels share.
#pragma once

#include <algorithm>
#include <cstdint>
#include <iterator>
#include <span>
#include <vector>

namespace failfast {

using Indices32 = std::vector<int>;

// A binary matrix as the sorted rows of each column.
struct Sparse {
    int rows = 0;
    std::vector<std::size_t> starts{0};
    Indices32 entries;

    int columns() const { return static_cast<int>(starts.size()) - 1; }

    std::span<const int> operator[](int column) const {
        return {entries.data() + starts[column], entries.data() + starts[column + 1]};
    }

    Sparse transposed() const {
        Sparse result{columns(), std::vector<std::size_t>(rows + 1), Indices32(entries.size())};
        for (const int row : entries) ++result.starts[row + 1];
        for (int row = 0; row < rows; ++row) result.starts[row + 1] += result.starts[row];
        auto next = result.starts;
        for (int column = 0; column < columns(); ++column) {
            for (const int row : (*this)[column]) result.entries[next[row]++] = column;
        }
        return result;
    }
};

// The sum over GF(2) of two sorted sets.
inline void add_sets(std::span<const int> a, std::span<const int> b, Indices32& sum) {
    sum.resize(a.size() + b.size());
    const auto end =
        std::set_symmetric_difference(a.begin(), a.end(), b.begin(), b.end(), sum.begin());
    sum.erase(end, sum.end());
}

// SplitMix64's output function.
inline std::uint64_t scramble(std::uint64_t x) {
    x += 0x9e3779b97f4a7c15;
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9;
    x = (x ^ (x >> 27)) * 0x94d049bb133111eb;
    return x ^ (x >> 31);
}

// A linear hash of each column: the key of a sum of columns is the XOR of their keys.
inline std::vector<std::uint64_t> column_keys(const Sparse& matrix, std::uint64_t seed) {
    std::vector<std::uint64_t> keys(matrix.columns());
    for (int column = 0; column < matrix.columns(); ++column) {
        for (const int row : matrix[column]) keys[column] ^= scramble(scramble(seed) + row);
    }
    return keys;
}

}  // namespace failfast
