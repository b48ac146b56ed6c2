// Relay-BP (Müller et al., arXiv:2506.01779): legs of min-sum with memory, each of which starts
// from the posteriors of the one before, with new memory strengths.
#pragma once

#include <cmath>
#include <optional>

#include "bound.hpp"
#include "lockstep.hpp"

namespace failfast::relay {

struct Settings {
    double gamma0, gamma_low, gamma_high;
    std::uint32_t first_iterations, leg_iterations, legs, solutions;
    std::uint64_t seed;
    // The factor on messages, for plain min-sum in floats; 0 stands for 1 − 2^−t in iteration t.
    float scaling;
};

inline float scaling_in(std::uint32_t iteration, const Settings& settings) {
    return settings.scaling ? settings.scaling : 1 - std::ldexp(0.5f, -int(iteration));
}

inline std::uint16_t fingerprint_of(std::span<const std::uint32_t> rows) {
    std::uint16_t fingerprint = 0;
    for (const auto row : rows) fingerprint ^= mix(row);
    return fingerprint;
}

// The memory strength of each column in each leg, as a multiple of 2^-15. Leg 0 is the first.
class LegStrengths {
public:
    LegStrengths(const Settings& settings, std::uint32_t leg);

    std::int16_t operator()(std::uint32_t column) const {
        std::uint32_t x = (column ^ key_) * 0x9e3779b1 + offset_;
        x = (x ^ x >> 16) * 0x7feb352d;
        x = (x ^ x >> 15) * 0x846ca68b;
        return low_ + std::int32_t((x >> 16) * choices_ >> 16);
    }

private:
    std::uint32_t key_, offset_, choices_;
    std::int32_t low_;
};

struct Correction {
    std::vector<std::uint32_t> columns;
    bool valid = false;
    bool settled = false;  // further legs would change nothing
    std::uint64_t iterations = 0;
};

template <typename Value>
class Relay {
public:
    // What follows from the columns' weights, ln((1 − p)/p).
    struct Priors {
        Value limit;
        Aligned<Value> by_position, opening_messages;
        std::vector<std::int64_t> costs;  // by column; whole numbers, so that ties are exact
    };

    using Patience = std::optional<std::uint64_t>;

    // No answer depends on the other shots. With a `patience`, a shot stops at its first solution, or
    // after so many iterations in all.
    class Worker {
    public:
        Worker(const Relay& relay, const Priors& priors, Patience patience);

        Correction decode(std::span<const std::uint8_t> packed_syndrome);
        // The same for each row. It calls `heed` after each leg, with the messages that it took.
        std::vector<Correction> decode(std::span<const std::uint8_t> packed_syndromes, std::size_t shots,
                                       const std::function<void(std::uint64_t)>& heed);
        // By column, as the last single shot that fired a check left them.
        std::vector<double> posteriors() const;

    private:
        struct Shot {
            std::vector<std::uint32_t> fired;
            std::uint16_t fingerprint = 0;
            Aligned<Value> posteriors;
            Correction best;
            std::int64_t least_cost = 0;
            std::uint32_t leg = 0, solutions = 0;
            bool stalled = false;  // in its last leg
            std::size_t row = 0;
        };

        void begin(std::span<const std::uint8_t> packed_syndrome);
        bool is_over(const Shot& shot) const;
        std::uint64_t run_leg(Shot& shot);
        std::uint64_t run_leg(std::span<Shot* const> shots);
        void end_leg(Shot& shot, bool converged);
        void finish(std::vector<Shot>& shots, const std::function<void(std::uint64_t)>& heed);
        std::span<const Value> strengths(std::uint32_t leg);
        void read_decision(const Shot& shot);
        bool has_solution(const Shot& shot);

        const Relay& relay_;
        const Priors& priors_;
        Patience patience_;
        Shot shot_;
        Aligned<BitsOf<Value>> syndrome_;
        Aligned<Value> messages_, strengths_;
        std::vector<std::uint32_t> decision_;
        std::vector<std::uint64_t> residual_;
        CostBound bound_;
        std::optional<Lockstep> lockstep_;
    };

    Relay(Checks checks, const Settings& settings, const Sweeps<Value>& sweeps);

    Priors priors(std::span<const double> weights) const;
    const Checks& checks() const { return checks_; }
    const Checks& at_rows() const { return at_rows_; }
    const Settings& settings() const { return settings_; }
    std::size_t message_lanes() const { return schedule_.message_lanes; }

private:
    void fill_strengths(std::uint32_t leg, Aligned<Value>& strengths) const;

    Checks checks_, at_rows_;
    Settings settings_;
    Sweeps<Value> sweeps_;
    Schedule schedule_;
    Aligned<BitsOf<Value>> fingerprints_;
    std::vector<Aligned<Value>> early_strengths_;
    std::size_t fewest_in_lockstep_ = -1;  // from which a leg is quicker so
};

}  // namespace failfast::relay
