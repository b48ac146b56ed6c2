// The course of each shot through the legs of Relay.
#include <algorithm>
#include <cstring>
#include <limits>

#include "relay.hpp"

namespace failfast::relay {
namespace {

// Shots that have stalled wait for others, until there are so many.
constexpr std::size_t most_waiting = 256;

}  // namespace

template <typename Value>
Relay<Value>::Worker::Worker(const Relay& relay, const Priors& priors, Patience patience)
    : relay_(relay),
      priors_(priors),
      patience_(patience),
      syndrome_(relay.schedule_.check_lanes),
      messages_(relay.schedule_.message_lanes),
      bound_(relay.at_rows_, priors.costs) {}

template <typename Value>
Correction Relay<Value>::Worker::decode(std::span<const std::uint8_t> packed_syndrome) {
    for (begin(packed_syndrome); !is_over(shot_);) run_leg(shot_);
    return shot_.best;
}

template <typename Value>
std::vector<Correction> Relay<Value>::Worker::decode(std::span<const std::uint8_t> packed_syndromes,
                                                     std::size_t shots,
                                                     const std::function<void(std::uint64_t)>& heed) {
    const std::size_t bytes = (relay_.checks_.rows + 7) / 8;
    std::vector<Correction> found(shots);
    std::vector<Shot> waiting;
    const std::size_t enough = relay_.fewest_in_lockstep_ <= most_waiting ? most_waiting : 1;
    for (std::size_t row = 0; row < shots; ++row) {
        begin(packed_syndromes.subspan(row * bytes, bytes));
        while (!is_over(shot_) && !shot_.stalled) heed(run_leg(shot_));
        if (is_over(shot_)) found[row] = std::move(shot_.best);
        else waiting.emplace_back(shot_).row = row;
        if (waiting.size() < enough && row + 1 < shots) continue;
        finish(waiting, heed);
        for (Shot& shot : waiting) found[shot.row] = std::move(shot.best);
        waiting.clear();
    }
    return found;
}

// Leg by leg while there are enough for the lockstep, and then shot by shot.
template <typename Value>
void Relay<Value>::Worker::finish(std::vector<Shot>& shots, const std::function<void(std::uint64_t)>& heed) {
    const std::size_t width = relay_.sweeps_.tiles_per_vector * tile_lanes, fewest = relay_.fewest_in_lockstep_;
    std::vector<Shot*> going, crowd;
    for (Shot& shot : shots) going.push_back(&shot);
    for (std::uint32_t leg = 1; going.size() >= fewest; ++leg) {
        const auto may_join = [&](const Shot* shot) {
            const std::uint64_t end = shot->best.iterations + relay_.settings_.leg_iterations;
            return shot->stalled && end <= patience_.value_or(end);
        };
        crowd.clear();
        for (Shot* shot : going) {
            if (shot->leg != leg) continue;
            if (may_join(shot)) crowd.push_back(shot);
            else heed(run_leg(*shot));
        }
        for (std::span rest(crowd); !rest.empty();) {
            const std::size_t count = rest.size() < fewest ? 1 : std::min(rest.size(), width);
            heed(count > 1 ? run_leg(rest.first(count)) : run_leg(*rest.front()));
            rest = rest.subspan(count);
        }
        std::erase_if(going, [&](const Shot* shot) { return is_over(*shot); });
    }
    for (Shot* shot : going) {
        while (!is_over(*shot)) heed(run_leg(*shot));
    }
}

template <typename Value>
std::vector<double> Relay<Value>::Worker::posteriors() const {
    std::vector<double> by_column(relay_.checks_.columns());
    for (std::size_t position = 0; position < shot_.posteriors.size(); ++position) {
        const auto column = relay_.schedule_.column_at[position];
        if (column != Schedule::spare) by_column[column] = shot_.posteriors[position];
    }
    return by_column;
}

template <typename Value>
void Relay<Value>::Worker::begin(std::span<const std::uint8_t> packed_syndrome) {
    Shot& shot = shot_;
    shot.fired.clear();
    for (std::size_t byte = 0; byte < packed_syndrome.size(); ++byte) {
        for (unsigned bits = packed_syndrome[byte]; bits; bits &= bits - 1) {
            const std::uint32_t row = 8 * byte + __builtin_ctz(bits);
            if (row < relay_.checks_.rows) shot.fired.push_back(row);
        }
    }
    shot.fingerprint = fingerprint_of(shot.fired);
    shot.best = {.columns = {}, .valid = shot.fired.empty(), .settled = shot.fired.empty()};
    shot.leg = shot.solutions = shot.stalled = 0;
    if (!shot.best.valid) shot.posteriors = priors_.by_position;
}

template <typename Value>
bool Relay<Value>::Worker::is_over(const Shot& shot) const {
    if (patience_ && (shot.solutions || shot.best.iterations == *patience_)) return true;
    return shot.best.settled || shot.leg > relay_.settings_.legs;
}

template <typename Value>
std::span<const Value> Relay<Value>::Worker::strengths(std::uint32_t leg) {
    if (leg < relay_.early_strengths_.size()) return relay_.early_strengths_[leg];
    relay_.fill_strengths(leg, strengths_);
    return strengths_;
}

template <typename Value>
std::uint64_t Relay<Value>::Worker::run_leg(Shot& shot) {
    const Sweeps<Value>& sweeps = relay_.sweeps_;
    const Schedule& schedule = relay_.schedule_;
    Beliefs<Value> beliefs{
        .limit = priors_.limit,
        .scaling = 1,
        .syndrome = syndrome_.data(),
        .priors = priors_.by_position.data(),
        .strengths = strengths(shot.leg).data(),
        .fingerprints = relay_.fingerprints_.data(),
        .posteriors = shot.posteriors.data(),
        .messages = messages_.data(),
    };
    const auto mark = [&](BitsOf<Value> bits) {
        for (const auto row : shot.fired) syndrome_[schedule.check_positions[row]] = bits;
    };
    mark(std::numeric_limits<BitsOf<Value>>::min());
    std::uint64_t most = shot.leg ? relay_.settings_.leg_iterations : relay_.settings_.first_iterations;
    most = std::min(most, patience_.value_or(-1) - shot.best.iterations);
    sweeps.restart_checks(schedule.checks, beliefs, priors_.opening_messages.data());
    std::uint32_t iteration = 0;
    bool converged = false;
    for (; iteration < most && !converged; ++iteration) {
        beliefs.scaling = scaling_in(iteration, relay_.settings_);
        if (iteration) sweeps.update_checks(schedule.checks, beliefs);
        converged = sweeps.update_columns(schedule.columns, beliefs) == shot.fingerprint && has_solution(shot);
    }
    mark(0);
    shot.best.iterations += iteration;
    end_leg(shot, converged);
    return iteration * relay_.message_lanes();
}

template <typename Value>
std::uint64_t Relay<Value>::Worker::run_leg(std::span<Shot* const> shots) {
    if constexpr (std::is_integral_v<Value>) {
        if (!lockstep_) {
            lockstep_.emplace(relay_.checks_, relay_.schedule_, relay_.sweeps_, priors_.limit,
                              priors_.by_position, relay_.fingerprints_);
        }
        std::vector<Lockstep::Lane> lanes;
        for (Shot* shot : shots) lanes.push_back({shot->fired, shot->fingerprint, shot->posteriors});
        lockstep_->run_leg(lanes, strengths(shots.front()->leg), relay_.settings_.leg_iterations,
                           [&](std::size_t lane) { return has_solution(*shots[lane]); });
        for (std::size_t lane = 0; lane < lanes.size(); ++lane) {
            shots[lane]->best.iterations += lanes[lane].iterations;
            if (lanes[lane].converged) read_decision(*shots[lane]);
            end_leg(*shots[lane], lanes[lane].converged);
        }
    }
    return shots.size() * relay_.settings_.leg_iterations * relay_.message_lanes();
}

// If it has converged, `decision_` is its solution.
template <typename Value>
void Relay<Value>::Worker::end_leg(Shot& shot, bool converged) {
    Correction& best = shot.best;
    shot.stalled = !converged;
    if (shot.leg++ && !converged) return;
    if (!converged) read_decision(shot);  // the answer if no leg converges
    std::int64_t cost = 0;
    for (const auto column : decision_) cost += priors_.costs[column];
    best.settled = converged && ++shot.solutions == relay_.settings_.solutions;
    if (best.valid && cost >= shot.least_cost) return;
    shot.least_cost = cost;
    best.columns = decision_;
    std::ranges::sort(best.columns);
    best.valid = converged;
    // No later solution can replace one that is proven to be the likeliest.
    if (converged && !best.settled && !patience_) best.settled = cost == bound_(shot.fired);
}

// Lists the columns with a negative posterior. They are few, so whole tiles are skipped.
template <typename Value>
void Relay<Value>::Worker::read_decision(const Shot& shot) {
    constexpr std::uint64_t signs = sizeof(Value) == 2 ? 0x8000800080008000 : 0x8000000080000000;
    decision_.clear();
    const Value* const posteriors = shot.posteriors.data();
    for (std::size_t start = 0, end = shot.posteriors.size(); start < end; start += tile_lanes) {
        std::uint64_t words[sizeof(Value)], any = 0;
        std::memcpy(words, posteriors + start, sizeof words);
        for (const auto word : words) any |= word;
        if (!(any & signs)) continue;
        unsigned lanes = 0;
        for (unsigned lane = 0; lane < tile_lanes; ++lane) {
            lanes |= unsigned(posteriors[start + lane] < 0) << lane;
        }
        for (; lanes; lanes &= lanes - 1) {
            decision_.push_back(relay_.schedule_.column_at[start + __builtin_ctz(lanes)]);
        }
    }
}

template <typename Value>
bool Relay<Value>::Worker::has_solution(const Shot& shot) {
    read_decision(shot);
    residual_.assign(relay_.checks_.rows / 64 + 1, 0);
    const auto flip = [&](std::span<const std::uint32_t> rows) {
        for (const auto row : rows) residual_[row / 64] ^= std::uint64_t{1} << row % 64;
    };
    flip(shot.fired);
    for (const auto column : decision_) flip(relay_.checks_.column(column));
    return std::all_of(residual_.begin(), residual_.end(), [](auto word) { return !word; });
}

template class Relay<std::int16_t>::Worker;
template class Relay<float>::Worker;

}  // namespace failfast::relay
