#include "growth.hpp"

#include <algorithm>
#include <bit>
#include <functional>

namespace failfast::relay {
namespace {

constexpr std::uint32_t nobody = -1;

bool has(const std::vector<std::uint64_t>& bits, std::size_t index) {
    return index / 64 < bits.size() && bits[index / 64] >> index % 64 & 1;
}

void flip(std::vector<std::uint64_t>& bits, std::size_t index) {
    if (index / 64 >= bits.size()) bits.resize(index / 64 + 1);
    bits[index / 64] ^= std::uint64_t{1} << index % 64;
}

void add(std::vector<std::uint64_t>& bits, const std::vector<std::uint64_t>& other) {
    if (other.size() > bits.size()) bits.resize(other.size());
    for (std::size_t word = 0; word < other.size(); ++word) bits[word] ^= other[word];
}

}  // namespace

Correction Growth::decode(std::span<const std::uint8_t> packed_syndrome,
                          std::span<const double> ranks, std::uint64_t patience) {
    owners_.assign(checks_.rows, nobody);
    is_taken_.assign(checks_.columns(), false);
    residual_.assign(row_words_, 0);
    taken_.clear();
    clusters_.clear();
    basis_.clear();
    for (std::uint32_t row = 0; row < checks_.rows; ++row) {
        if (!(packed_syndrome[row / 8] >> row % 8 & 1)) continue;
        flip(residual_, row);
        clusters_.push_back({.parent = std::uint32_t(clusters_.size()), .candidates = {}});
        claim(clusters_.back().parent, row, ranks);
    }
    Correction found{.columns = {}, .valid = false, .settled = false};
    for (auto open = unexplained(); !open.empty(); open = unexplained()) {
        for (const auto cluster : open) {
            if (root(cluster) != cluster) continue;
            if (found.iterations == patience) return found;
            // A merger earlier in this round may have explained it.
            if (grow(cluster, ranks)) ++found.iterations;
            else if (std::ranges::count(unexplained(), cluster)) return found;
        }
    }
    for (std::size_t index = 0; index < taken_.size(); ++index) {
        if (has(residual_, 64 * row_words_ + index)) found.columns.push_back(taken_[index]);
    }
    std::ranges::sort(found.columns);
    found.valid = found.settled = true;
    return found;
}

std::uint32_t Growth::root(std::uint32_t cluster) {
    while (clusters_[cluster].parent != cluster) cluster = clusters_[cluster].parent;
    return cluster;
}

// From the smallest. A sum lies within one cluster, so the residual tells each one's state.
std::vector<std::uint32_t> Growth::unexplained() {
    std::vector<std::uint32_t> open;
    for (std::size_t word = 0; word < row_words_; ++word) {
        for (auto bits = residual_[word]; bits; bits &= bits - 1) {
            open.push_back(root(owners_[64 * word + std::countr_zero(bits)]));
        }
    }
    std::ranges::sort(open, {}, [&](auto each) { return std::pair(clusters_[each].size, each); });
    open.erase(std::unique(open.begin(), open.end()), open.end());
    return open;
}

void Growth::claim(std::uint32_t cluster, std::uint32_t row, std::span<const double> ranks) {
    owners_[row] = cluster;
    auto& heap = clusters_[cluster].candidates;
    for (const auto column : at_rows_.column(row)) {
        heap.emplace_back(ranks[column], column);
        std::ranges::push_heap(heap, std::greater());
    }
}

// False if no column is left.
bool Growth::grow(std::uint32_t cluster, std::span<const double> ranks) {
    std::uint32_t column = nobody;
    for (auto& heap = clusters_[cluster].candidates; column == nobody; heap.pop_back()) {
        if (heap.empty()) return false;
        std::ranges::pop_heap(heap, std::greater());
        if (!is_taken_[heap.back().second]) column = heap.back().second;
    }
    is_taken_[column] = true;
    ++clusters_[cluster].size;
    for (const auto row : checks_.column(column)) {
        if (owners_[row] == nobody) claim(cluster, row, ranks);
        auto other = root(owners_[row]);
        if (other == cluster) continue;
        if (clusters_[other].size > clusters_[cluster].size) std::swap(cluster, other);
        Cluster &large = clusters_[cluster], &small = clusters_[other];
        small.parent = cluster;
        large.size += small.size;
        for (const auto& candidate : small.candidates) {
            large.candidates.push_back(candidate);
            std::ranges::push_heap(large.candidates, std::greater());
        }
    }
    eliminate(column);
    return true;
}

void Growth::eliminate(std::uint32_t column) {
    Bits bits(row_words_);
    for (const auto row : checks_.column(column)) flip(bits, row);
    flip(bits, 64 * row_words_ + taken_.size());
    taken_.push_back(column);
    for (const auto& sum : basis_) {
        if (has(bits, sum.pivot)) add(bits, sum.bits);
    }
    for (std::size_t word = 0; word < row_words_; ++word) {
        if (!bits[word]) continue;
        const std::uint32_t pivot = 64 * word + std::countr_zero(bits[word]);
        if (has(residual_, pivot)) add(residual_, bits);
        basis_.push_back({pivot, std::move(bits)});
        return;
    }
}

}  // namespace failfast::relay
