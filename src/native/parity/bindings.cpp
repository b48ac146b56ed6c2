// A sparse binary matrix times a batch of fault sets or of packed rows, and the sets within others.
#include <numeric>
#include <stdexcept>

#include "arrays.hpp"
#include "held.hpp"
#include "ones.hpp"

namespace failfast {
namespace {

using Indices = InArray<std::int64_t>;

std::span<const std::int64_t> slice(const Indices& starts, const Indices& values, std::int64_t i) {
    if (i < 0 || i + 1 >= std::ssize(view(starts))) throw std::out_of_range("no such column");
    const std::int64_t begin = starts.data()[i], end = starts.data()[i + 1];
    if (begin < 0 || end < begin || end > std::ssize(view(values))) {
        throw std::out_of_range("offsets do not match their values");
    }
    return view(values).subspan(begin, end - begin);
}

void flip(std::uint8_t* out, std::size_t rows, std::span<const std::int64_t> column) {
    for (const std::size_t row : column) {
        if (row >= rows) throw std::out_of_range("no such row");
        out[row / 8] ^= 1 << (row % 8);
    }
}

OutArray<std::uint8_t> times(std::size_t rows, Indices indptr, Indices indices, InArray<std::uint8_t, 2> given) {
    const std::size_t shots = given.shape(0), width = given.shape(1), bytes = (rows + 7) / 8;
    std::vector<std::uint8_t> packed(shots * bytes);
    for (std::size_t shot = 0; shot < shots; ++shot) {
        std::uint8_t* out = packed.data() + shot * bytes;
        for_each_one(view(given).subspan(shot * width, width), [&](std::size_t column) {
            if (column + 1 < indptr.size()) flip(out, rows, slice(indptr, indices, column));
        });
    }
    return to_numpy(std::move(packed), {shots, bytes});
}

OutArray<std::uint8_t> flips(std::size_t rows, Indices indptr, Indices indices, Indices offsets,
                             Indices columns) {
    const std::size_t shots = offsets.size() ? offsets.size() - 1 : 0, bytes = (rows + 7) / 8;
    std::vector<std::uint8_t> packed(shots * bytes);
    for (std::size_t shot = 0; shot < shots; ++shot) {
        std::uint8_t* out = packed.data() + shot * bytes;
        for (const std::int64_t column : slice(offsets, columns, shot)) {
            flip(out, rows, slice(indptr, indices, column));
        }
    }
    return to_numpy(std::move(packed), {shots, bytes});
}

OutArray<std::int64_t> lexical_order(Indices offsets, Indices columns) {
    std::vector<Set> sets;
    for (std::size_t i = 1; i < offsets.size(); ++i) sets.push_back(slice(offsets, columns, i - 1));
    std::vector<std::int64_t> order(sets.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, std::ranges::lexicographical_compare, [&](std::int64_t i) { return sets[i]; });
    return to_numpy(std::move(order));
}

OutArray<double> held_sums(Indices starts, Indices listed, InArray<double> values, Indices offsets, Indices columns) {
    std::vector<Listed> list(values.size());
    for (std::size_t i = 0; i < list.size(); ++i) {
        list[i] = {slice(starts, listed, i), values.data()[i]};
        if (i && std::ranges::lexicographical_compare(list[i].columns, list[i - 1].columns)) {
            throw std::invalid_argument("the listed sets are out of order");
        }
    }
    std::vector<double> sums;
    for (std::size_t i = 1; i < offsets.size(); ++i) sums.push_back(held_sum(list, slice(offsets, columns, i - 1)));
    return to_numpy(std::move(sums));
}

}  // namespace
}  // namespace failfast

NB_MODULE(parity, module) {
    module.def("flips", &failfast::flips);
    module.def("held_sums", &failfast::held_sums);
    module.def("lexical_order", &failfast::lexical_order);
    module.def("times", &failfast::times);
}
