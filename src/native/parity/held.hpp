// Which of many listed sets of columns a fault set holds.
#pragma once

#include <algorithm>
#include <cstdint>
#include <span>

namespace failfast {

using Set = std::span<const std::int64_t>;

struct Listed {
    Set columns;
    double value;
};

// The sum of the values of the listed sets whose columns, beyond the first `depth`, are all in
// `held`. The list is in lexical order, its sets agree on those first columns, and all columns
// ascend. Each side skips to the other's next column, so the shorter one decides the work.
inline double held_sum(std::span<const Listed> list, Set held, std::size_t depth = 0) {
    double sum = 0;
    auto first = list.begin();
    for (; first != list.end() && first->columns.size() <= depth; ++first) sum += first->value;
    const auto next = [depth](const Listed& each) { return each.columns[depth]; };
    for (auto column = held.begin(); first != list.end(); ++column) {
        column = std::lower_bound(column, held.end(), next(*first));
        if (column == held.end()) break;
        const auto same = std::ranges::equal_range(first, list.end(), *column, {}, next);
        sum += held_sum({same.begin(), same.end()}, {column + 1, held.end()}, depth + 1);
        first = same.end();
    }
    return sum;
}

}  // namespace failfast
