// Ordered statistics decoding with a combination sweep (Roffe et al., arXiv:2005.07016).
#pragma once

#include "checks.hpp"

namespace failfast::relay {

// The likeliest independent columns form a basis, in which the syndrome has one solution. The sweep
// also tries each other column, and each pair among the first `order` of them, and keeps the first
// of the cheapest solutions. An order of 0 has no sweep.
class Osd {
public:
    Osd(const Checks& checks, std::span<const double> costs, std::uint32_t order);

    // The correction's columns. It explains the syndrome if any columns do.
    std::vector<std::uint32_t> decode(std::span<const std::uint8_t> packed_syndrome,
                                      std::span<const double> posteriors);

private:
    using Word = std::uint64_t;
    struct Ranked {
        std::uint64_t key;
        std::uint32_t column;
        auto operator<=>(const Ranked&) const = default;
    };

    void rank(std::span<const double> posteriors);
    void eliminate();
    void pivot_on(std::uint32_t row, std::uint32_t column);
    void add_image(std::span<const std::uint32_t> rows);
    void consider(std::initializer_list<std::uint32_t> outside);
    std::span<Word> line(std::vector<Word>& matrix, std::size_t index) const {
        return std::span(matrix).subspan(index * words_, words_);
    }

    const Checks& checks_;
    std::span<const double> costs_;
    std::uint32_t order_;
    std::size_t words_;
    double cheapest_, least_cost_ = 0;
    std::vector<Ranked> ranked_, spare_;
    // The row operations so far: the image of each unit vector, and the rows without a pivot.
    std::vector<Word> images_, open_rows_;
    std::vector<Word> is_open_, sum_, solution_;
    std::vector<std::uint32_t> basis_, outside_, best_, candidate_;  // `basis_` is by pivot row
};

}  // namespace failfast::relay
