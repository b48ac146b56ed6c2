#include "schedule.hpp"

#include <algorithm>
#include <map>
#include <numeric>
#include <stdexcept>

namespace failfast::relay {
namespace {

using Shuffle = std::array<std::uint16_t, tile_lanes>;

struct Gather {
    std::uint32_t position;
    Shuffle shuffle;
};

Shuffle uniform(std::uint16_t code) {
    Shuffle shuffle;
    shuffle.fill(code);
    return shuffle;
}

// Puts tiles of like degree side by side. Tiles past the end of `degrees` fill the last vector.
class Vectors {
public:
    Vectors(std::vector<std::uint32_t> degrees, unsigned width) : width_(width) {
        degrees.resize((degrees.size() + width - 1) / width * width);
        order_.resize(degrees.size());
        std::iota(order_.begin(), order_.end(), 0);
        std::stable_sort(order_.begin(), order_.end(),
                         [&](auto a, auto b) { return degrees[a] > degrees[b]; });
        ranks_.resize(degrees.size());
        for (std::size_t rank = 0; rank < order_.size(); ++rank) {
            ranks_[order_[rank]] = rank;
            if (rank % width == 0) starts_.push_back(starts_.back() + degrees[order_[rank]]);
        }
        if (std::max(lanes(), gathered_lanes()) >> 31) throw std::length_error("too many edges");
    }

    std::size_t tiles() const { return order_.size(); }
    std::size_t lanes() const { return tiles() * tile_lanes; }
    std::size_t gathered_lanes() const { return starts_.back() * width_ * tile_lanes; }
    std::uint32_t position(std::uint32_t tile) const { return ranks_[tile] * tile_lanes; }
    // Where a tile's n-th gather lands, if all gathers are stored in order.
    std::uint32_t gathered_position(std::uint32_t tile, std::uint32_t n) const {
        return ((starts_[ranks_[tile] / width_] + n) * width_ + ranks_[tile] % width_) * tile_lanes;
    }

    Side side(const std::vector<std::vector<Gather>>& gathers, const Gather& nothing) const {
        Side side;
        std::map<std::vector<std::uint16_t>, std::uint32_t> known;
        for (std::size_t vector = 0; vector + 1 < starts_.size(); ++vector) {
            const std::uint32_t degree = starts_[vector + 1] - starts_[vector];
            if (side.runs.empty() || side.runs.back().degree != degree) {
                side.runs.push_back({0, degree});
            }
            ++side.runs.back().vectors;
            for (std::uint32_t n = 0; n < degree; ++n) {
                std::vector<std::uint16_t> shuffle;
                for (const auto tile : std::span(order_).subspan(vector * width_, width_)) {
                    const Gather& gather = n < gathers[tile].size() ? gathers[tile][n] : nothing;
                    side.links.push_back(gather.position);
                    shuffle.insert(shuffle.end(), gather.shuffle.begin(), gather.shuffle.end());
                }
                const auto [entry, is_new] = known.try_emplace(shuffle, side.shuffles.size());
                if (is_new) side.shuffles.insert(side.shuffles.end(), shuffle.begin(), shuffle.end());
                side.links.push_back(entry->second);
            }
        }
        return side;
    }

private:
    unsigned width_;
    std::vector<std::uint32_t> order_, ranks_;
    std::vector<std::size_t> starts_{0};
};

}  // namespace

Schedule::Schedule(const Tiling& tiling, unsigned tiles_per_vector) {
    std::vector<std::uint32_t> check_degrees(tiling.check_tiles), column_degrees;
    for (const ColumnTile& tile : tiling.column_tiles) {
        column_degrees.push_back(tile.bundles.size());
        for (const Bundle& bundle : tile.bundles) ++check_degrees[bundle.check_tile];
    }
    const std::uint32_t spare_tile = column_degrees.size();
    column_degrees.push_back(0);
    const Vectors of_checks(check_degrees, tiles_per_vector);
    const Vectors of_columns(column_degrees, tiles_per_vector);

    std::vector<std::vector<Gather>> by_check(of_checks.tiles()), by_column(of_columns.tiles());
    column_at.assign(of_columns.lanes(), spare);
    for (std::uint32_t t = 0; t < spare_tile; ++t) {
        const auto& [members, bundles] = tiling.column_tiles[t];
        std::copy(members.begin(), members.end(), column_at.begin() + of_columns.position(t));
        for (const auto& [tile, present, lanes] : bundles) {
            // A check without an edge here listens to the last lane, which is then spare.
            Gather posteriors{of_columns.position(t), uniform(take_lane(tile_lanes - 1))};
            Gather messages{of_checks.gathered_position(tile, by_check[tile].size()),
                            uniform(clear_lane)};
            for (unsigned check = 0; check < tile_lanes; ++check) {
                if (!(present >> check & 1)) continue;
                posteriors.shuffle[check] = take_lane(lanes[check]);
                messages.shuffle[lanes[check]] = take_lane(check);
            }
            by_check[tile].push_back(posteriors);
            by_column[t].push_back(messages);
        }
    }
    checks = of_checks.side(by_check, {of_columns.position(spare_tile), uniform(take_lane(0))});
    columns = of_columns.side(by_column, {0, uniform(clear_lane)});
    for (const auto [tile, lane] : tiling.check_places) {
        check_positions.push_back(of_checks.position(tile) + lane);
    }
    check_lanes = of_checks.lanes();
    message_lanes = of_checks.gathered_lanes();
}

}  // namespace failfast::relay
