// A generator that is one word to copy, and gives the same numbers with every standard library.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

namespace failfast {

// SplitMix64.
class Random {
public:
    explicit Random(std::uint64_t seed) : state_(seed) {}

    std::uint64_t bits() {
        std::uint64_t z = state_ += 0x9e3779b97f4a7c15;
        z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
        z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
        return z ^ (z >> 31);
    }

    // In [0, 1).
    double uniform() { return static_cast<double>(bits() >> 11) * 0x1p-53; }

    // Exponential, with a mean of 1.
    double waiting() { return -std::log1p(-uniform()); }

    // In time proportional to the mean.
    std::int64_t poisson(double mean) {
        std::int64_t count = 0;
        for (double time = waiting(); time < mean; time += waiting()) ++count;
        return count;
    }

    bool chance(double probability) { return probability >= 1 || uniform() < probability; }

    std::int64_t below(std::int64_t count) {
        __extension__ using Wide = unsigned __int128;
        return static_cast<std::int64_t>(Wide{bits()} * static_cast<std::uint64_t>(count) >> 64);
    }

    // How many trials miss before the first one hits, but no more than `limit`.
    std::int64_t misses(double probability, std::int64_t limit) {
        if (probability >= 1) return 0;
        const double count = -waiting() / std::log1p(-probability);
        return count < static_cast<double>(limit) ? static_cast<std::int64_t>(count) : limit;
    }

private:
    std::uint64_t state_;
};

}  // namespace failfast
