#include "relay.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>
#include <stdexcept>

namespace failfast::relay {
namespace {

// Legs whose strengths are stored. Later ones are rare and long, and compute their own.
constexpr std::uint32_t early_legs = 32;

std::int32_t fixed_point(double strength) {
    return std::clamp<long>(std::lround(strength * 32768), -32767, 32767);
}

float scaling_in(std::uint32_t iteration, const Settings& settings) {
    return settings.scaling ? settings.scaling : 1 - std::ldexp(0.5f, -int(iteration));
}

std::uint16_t fingerprint_of(std::span<const std::uint32_t> rows) {
    std::uint16_t fingerprint = 0;
    for (const auto row : rows) fingerprint ^= mix(row);
    return fingerprint;
}

// The largest 16-bit message. A posterior less its prior is at most three such limits and one
// for each edge, and must fit.
std::int16_t int16_limit(const Checks& checks) {
    std::size_t degree = 1;
    for (std::uint32_t j = 0; j < checks.columns(); ++j) {
        degree = std::max(degree, checks.column(j).size());
    }
    if (degree > 1000) throw std::invalid_argument("a column is too heavy for 16-bit messages");
    return (32766 / (degree + 3) - 1) | 1;
}

// The weight that the largest message stands for. Min-sum is blind to the scale of the weights.
double int16_range(std::span<const double> weights) {
    std::vector<double> sorted(weights.begin(), weights.end());
    std::sort(sorted.begin(), sorted.end());
    if (sorted.empty() || sorted.back() == 0) return 1;
    return std::max(8 * sorted[sorted.size() / 2], 2 * sorted.back());
}

}  // namespace

LegStrengths::LegStrengths(const Settings& settings, std::uint32_t leg) {
    const std::uint64_t bits = mix(mix(settings.seed) + leg);
    key_ = bits;
    offset_ = bits >> 32;
    low_ = fixed_point(leg ? settings.gamma_low : settings.gamma0);
    choices_ = leg ? fixed_point(settings.gamma_high) - low_ + 1 : 1;
}

template <typename Value>
Relay<Value>::Relay(Checks checks, const Settings& settings, const Sweeps<Value>& sweeps)
    : checks_(std::move(checks)),
      at_rows_(checks_.transposed()),
      settings_(settings),
      sweeps_(sweeps),
      schedule_(tile(checks_), sweeps.tiles_per_vector),
      early_strengths_(std::min(settings.legs, early_legs) + 1) {
    for (const auto column : schedule_.column_at) {
        fingerprints_.push_back(column == Schedule::spare ? 0
                                                          : fingerprint_of(checks_.column(column)));
    }
    for (std::uint32_t leg = 0; leg < early_strengths_.size(); ++leg) {
        fill_strengths(leg, early_strengths_[leg]);
    }
}

template <typename Value>
void Relay<Value>::fill_strengths(std::uint32_t leg, Aligned<Value>& strengths) const {
    constexpr Value unit = std::is_integral_v<Value> ? 1 : 1.0 / 32768;
    const LegStrengths of(settings_, leg);
    strengths.resize(schedule_.column_at.size());
    std::transform(schedule_.column_at.begin(), schedule_.column_at.end(), strengths.begin(),
                   [of](std::uint32_t column) { return Value(of(column) * unit); });
}

template <typename Value>
auto Relay<Value>::priors(std::span<const double> weights) const -> Priors {
    const auto usable = [](double weight) { return 0 <= weight && weight < 1000; };
    if (weights.size() != checks_.columns() || !std::all_of(weights.begin(), weights.end(), usable)) {
        throw std::invalid_argument("each column needs a weight from 0 to 1000");
    }
    Priors priors;
    std::vector<Value> values;
    if constexpr (std::is_integral_v<Value>) {
        priors.limit = int16_limit(checks_);
        const double scale = priors.limit / int16_range(weights);
        for (const double weight : weights) values.push_back(Value(weight * scale) | 1);
    } else {
        priors.limit = 1 << 14;
        values.assign(weights.begin(), weights.end());
    }
    for (const auto column : schedule_.column_at) {
        priors.by_position.push_back(column == Schedule::spare ? 2 * priors.limit + 1
                                                               : values[column]);
    }
    for (const double weight : weights) priors.costs.push_back(std::llround(weight * (1 << 20)));

    priors.opening_messages.resize(schedule_.message_lanes);
    const Aligned<BitsOf<Value>> silent(schedule_.check_lanes);
    sweeps_.update_checks(schedule_.checks,
                          {priors.limit, scaling_in(0, settings_), silent.data(), nullptr, nullptr,
                           nullptr, priors.by_position.data(), priors.opening_messages.data()});
    return priors;
}

template <typename Value>
Relay<Value>::Worker::Worker(const Relay& relay, const Priors& priors)
    : relay_(relay),
      priors_(priors),
      syndrome_(relay.schedule_.check_lanes),
      posteriors_(priors.by_position),
      messages_(relay.schedule_.message_lanes),
      bound_(relay.at_rows_, priors.costs) {}

template <typename Value>
Correction Relay<Value>::Worker::decode(std::span<const std::uint8_t> packed_syndrome,
                                       std::optional<std::uint64_t> patience) {
    load(packed_syndrome);
    Correction best{.columns = {}, .valid = fired_.empty(), .settled = fired_.empty()};
    if (best.valid) return best;
    posteriors_ = priors_.by_position;
    std::int64_t least_cost = std::numeric_limits<std::int64_t>::max(), bound = -1;
    std::uint32_t solutions = 0;
    const Settings& settings = relay_.settings_;
    for (std::uint32_t leg = 0; leg <= settings.legs && !best.settled; ++leg) {
        if (patience && (solutions || best.iterations == *patience)) break;
        if (run_leg(leg, patience.value_or(-1), best.iterations)) {
            best.settled = ++solutions == settings.solutions;
            std::int64_t cost = 0;
            for (const auto column : decision_) cost += priors_.costs[column];
            if (cost >= least_cost) continue;
            least_cost = cost;
            best.columns = decision_;
            best.valid = true;
            if (best.settled || patience) continue;
            // No later solution can replace one that is proven to be the likeliest.
            if (solutions == 1) bound = bound_(fired_);
            best.settled = cost == bound;
        } else if (leg == 0) {
            read_decision();  // the answer if no leg converges
            best.columns = decision_;
        }
    }
    std::sort(best.columns.begin(), best.columns.end());
    return best;
}

template <typename Value>
std::vector<double> Relay<Value>::Worker::posteriors() const {
    std::vector<double> by_column(relay_.checks_.columns());
    for (std::size_t position = 0; position < posteriors_.size(); ++position) {
        const auto column = relay_.schedule_.column_at[position];
        if (column != Schedule::spare) by_column[column] = posteriors_[position];
    }
    return by_column;
}

template <typename Value>
void Relay<Value>::Worker::load(std::span<const std::uint8_t> packed_syndrome) {
    const auto& positions = relay_.schedule_.check_positions;
    for (const auto row : fired_) syndrome_[positions[row]] = 0;
    fired_.clear();
    for (std::size_t byte = 0; byte < packed_syndrome.size(); ++byte) {
        for (unsigned bits = packed_syndrome[byte]; bits; bits &= bits - 1) {
            const std::uint32_t row = 8 * byte + __builtin_ctz(bits);
            if (row < positions.size()) fired_.push_back(row);
        }
    }
    for (const auto row : fired_) {
        syndrome_[positions[row]] = std::numeric_limits<BitsOf<Value>>::min();
    }
    fingerprint_ = fingerprint_of(fired_);
}

// Whether the leg converged, to `decision_`.
template <typename Value>
bool Relay<Value>::Worker::run_leg(std::uint32_t leg, std::uint64_t patience,
                                   std::uint64_t& iterations) {
    const bool stored = leg < relay_.early_strengths_.size();
    if (!stored) relay_.fill_strengths(leg, strengths_);
    Beliefs<Value> beliefs{
        .limit = priors_.limit,
        .scaling = 1,
        .syndrome = syndrome_.data(),
        .priors = priors_.by_position.data(),
        .strengths = (stored ? relay_.early_strengths_[leg] : strengths_).data(),
        .fingerprints = relay_.fingerprints_.data(),
        .posteriors = posteriors_.data(),
        .messages = messages_.data(),
    };
    const Sweeps<Value>& sweeps = relay_.sweeps_;
    const Schedule& schedule = relay_.schedule_;
    const auto most = leg ? relay_.settings_.leg_iterations : relay_.settings_.first_iterations;
    sweeps.restart_checks(schedule.checks, beliefs, priors_.opening_messages.data());
    for (std::uint32_t iteration = 0; iteration < most && iterations < patience; ++iteration) {
        beliefs.scaling = scaling_in(iteration, relay_.settings_);
        if (iteration) sweeps.update_checks(schedule.checks, beliefs);
        ++iterations;
        if (sweeps.update_columns(schedule.columns, beliefs) != fingerprint_) continue;
        read_decision();
        if (decision_is_valid()) return true;
    }
    return false;
}

// Lists the columns with a negative posterior. They are few, so whole tiles are skipped.
template <typename Value>
void Relay<Value>::Worker::read_decision() {
    constexpr std::uint64_t signs = sizeof(Value) == 2 ? 0x8000800080008000 : 0x8000000080000000;
    decision_.clear();
    const Value* const posteriors = posteriors_.data();
    for (std::size_t start = 0, end = posteriors_.size(); start < end; start += tile_lanes) {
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
bool Relay<Value>::Worker::decision_is_valid() {
    residual_.assign(relay_.checks_.rows / 64 + 1, 0);
    const auto flip = [&](std::span<const std::uint32_t> rows) {
        for (const auto row : rows) residual_[row / 64] ^= std::uint64_t{1} << row % 64;
    };
    flip(fired_);
    for (const auto column : decision_) flip(relay_.checks_.column(column));
    return std::all_of(residual_.begin(), residual_.end(), [](auto word) { return !word; });
}

template class Relay<std::int16_t>;
template class Relay<float>;

}  // namespace failfast::relay
