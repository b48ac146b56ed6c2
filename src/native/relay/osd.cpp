#include "osd.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <limits>
#include <utility>

#include "clones.hpp"

namespace failfast::relay {
namespace {

using Word = std::uint64_t;

void add(std::span<Word> sum, std::span<const Word> term) {
    for (std::size_t word = 0; word < sum.size(); ++word) sum[word] ^= term[word];
}

void flip(std::span<Word> bits, std::size_t index) { bits[index / 64] ^= Word{1} << index % 64; }

template <typename Visit>
void for_each_bit(Word bits, std::size_t word, Visit visit) {
    for (; bits; bits &= bits - 1) visit(64 * word + std::countr_zero(bits));
}

}  // namespace

Osd::Osd(const Checks& checks, std::span<const double> costs, std::uint32_t order)
    : checks_(checks),
      costs_(costs),
      order_(order),
      words_((checks.rows + 63) / 64),
      cheapest_(costs.empty() ? 0 : std::ranges::min(costs)),
      basis_(checks.rows) {}

// By posterior and then by index: a radix sort on the leading bits, and then each run of equals.
void Osd::rank(std::span<const double> posteriors) {
    constexpr unsigned digit = 11, lowest = 64 - 3 * digit, digits = 1 << digit;
    ranked_.resize(posteriors.size());
    spare_.resize(posteriors.size());
    for (std::uint32_t column = 0; column < posteriors.size(); ++column) {
        const auto bits = std::bit_cast<std::uint64_t>(posteriors[column] + 0.0);
        ranked_[column] = {bits >> 63 ? ~bits : bits | Word{1} << 63, column};
    }
    for (unsigned shift = lowest; shift < 64 && ranked_.size() > digits / 4; shift += digit) {
        std::array<std::uint32_t, digits> places{};
        for (const Ranked& each : ranked_) ++places[each.key >> shift & (digits - 1)];
        std::uint32_t total = 0;
        for (auto& place : places) total += std::exchange(place, total);
        for (const Ranked& each : ranked_) spare_[places[each.key >> shift & (digits - 1)]++] = each;
        ranked_.swap(spare_);
    }
    if (ranked_.size() <= digits / 4) return std::sort(ranked_.begin(), ranked_.end());
    for (auto first = ranked_.begin(), last = first; first != ranked_.end(); first = last) {
        while (last != ranked_.end() && last->key >> lowest == first->key >> lowest) ++last;
        if (last - first > 1) std::sort(first, last);
    }
}

FAILFAST_VECTORISED void Osd::eliminate() {
    images_.assign(checks_.rows * words_, 0);
    is_open_.assign(words_, 0);
    for (std::uint32_t row = 0; row < checks_.rows; ++row) {
        flip(line(images_, row), row);
        flip(is_open_, row);
    }
    open_rows_ = images_;
    outside_.clear();
    for (const Ranked& each : ranked_) {
        sum_.assign(words_, 0);
        add_image(checks_.column(each.column));
        std::size_t word = 0;
        while (word < words_ && !(sum_[word] & is_open_[word])) ++word;
        if (word == words_) outside_.push_back(each.column);
        else pivot_on(64 * word + std::countr_zero(sum_[word] & is_open_[word]), each.column);
    }
}

// Adds this row to each other row in which the column's image, `sum_`, has a one.
void Osd::pivot_on(std::uint32_t row, std::uint32_t column) {
    basis_[row] = column;
    flip(is_open_, row);
    flip(sum_, row);
    const auto pivot = line(open_rows_, row);
    for (std::size_t word = 0; word < words_; ++word) {
        for_each_bit(pivot[word], word, [&](auto unit) { add(line(images_, unit), sum_); });
        for_each_bit(sum_[word] & is_open_[word], word,
                     [&](auto other) { add(line(open_rows_, other), pivot); });
    }
}

void Osd::add_image(std::span<const std::uint32_t> rows) {
    for (const auto row : rows) add(sum_, line(images_, row));
}

// Costs are added in the order of the columns, so that rounding decides ties as it does in ldpc.
FAILFAST_VECTORISED void Osd::consider(std::initializer_list<std::uint32_t> outside) {
    sum_ = solution_;
    for (const auto column : outside) add_image(checks_.column(column));
    const double bound = least_cost_ * (1 + 1e-9);
    std::size_t size = outside.size();
    for (const Word word : sum_) size += std::popcount(word);
    if (size * cheapest_ > bound) return;
    double cost = 0;
    for (const auto column : outside) cost += costs_[column];
    for (std::size_t word = 0; word < words_; ++word) {
        for_each_bit(sum_[word], word, [&](auto row) { cost += costs_[basis_[row]]; });
    }
    if (cost > bound) return;
    candidate_ = outside;
    for (std::size_t word = 0; word < words_; ++word) {
        for_each_bit(sum_[word], word, [&](auto row) { candidate_.push_back(basis_[row]); });
    }
    std::ranges::sort(candidate_);
    cost = 0;
    for (const auto column : candidate_) cost += costs_[column];
    if (cost >= least_cost_) return;
    least_cost_ = cost;
    best_ = candidate_;
}

std::vector<std::uint32_t> Osd::decode(std::span<const std::uint8_t> packed_syndrome,
                                       std::span<const double> posteriors) {
    rank(posteriors);
    eliminate();
    sum_.assign(words_, 0);
    for (std::uint32_t row = 0; row < checks_.rows; ++row) {
        if (packed_syndrome[row / 8] >> row % 8 & 1) add(sum_, line(images_, row));
    }
    for (std::size_t word = 0; word < words_; ++word) sum_[word] &= ~is_open_[word];
    solution_ = sum_;
    least_cost_ = std::numeric_limits<double>::infinity();
    consider({});
    if (!order_) return best_;
    for (const auto column : outside_) consider({column});
    const std::size_t paired = std::min<std::size_t>(order_, outside_.size());
    for (std::size_t i = 0; i < paired; ++i) {
        for (std::size_t j = i + 1; j < paired; ++j) consider({outside_[i], outside_[j]});
    }
    return best_;
}

}  // namespace failfast::relay
