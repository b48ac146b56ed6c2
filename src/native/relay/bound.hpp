// A lower bound on the cost of every correction of a syndrome.
#pragma once

#include "checks.hpp"

namespace failfast::relay {

// Each fired check gets a price, such that no column costs less than its checks together. A
// correction has a column at each fired check, so it costs at least the sum of the prices.
class CostBound {
public:
    // `at_rows` is the transpose of the checks.
    CostBound(const Checks& at_rows, std::span<const std::int64_t> costs)
        : at_rows_(at_rows), costs_(costs), slack_(costs.begin(), costs.end()), shared_(costs.size()) {}

    std::int64_t operator()(std::span<const std::uint32_t> fired);

private:
    const Checks& at_rows_;
    std::span<const std::int64_t> costs_;
    std::vector<std::int64_t> slack_;    // by column: its cost less the prices of its checks
    std::vector<std::uint32_t> shared_;  // by column: its fired checks that have no price yet
};

}  // namespace failfast::relay
