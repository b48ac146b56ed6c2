// Localized statistics decoding of order 0 (Hillmann et al., arXiv:2406.18655).
#pragma once

#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "checks.hpp"
#include "relay.hpp"

namespace failfast::relay {

// Each fired detector starts a cluster. In each round, every cluster whose columns cannot explain
// its syndrome takes the likeliest column at its detectors, and clusters that meet are merged.
class Growth {
public:
    Growth(const Checks& checks, const Checks& at_rows)
        : checks_(checks), at_rows_(at_rows), row_words_(checks.rows / 64 + 1) {}

    // The iterations are the columns that were taken. `ranks` are lowest for the likeliest.
    Correction decode(std::span<const std::uint8_t> packed_syndrome, std::span<const double> ranks,
                      std::uint64_t patience);

private:
    using Bits = std::vector<std::uint64_t>;
    // A sum of taken columns: its rows, and then a bit for each of those columns.
    struct Sum {
        std::uint32_t pivot;
        Bits bits;
    };
    struct Cluster {
        std::uint32_t parent, size = 0;
        std::vector<std::pair<double, std::uint32_t>> candidates;  // a heap
    };

    std::uint32_t root(std::uint32_t cluster);
    std::vector<std::uint32_t> unexplained();
    void claim(std::uint32_t cluster, std::uint32_t row, std::span<const double> ranks);
    bool grow(std::uint32_t cluster, std::span<const double> ranks);
    void eliminate(std::uint32_t column);

    const Checks &checks_, &at_rows_;
    std::size_t row_words_;
    std::vector<std::uint32_t> owners_, taken_;
    std::vector<bool> is_taken_;
    std::vector<Cluster> clusters_;
    std::vector<Sum> basis_;
    Bits residual_;
};

}  // namespace failfast::relay
