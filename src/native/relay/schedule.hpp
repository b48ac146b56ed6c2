// The order in which the sweeps visit a tiling, for vectors of a given number of tiles.
//
// Posteriors are stored by column vector and messages by check vector. A *position* counts lanes
// from the start of such an array. Spare lanes hold a column that is certainly not flipped.
#pragma once

#include <new>

#include "tiling.hpp"

namespace failfast::relay {

template <typename T>
struct CacheAligned {
    using value_type = T;
    static constexpr std::align_val_t alignment{64};

    CacheAligned() = default;
    template <typename U>
    CacheAligned(const CacheAligned<U>&) {}
    T* allocate(std::size_t n) { return static_cast<T*>(::operator new(n * sizeof(T), alignment)); }
    void deallocate(T* data, std::size_t) { ::operator delete(data, alignment); }
    bool operator==(const CacheAligned&) const = default;
};

template <typename T>
using Aligned = std::vector<T, CacheAligned<T>>;

// A shuffle holds, for each lane, the two bytes of a 16-bit lane of the source tile, as the
// processors' byte shuffles want them; or this, to clear the lane.
constexpr std::uint16_t clear_lane = 0x8080;
constexpr std::uint16_t take_lane(unsigned lane) { return 0x0100 + 0x0202 * lane; }
constexpr unsigned lane_taken(std::uint16_t code) { return code >> 1 & 7; }

// Consecutive vectors that gather the same number of times.
struct Run {
    std::uint32_t vectors, degree;
};

// One side of the Tanner graph. For each gather, `links` has the position of each tile to load,
// and then that of the shuffle to apply.
struct Side {
    std::vector<Run> runs;
    std::vector<std::uint32_t> links;
    Aligned<std::uint16_t> shuffles;
};

struct Schedule {
    static constexpr std::uint32_t spare = -1;

    Schedule(const Tiling& tiling, unsigned tiles_per_vector);

    Side checks, columns;
    std::vector<std::uint32_t> check_positions;  // by row
    std::vector<std::uint32_t> column_at;        // by position; a column or `spare`
    std::size_t check_lanes = 0, message_lanes = 0;
};

}  // namespace failfast::relay
