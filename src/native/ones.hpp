// The bits that are set in a row packed as Stim packs it.
#pragma once

#include <bit>
#include <cstdint>
#include <cstring>
#include <span>

namespace failfast {

// Calls `visit` with the place of each, in rising order. Empty words are passed over.
template <typename Visit>
void for_each_one(std::span<const std::uint8_t> row, Visit visit) {
    static_assert(std::endian::native == std::endian::little);
    for (std::size_t start = 0; start < row.size(); start += 8) {
        std::uint64_t word = 0;
        if (start + 8 <= row.size()) {
            std::memcpy(&word, row.data() + start, 8);
        } else {
            for (std::size_t i = row.size(); i-- > start;) word = word << 8 | row[i];
        }
        for (; word; word &= word - 1) visit(8 * start + std::countr_zero(word));
    }
}

}  // namespace failfast
