// Packs checks and columns into tiles of eight, so that vector code can work on a single shot.
//
// The columns of one tile touch the same tiles of checks, each at a lane of its own, so eight
// messages move by one load and one shuffle. Any matrix can be tiled. The tiles fill up if the
// matrix repeats itself, in time or in space. The tiling decides the speed, never the answer.
#pragma once

#include <array>

#include "checks.hpp"

namespace failfast::relay {

constexpr unsigned tile_lanes = 8;

// One edge of each column of a tile.
struct Bundle {
    std::uint32_t check_tile;
    std::array<std::uint8_t, tile_lanes> check_lanes;  // by the lane of the column
};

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
