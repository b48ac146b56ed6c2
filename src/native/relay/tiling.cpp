#include "tiling.hpp"

#include <algorithm>
#include <map>
#include <numeric>
#include <unordered_set>

namespace failfast::relay {
namespace {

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

// Finds the shifts that take the most columns to other columns, judging by a sample.
class ShiftSearch {
public:
    explicit ShiftSearch(const Checks& checks) : checks_(checks) {
        for (std::uint32_t j = 0; j < checks.columns(); ++j) known_.insert(hash(j, {}, 0));
    }

    Shifts best() const {
        Guess overall;
        for (std::uint32_t base = 3; base <= tile_lanes; ++base) {
            Guess guess;
            for (Digit digit{1, base}; 2 * digit.stride <= checks_.rows; ++digit.stride) {
                consider({digit, {}}, guess);
            }
            const Digit first = guess.shifts.first;
            if (2 * base <= tile_lanes) {
                for (Digit digit{1, 2}; 2 * digit.stride <= checks_.rows; ++digit.stride) {
                    if (!digit.overlaps(first)) consider({first, digit}, guess);
                }
            }
            if (guess.tiles < overall.tiles) overall = guess;
        }
        return overall.shifts;
    }

private:
    static constexpr unsigned samples = 96;

    struct Guess {
        Shifts shifts;
        double tiles = samples;  // that the sampled columns take up
    };

    std::uint64_t hash(std::uint32_t column, Shifts shifts, unsigned by) const {
        std::uint64_t sum = 0;
        for (const auto row : checks_.column(column)) sum += mix(shifts.shifted(row, by));
        return sum;
    }

    void consider(Shifts shifts, Guess& best) const {
        // Give up once the guess is clearly behind: nearly all of them are, after a few columns.
        constexpr double allowance = 4;
        double tiles = 0;
        for (unsigned sample = 0; sample < samples; ++sample) {
            const std::uint32_t column = mix(sample) % checks_.columns();
            unsigned images = 1;
            for (unsigned by = 1; by < shifts.order(); ++by) {
                images += known_.contains(hash(column, shifts, by));
            }
            tiles += 1.0 / images;
            if (tiles > allowance + std::min(best.tiles / samples, 0.6) * sample) return;
        }
        if (tiles < best.tiles) best = {shifts, tiles};
    }

    const Checks& checks_;
    std::unordered_set<std::uint64_t> known_;
};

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

bool has_room(const ColumnTile& tile, const Places& places) {
    if (tile.columns.size() == tile_lanes) return false;
    for (std::size_t edge = 0; edge < places.size(); ++edge) {
        const auto taken = tile.bundles[edge].check_lanes.begin();
        if (std::count(taken, taken + tile.columns.size(), places[edge].lane)) return false;
    }
    return true;
}

void add(ColumnTile& tile, std::uint32_t column, const Places& places) {
    tile.bundles.resize(places.size());
    for (std::size_t edge = 0; edge < places.size(); ++edge) {
        tile.bundles[edge].check_tile = places[edge].tile;
        tile.bundles[edge].check_lanes[tile.columns.size()] = places[edge].lane;
    }
    tile.columns.push_back(column);
}

// Packs columns that touch the same tiles of checks. Shifted copies of a column stay together,
// and each such orbit goes to the first of the latest tiles that has room for all of it.
void pack(std::vector<std::uint32_t>& columns, const std::vector<Shape>& shapes,
          std::vector<ColumnTile>& tiles) {
    constexpr std::size_t look_back = 32;
    const auto by_shape = [&](auto a, auto b) { return shapes[a].relative < shapes[b].relative; };
    std::stable_sort(columns.begin(), columns.end(), by_shape);
    const std::size_t first = tiles.size();
    for (auto orbit = columns.begin(); orbit != columns.end();) {
        const auto end = std::upper_bound(orbit, columns.end(), *orbit, by_shape);
        const auto takes_orbit = [&](const ColumnTile& tile) {
            return tile.columns.size() + (end - orbit) <= tile_lanes &&
                   std::all_of(orbit, end, [&](auto j) { return has_room(tile, shapes[j].actual); });
        };
        const auto latest = tiles.end() - std::min(tiles.size() - first, look_back);
        std::size_t chosen = std::find_if(latest, tiles.end(), takes_orbit) - tiles.begin();
        for (; orbit != end; ++orbit) {
            const Places& places = shapes[*orbit].actual;
            // Only a repeated column can clash with its own orbit.
            if (chosen == tiles.size() || !has_room(tiles[chosen], places)) {
                chosen = tiles.size();
                tiles.emplace_back();
            }
            add(tiles[chosen], *orbit, places);
        }
    }
}

Tiling tile_by(const Checks& checks, Shifts shifts) {
    Tiling tiling;
    for (std::uint32_t row = 0; row < checks.rows; ++row) {
        const std::uint8_t lane = shifts.lane(row);
        const auto tile =
            lane ? tiling.check_places[row - shifts.offset(lane)].tile : tiling.check_tiles++;
        tiling.check_places.push_back({tile, lane});
    }
    std::vector<Shape> shapes;
    std::map<std::vector<std::uint32_t>, std::vector<std::uint32_t>> by_check_tiles;
    for (std::uint32_t j = 0; j < checks.columns(); ++j) {
        Places places;
        for (const auto row : checks.column(j)) places.push_back(tiling.check_places[row]);
        std::sort(places.begin(), places.end());
        std::vector<std::uint32_t> touched;
        for (const Place place : places) touched.push_back(place.tile);
        by_check_tiles[touched].push_back(j);
        shapes.push_back(shape_of(places, shifts));
    }
    for (auto& [touched, columns] : by_check_tiles) pack(columns, shapes, tiling.column_tiles);
    return tiling;
}

}  // namespace

std::size_t Tiling::bundles() const {
    return std::accumulate(column_tiles.begin(), column_tiles.end(), std::size_t{0},
                           [](auto sum, const ColumnTile& t) { return sum + t.bundles.size(); });
}

Tiling tile(const Checks& checks) {
    Tiling consecutive = tile_by(checks, {{1, tile_lanes}, {}});
    if (!checks.columns()) return consecutive;
    Tiling symmetric = tile_by(checks, ShiftSearch(checks).best());
    return std::move(symmetric.bundles() < consecutive.bundles() ? symmetric : consecutive);
}

}  // namespace failfast::relay
