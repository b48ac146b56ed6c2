#include "bound.hpp"

#include <algorithm>
#include <limits>

namespace failfast::relay {

// Each check first takes its share of the slack, and then whatever the others have left.
std::int64_t CostBound::operator()(std::span<const std::uint32_t> fired) {
    for (const auto row : fired) {
        for (const auto column : at_rows_.column(row)) ++shared_[column];
    }
    std::int64_t total = 0;
    for (const bool shares : {true, false}) {
        for (const auto row : fired) {
            const auto columns = at_rows_.column(row);
            std::int64_t price = columns.empty() ? 0 : std::numeric_limits<std::int32_t>::max();
            for (const auto column : columns) {
                const std::int64_t among = shares ? shared_[column]-- : 1;
                if (price * among > slack_[column]) price = slack_[column] / among;
            }
            for (const auto column : columns) slack_[column] -= price;
            total += price;
        }
    }
    for (const auto row : fired) {
        for (const auto column : at_rows_.column(row)) slack_[column] = costs_[column];
    }
    return total;
}

}  // namespace failfast::relay
