#include "relay.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace failfast::relay {
namespace {

// Legs whose strengths are stored. Later ones are rare and long, and compute their own.
constexpr std::uint32_t early_legs = 32;

std::int32_t fixed_point(double strength) {
    return std::clamp<long>(std::lround(strength * 32768), -32767, 32767);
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
    if (std::is_integral_v<Value> && Lockstep::suits(checks_, at_rows_)) {
        // A lane takes as long either way, so the lockstep pays if it fills more of them than the tiles.
        const std::size_t lanes = sweeps.tiles_per_vector * tile_lanes;
        const std::size_t fewest = 2 + lanes * checks_.indices.size() / (message_lanes() + 1);
        if (fewest < lanes) fewest_in_lockstep_ = fewest;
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

template class Relay<std::int16_t>;
template class Relay<float>;

}  // namespace failfast::relay
