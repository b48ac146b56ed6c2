// Packs checks and columns into tiles of eight, so that vector code can work on a single shot.
//
// The messages of a bundle move by one load and one shuffle. Any matrix can be tiled, and the
// bundles fill up if it repeats itself in time or in space. The tiling decides the speed, never
// the answer.
#pragma once

#include <array>

#include "checks.hpp"

namespace failfast::relay {

constexpr unsigned tile_lanes = 8;

// Edges between a tile of columns and a tile of checks, no two at the same column or check.
struct Bundle {
    std::uint32_t check_tile;
    std::uint8_t checks = 0;                              // a bit for each lane with an edge
    std::array<std::uint8_t, tile_lanes> column_lanes{};  // by the lane of the check
};

// Either every bundle has eight edges, or the last lane holds no column.
struct ColumnTile {
    std::vector<std::uint32_t> columns;
    std::vector<Bundle> bundles;
};

struct Place {
    std::uint32_t tile;
    std::uint8_t lane;
    auto operator<=>(const Place&) const = default;
};

struct Tiling {
    std::uint32_t check_tiles = 0;
    std::vector<Place> check_places;
    std::vector<ColumnTile> column_tiles;

    std::size_t bundles() const;
};

Tiling tile(const Checks& checks);

}  // namespace failfast::relay
