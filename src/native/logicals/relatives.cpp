#include "relatives.hpp"

#include <unordered_map>
#include <utility>

namespace failfast {

std::vector<Indices32> Closer::through(int column, int size, std::int64_t& steps) {
    const char was_banned = std::exchange(cluster_.banned[column], 1);
    grow(column, 0, size, steps);
    cluster_.banned[column] = was_banned;
    return std::exchange(found_, {});
}

void Closer::grow(int column, std::uint64_t key, int size, std::int64_t& steps) {
    cluster_.push(column);
    key ^= keys_[column];
    if (cluster_.fired().empty()) {
        found_.push_back(cluster_.chosen);
    } else if (const int remaining = size - cluster_.size(); remaining > 0) {
        Indices32& options = remaining <= table_.depth() + 1
                                 ? cluster_.quick_options(steps)
                                 : cluster_.options(remaining, steps, [](int) { return true; });
        std::erase_if(options,
                      [&](int next) { return !table_.may_cancel(key ^ keys_[next], remaining - 1); });
        cluster_.try_each(options, [&](int next) { grow(next, key, size, steps); });
    }
    cluster_.pop();
}

bool flips_an_observable(const Problem& problem, std::span<const int> columns) {
    Indices32 action, sum;
    for (const int column : columns) {
        add_sets(action, problem.actions[column], sum);
        action.swap(sum);
    }
    return !action.empty();
}

Rivalries::Rivalries(const Problem& problem, const Sparse& orbits,
                     const std::vector<std::uint64_t>& keys, const SyndromeTable& table)
    : rivals(keys.size()), swaps(keys.size()) {
    const int columns = std::ssize(keys);
    Indices32 orbit_of(columns, orbits.columns());
    for (int i = 0; i < orbits.columns(); ++i) {
        for (const int column : orbits[i]) orbit_of[column] = i;
    }
    const auto orbits_of = [&](int a, int b) -> std::pair<int, int> {
        return std::minmax(orbit_of[a], orbit_of[b]);
    };
    const auto set_rivals = [&](int a, int b) { rivals[a].push_back(b), rivals[b].push_back(a); };
    const auto compare = [&](int a, int b, int c, int d) {
        if (orbits_of(a, b) > orbits_of(c, d)) std::swap(a, c), std::swap(b, d);
        if (orbits_of(a, b) == orbits_of(c, d)) return;
        set_rivals(a, b);
        swaps[c].push_back({d, {a, b}});
    };

    // The induction needs b to be the sum of two columns or more, so b must have no twin.
    Closer closer(problem, keys, table, 4);
    std::unordered_map<std::uint64_t, int> copies{{0, 1}};
    for (const auto key : keys) ++copies[key];
    for (int column = 0; column < columns; ++column) {
        if (copies[keys[column]] > 1) closer.ban(column);
    }
    std::int64_t steps = 0;
    for (int column = 0; column < columns; ++column) {
        if (copies[keys[column]] > 1) continue;
        for (const Indices32& set : closer.through(column, 4, steps)) {
            if (flips_an_observable(problem, set)) continue;
            for (int i = 0; i < 3; ++i) {
                const int next = (i + 1) % 3, last = (i + 2) % 3;
                if (set.size() == 3) set_rivals(set[i], set[next]);
                if (set.size() == 4) compare(set[i], set[3], set[next], set[last]);
            }
        }
        closer.ban(column);
    }
    for (Indices32& each : rivals) {
        std::ranges::sort(each);
        each.erase(std::ranges::unique(each).begin(), each.end());
    }
}

std::vector<Indices32> Relatives::of(const Indices32& logical, int weight, std::int64_t& steps) {
    std::vector<Indices32> found;
    const auto holds = [&](int column) { return std::ranges::binary_search(logical, column); };
    const auto replace = [&](int first, int second, std::span<const int> added) {
        steps += 10;
        if (std::ranges::any_of(added, holds)) return;
        Indices32 relative(added.begin(), added.end());
        std::ranges::copy_if(logical, std::back_inserter(relative),
                             [&](int column) { return column != first && column != second; });
        std::ranges::sort(relative);
        steps += 40 * std::ssize(relative);
        if (flips_an_observable(problem_, relative)) found.push_back(std::move(relative));
    };
    const int size = weight - std::ssize(logical) + 2;
    for (const int column : logical) {
        for (const auto& [partner, rivals] : rivalries_.swaps[column]) {
            if (holds(partner)) replace(column, partner, rivals);
        }
        if (size < 3) continue;
        const auto [known, is_new] = closed_.try_emplace({column, size});
        if (is_new) known->second = closer_.through(column, size, steps);
        for (const Indices32& set : known->second) {
            if (set.size() >= 3) replace(column, column, std::span(set).subspan(1));
        }
    }
    return found;
}

}  // namespace failfast
