// Relay-BP (Müller et al., arXiv:2506.01779): legs of min-sum with memory, each of which starts
// from the posteriors of the one before, with new memory strengths.
#pragma once

#include <optional>

#include "bound.hpp"
#include "sweeps.hpp"

namespace failfast::relay {

struct Settings {
    double gamma0, gamma_low, gamma_high;
    std::uint32_t first_iterations, leg_iterations, legs, solutions;
    std::uint64_t seed;
    // The factor on messages, for plain min-sum in floats; 0 stands for 1 − 2^−t in iteration t.
    float scaling;
};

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

    // Decodes one shot after another. No answer depends on those before it.
    class Worker {
    public:
        Worker(const Relay& relay, const Priors& priors);
        // With a `patience` it stops at the first solution, or after so many iterations in all.
        Correction decode(std::span<const std::uint8_t> packed_syndrome,
                          std::optional<std::uint64_t> patience = std::nullopt);
        // By column, as the last shot that fired a check left them.
        std::vector<double> posteriors() const;

    private:
        void load(std::span<const std::uint8_t> packed_syndrome);
        bool run_leg(std::uint32_t leg, std::uint64_t patience, std::uint64_t& iterations);
        void read_decision();
        bool decision_is_valid();

        const Relay& relay_;
        const Priors& priors_;
        Aligned<BitsOf<Value>> syndrome_;
        Aligned<Value> posteriors_, messages_, strengths_;
        std::vector<std::uint32_t> fired_, decision_;
        std::vector<std::uint64_t> residual_;
        std::uint16_t fingerprint_ = 0;
        CostBound bound_;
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
};

}  // namespace failfast::relay
