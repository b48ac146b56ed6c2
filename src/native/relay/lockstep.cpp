#include "lockstep.hpp"

#include <algorithm>
#include <limits>
#include <tuple>

namespace failfast::relay {
namespace {

std::size_t widest(const Checks& checks) {
    std::size_t most = 0;
    for (std::uint32_t j = 0; j < checks.columns(); ++j) most = std::max(most, checks.column(j).size());
    return most;
}

}  // namespace

bool Lockstep::suits(const Checks& checks, const Checks& at_rows) {
    return widest(checks) <= Crowd::most_edges && widest(at_rows) < 1 << 15;
}

Lockstep::Lockstep(const Checks& checks, const Schedule& schedule, const Sweeps<std::int16_t>& sweeps,
                   std::int16_t limit, std::span<const std::int16_t> priors,
                   std::span<const std::int16_t> fingerprints)
    : sweeps_(sweeps), width_(sweeps.tiles_per_vector * tile_lanes), limit_(limit),
      openings_(checks.rows, {limit, limit, 0}), flipped_(width_) {
    for (std::uint32_t position = 0; position < schedule.column_at.size(); ++position) {
        if (schedule.column_at[position] != Schedule::spare) positions_.push_back(position);
    }
    // Neighbours follow each other, for the cache, and in runs of one degree, for the branches.
    const auto rows_at = [&](auto position) { return checks.column(schedule.column_at[position]); };
    std::ranges::sort(positions_, {}, [&](auto position) {
        const auto rows = rows_at(position);
        return std::tuple(rows.empty() ? 0 : rows.front(), rows.size(), schedule.column_at[position]);
    });
    std::vector<std::int16_t> ranks(checks.rows);
    for (const auto position : positions_) {
        const auto rows = rows_at(position);
        const std::int16_t prior = priors[position];
        columns_.push_back({prior, 0, fingerprints[position], std::uint16_t(rows.size())});
        for (const auto row : rows) {
            auto& [least, second, rank] = openings_[row];
            if (prior < least) rank = ranks[row];
            edges_.push_back({row * Crowd::fields, ranks[row]++ * 0x10001});
            second = std::min(second, std::max(least, prior));
            least = std::min(least, prior);
        }
    }
    posteriors_.resize(columns_.size() * width_);
    checks_.resize(checks.rows * Crowd::fields * width_);
}

// As if each check had just heard the priors.
void Lockstep::open(std::span<const Lane> lanes) {
    const auto field = [&](std::size_t row, Crowd::Field which) {
        return &checks_[(row * Crowd::fields + which) * width_];
    };
    std::ranges::fill(checks_, 0);
    signs_.assign(posteriors_.size(), 0);
    for (std::size_t row = 0; row < openings_.size(); ++row) {
        std::fill_n(field(row, Crowd::least), width_, openings_[row][0]);
        std::fill_n(field(row, Crowd::second), width_, openings_[row][1]);
        std::fill_n(field(row, Crowd::mark), width_, openings_[row][2]);
    }
    for (std::size_t lane = 0; lane < lanes.size(); ++lane) {
        for (const auto row : lanes[lane].fired) {
            field(row, Crowd::mark)[lane] |= field(row, Crowd::syndrome)[lane] = std::numeric_limits<std::int16_t>::min();
        }
    }
    for (std::size_t j = 0; j < positions_.size(); ++j) {
        for (std::size_t lane = 0; lane < lanes.size(); ++lane) {
            posteriors_[j * width_ + lane] = lanes[lane].posteriors[positions_[j]];
        }
    }
}

void Lockstep::run_leg(std::span<Lane> lanes, std::span<const std::int16_t> strengths,
                       std::uint32_t iterations, const std::function<bool(std::size_t)>& is_valid) {
    open(lanes);
    for (std::size_t j = 0; j < positions_.size(); ++j) columns_[j].strength = strengths[positions_[j]];
    const Crowd crowd{limit_, columns_, edges_.data(), openings_.size(),
                      posteriors_.data(), signs_.data(), checks_.data(), flipped_.data()};
    std::vector<std::size_t> live(lanes.size()), read;
    std::iota(live.begin(), live.end(), 0);
    while (iterations-- > 0 && !live.empty()) {
        sweeps_.update_crowd(crowd);
        const auto matches = [&](auto lane) { return std::uint16_t(flipped_[lane]) == lanes[lane].fingerprint; };
        read.clear();
        for (const auto lane : live) {
            ++lanes[lane].iterations;
            if (!iterations || matches(lane)) read.push_back(lane);
        }
        for (std::size_t j = 0; j < positions_.size() && !read.empty(); ++j) {
            for (const auto lane : read) lanes[lane].posteriors[positions_[j]] = posteriors_[j * width_ + lane];
        }
        std::erase_if(live, [&](auto lane) { return lanes[lane].converged = matches(lane) && is_valid(lane); });
    }
}

}  // namespace failfast::relay
