// Finds a symmetry of a check matrix in the numbering of its rows.
#pragma once

#include "checks.hpp"

namespace failfast::relay {

// Heavier columns are left out of the searches for a good tiling, which they would slow down.
constexpr std::size_t max_searched_degree = 32;

// A digit of a row's number.
struct Digit {
    std::uint32_t stride = 1, base = 1;

    std::uint32_t of(std::uint32_t row) const { return row / stride % base; }
    bool overlaps(Digit other) const {
        return stride % (other.stride * other.base) && other.stride % (stride * base);
    }
};

// A guess at a symmetry: cyclic shifts of two digits. Rows that differ only there share a tile.
struct Shifts {
    Digit first, second;

    unsigned order() const { return first.base * second.base; }
    unsigned lane(std::uint32_t row) const { return first.of(row) + first.base * second.of(row); }
    std::uint32_t offset(unsigned lane) const {
        return lane % first.base * first.stride + lane / first.base * second.stride;
    }
    // The lane that `to` moves to, under the shift that moves `from` to lane 0.
    unsigned relative(unsigned to, unsigned from) const {
        const unsigned a = first.base, b = second.base;
        return (to + a - from % a) % a + a * ((to / a + b - from / a) % b);
    }
    std::uint32_t shifted(std::uint32_t row, unsigned by) const {
        const unsigned at = lane(row);
        return row - offset(at) + offset(relative(at, by));
    }
};

// The shifts of at most this order that take the most columns to other columns.
Shifts find_shifts(const Checks& checks, unsigned max_order);

}  // namespace failfast::relay
