#include "tiling.hpp"

#include <algorithm>
#include <bit>
#include <numeric>

#include "shifts.hpp"

namespace failfast::relay {
namespace {

using Places = std::vector<Place>;

// A column's places, and the same relative to one of them, in an order that shifts leave alone.
struct Shape {
    Places relative, actual;
};

Shape shape_of(const Places& places, Shifts shifts) {
    Shape best;
    for (const Place anchor : places) {
        if (anchor.tile != places.front().tile) break;
        const auto moved = [&](Place place) {
            return Place{place.tile, std::uint8_t(shifts.relative(place.lane, anchor.lane))};
        };
        Shape shape{{}, places};
        std::sort(shape.actual.begin(), shape.actual.end(),
                  [&](Place a, Place b) { return moved(a) < moved(b); });
        for (const Place place : shape.actual) shape.relative.push_back(moved(place));
        if (best.actual.empty() || shape.relative < best.relative) best = std::move(shape);
    }
    return best;
}

// A tile for each orbit of columns under the shifts, the heaviest columns first.
std::vector<ColumnTile> orbits(const std::vector<Shape>& shapes) {
    std::vector<std::uint32_t> columns(shapes.size());
    std::iota(columns.begin(), columns.end(), 0);
    std::stable_sort(columns.begin(), columns.end(), [&](auto i, auto j) {
        const Places &a = shapes[i].relative, &b = shapes[j].relative;
        return a.size() == b.size() ? a < b : a.size() > b.size();
    });
    std::vector<ColumnTile> tiles;
    for (const auto column : columns) {
        const auto& [relative, actual] = shapes[column];
        // Within an orbit, only a repeated column can find its checks taken.
        const bool joins = !tiles.empty() && !actual.empty() &&
                           relative == shapes[tiles.back().columns[0]].relative &&
                           !(tiles.back().bundles[0].checks >> actual[0].lane & 1);
        ColumnTile& tile = joins ? tiles.back() : tiles.emplace_back();
        for (std::size_t edge = 0; edge < actual.size(); ++edge) {
            if (!joins) tile.bundles.push_back({actual[edge].tile});
            tile.bundles[edge].checks |= 1 << actual[edge].lane;
            tile.bundles[edge].column_lanes[actual[edge].lane] = tile.columns.size();
        }
        tile.columns.push_back(column);
    }
    return tiles;
}

// Merges small orbits into tiles whose bundles have room for two thirds of their edges.
class Packer {
public:
    explicit Packer(std::uint32_t check_tiles) : open_(check_tiles) {}

    void add(const ColumnTile& orbit) {
        if (orbit.bundles.size() > max_searched_degree) return tiles.push_back(orbit);
        std::size_t best = tiles.size(), fewest = orbit.bundles.size() / 3 + 1;
        for (const Bundle& bundle : orbit.bundles) {
            for (const auto t : open_[bundle.check_tile]) {
                if (const auto more = extra_bundles(tiles[t], orbit); more < fewest) {
                    best = t;
                    fewest = more;
                }
            }
        }
        if (best == tiles.size()) tiles.emplace_back();
        merge(best, orbit);
    }

    std::vector<ColumnTile> tiles;

private:
    static constexpr std::size_t most_open = 64, impossible = -1;

    // For each bundle of the orbit, one of the tile's that has room for it, or else a new one.
    const std::vector<std::size_t>& hosts(const ColumnTile& tile, const ColumnTile& orbit) {
        hosts_.clear();
        std::size_t next_new = tile.bundles.size();
        for (const Bundle& guest : orbit.bundles) {
            const auto has_room = [&](std::size_t b) {
                return tile.bundles[b].check_tile == guest.check_tile &&
                       !(tile.bundles[b].checks & guest.checks) &&
                       !std::count(hosts_.begin(), hosts_.end(), b);
            };
            std::size_t b = 0;
            while (b < tile.bundles.size() && !has_room(b)) ++b;
            hosts_.push_back(b < tile.bundles.size() ? b : next_new++);
        }
        return hosts_;
    }

    std::size_t extra_bundles(const ColumnTile& tile, const ColumnTile& orbit) {
        const std::size_t columns = tile.columns.size() + orbit.columns.size();
        if (columns > tile_lanes) return impossible;
        const auto& chosen = hosts(tile, orbit);
        const std::size_t had = tile.bundles.size();
        const std::size_t more =
            std::count_if(chosen.begin(), chosen.end(), [&](auto b) { return b >= had; });
        if (columns < tile_lanes) return more;
        const bool no_gaps = std::all_of(tile.bundles.begin(), tile.bundles.end(), [&](auto& b) {
            return std::popcount(b.checks) == std::ssize(tile.columns);
        });
        return no_gaps && !more && had == chosen.size() ? 0 : impossible;
    }

    void merge(std::uint32_t t, const ColumnTile& orbit) {
        ColumnTile& tile = tiles[t];
        const auto& chosen = hosts(tile, orbit);
        for (std::size_t edge = 0; edge < chosen.size(); ++edge) {
            const Bundle& guest = orbit.bundles[edge];
            if (chosen[edge] == tile.bundles.size()) tile.bundles.push_back({guest.check_tile});
            Bundle& host = tile.bundles[chosen[edge]];
            host.checks |= guest.checks;
            for (unsigned lane = 0; lane < tile_lanes; ++lane) {
                if (!(guest.checks >> lane & 1)) continue;
                host.column_lanes[lane] = tile.columns.size() + guest.column_lanes[lane];
            }
        }
        tile.columns.insert(tile.columns.end(), orbit.columns.begin(), orbit.columns.end());
        for (const Bundle& bundle : tile.bundles) {
            auto& open = open_[bundle.check_tile];
            std::erase(open, t);
            if (tile.columns.size() + orbit.columns.size() <= tile_lanes) open.push_back(t);
            if (open.size() > most_open) open.erase(open.begin());
        }
    }

    std::vector<std::vector<std::uint32_t>> open_;  // by check tile: the latest tiles with room
    std::vector<std::size_t> hosts_;
};

Tiling tile_by(const Checks& checks, Shifts shifts) {
    Tiling tiling;
    for (std::uint32_t row = 0; row < checks.rows; ++row) {
        const std::uint8_t lane = shifts.lane(row);
        const auto tile =
            lane ? tiling.check_places[row - shifts.offset(lane)].tile : tiling.check_tiles++;
        tiling.check_places.push_back({tile, lane});
    }
    std::vector<Shape> shapes;
    for (std::uint32_t j = 0; j < checks.columns(); ++j) {
        Places places;
        for (const auto row : checks.column(j)) places.push_back(tiling.check_places[row]);
        std::sort(places.begin(), places.end());
        shapes.push_back(shape_of(places, shifts));
    }
    Packer packer(tiling.check_tiles);
    for (const ColumnTile& orbit : orbits(shapes)) packer.add(orbit);
    tiling.column_tiles = std::move(packer.tiles);
    return tiling;
}

}  // namespace

std::size_t Tiling::bundles() const {
    return std::accumulate(column_tiles.begin(), column_tiles.end(), std::size_t{0},
                           [](auto sum, const ColumnTile& t) { return sum + t.bundles.size(); });
}

Tiling tile(const Checks& checks) {
    Tiling symmetric = tile_by(checks, find_shifts(checks, tile_lanes));
    const double fill = checks.indices.size() / (tile_lanes * (symmetric.bundles() + 1.0));
    if (fill > 0.7) return symmetric;
    Tiling consecutive = tile_by(checks, {{1, tile_lanes}, {}});
    return std::move(symmetric.bundles() < consecutive.bundles() ? symmetric : consecutive);
}

}  // namespace failfast::relay
