#include "restrictions.hpp"

#include <bit>
#include <numeric>
#include <tuple>

namespace failfast {
namespace {

using Word = std::uint64_t;

// Two words of hash tell syndromes apart; within a syndrome, one tells actions and one sets.
struct Keys {
    Word syndrome = 0, shard = 0, action = 0, set = 0, veto = 0;

    void operator^=(const Keys& other) {
        syndrome ^= other.syndrome, shard ^= other.shard, action ^= other.action;
        set ^= other.set, veto ^= other.veto;
    }
};

struct Entry {
    Word syndrome, shard, action, set, mask;
    int logical;
    bool even;  // False if the rest of the logical is lighter, so that this restriction must fail.

    auto order() const { return std::tie(syndrome, shard, even, action, set, logical); }
};

struct Subset {
    Word mask = 0;
    Keys keys;

    void operator^=(const Subset& other) { mask ^= other.mask, keys ^= other.keys; }
};

// The subsets in a bucket solve a linear system: eliminate, then walk the solutions by Gray code.
template <typename Visit>
void visit_subsets(std::span<const int> logical, const std::vector<Keys>& keys, const Shard& shard,
                   std::vector<Subset>& pivots, std::vector<Subset>& free, Visit visit) {
    const Word low = (Word{1} << shard.bits) - 1;
    const auto reduce = [&](Subset& subset, Word target) {
        for (const Subset& pivot : pivots) {
            const Word bits = pivot.keys.shard & low;
            if ((subset.keys.shard ^ target) & bits & -bits) subset ^= pivot;
        }
        return ((subset.keys.shard ^ target) & low) == 0;
    };
    pivots.clear(), free.clear();
    for (std::size_t i = 0; i < logical.size(); ++i) {
        Subset subset{Word{1} << i, keys[logical[i]]};
        (reduce(subset, 0) ? free : pivots).push_back(subset);
    }
    Subset subset;
    if (!reduce(subset, shard.index)) return;
    for (Word step = 1;; ++step) {
        visit(subset);
        const std::size_t next = std::countr_zero(step);
        if (next >= free.size()) return;
        subset ^= free[next];
    }
}

// A mask for each two columns of a logical that exclude each other.
void list_rivals(std::span<const int> logical, std::span<const std::int64_t> sites,
                 std::vector<Word>& rivals) {
    rivals.clear();
    for (std::size_t i = 0; !sites.empty() && i < logical.size(); ++i) {
        for (std::size_t j = 0; j < i; ++j) {
            if (sites[logical[i]] == sites[logical[j]]) rivals.push_back(Word{1} << i | Word{1} << j);
        }
    }
}

std::vector<Keys> all_keys(const Sparse& checks, const Sparse& actions, const Sparse& vetoes,
                           Word seed) {
    const auto syndrome = column_keys(checks, seed), shard = column_keys(checks, seed + 1);
    const auto action = column_keys(actions, seed + 2), veto = column_keys(vetoes, seed + 3);
    std::vector<Keys> keys(checks.columns());
    for (std::size_t j = 0; j < keys.size(); ++j) {
        keys[j] = {syndrome[j], shard[j], action[j], scramble(scramble(seed + 4) + j), veto[j]};
    }
    return keys;
}

// A counting sort on the top bits first, since the keys are uniform.
std::vector<Entry> sorted(const std::vector<Entry>& entries) {
    const int shift = 64 - std::bit_width(entries.size() / 4 + 1);
    std::vector<std::size_t> starts((Word{1} << (64 - shift)) + 1);
    for (const Entry& entry : entries) ++starts[entry.syndrome >> shift];
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    std::vector<Entry> result(entries.size());
    for (const Entry& entry : entries) result[--starts[entry.syndrome >> shift]] = entry;
    for (std::size_t i = 0; i + 1 < starts.size(); ++i) {
        std::sort(result.begin() + starts[i], result.begin() + starts[i + 1],
                  [](const Entry& a, const Entry& b) { return a.order() < b.order(); });
    }
    return result;
}

double approximate(const Natural& number) {
    double value = 0;
    for (auto limb = number.limbs().rbegin(); limb != number.limbs().rend(); ++limb) {
        value = value * 0x1p64 + static_cast<double>(*limb);
    }
    return value;
}

class Counter {
public:
    Counter(std::span<const std::int64_t> multiplicities, const Sparse& logicals)
        : multiplicities_(multiplicities), logicals_(logicals) {}

    Census census;

    // The decoder corrects the largest class, unless a lighter correction beats them all. In that
    // case the restrictions of even logicals are either repeats or equivalent to that correction.
    void add_syndrome(std::span<const Entry> entries) {
        const bool contested = entries.front().even;
        largest_.assign(0), fails_.assign(0), size_.assign(0);
        for (std::size_t i = 0; i < entries.size() && entries[i].even == contested; ++i) {
            if (i && entries[i].action != entries[i - 1].action) close_class(contested);
            if (!i || entries[i].set != entries[i - 1].set) add_set(entries[i]);
        }
        close_class(contested);
        largest_.add(fails_);
        census.restrictions.add(largest_);
        census.fails.add(fails_);
        census.restrictions_squared += approximate(largest_) * approximate(largest_);
        census.fails_squared += approximate(fails_) * approximate(fails_);
    }

private:
    void add_set(const Entry& entry) {
        copies_.assign(1);
        for (Word mask = entry.mask; mask; mask &= mask - 1) {
            copies_.multiply(multiplicities_[logicals_[entry.logical][std::countr_zero(mask)]]);
        }
        census.logicals.push_back(entry.logical);
        census.masks.push_back(entry.mask);
        census.copies.push_back(approximate(copies_));
        size_.add(copies_);
    }

    void close_class(bool contested) {
        if (contested && largest_ < size_) std::swap(largest_, size_);
        fails_.add(size_);
        size_.assign(0);
    }

    std::span<const std::int64_t> multiplicities_;
    const Sparse& logicals_;
    Natural largest_, fails_, size_, copies_;
};

}  // namespace

Census count_restrictions(const Sparse& checks, const Sparse& actions, const Sparse& vetoes,
                          std::span<const std::int64_t> sites,
                          std::span<const std::int64_t> multiplicities, const Sparse& logicals,
                          int weight, const Shard& shard) {
    const std::vector<Keys> keys = all_keys(checks, actions, vetoes, shard.seed);
    std::vector<Entry> entries;
    std::vector<Subset> pivots, free;
    std::vector<Word> rivals;
    for (int i = 0; i < logicals.columns(); ++i) {
        const bool even = logicals[i].size() % 2 == 0;
        list_rivals(logicals[i], sites, rivals);
        visit_subsets(logicals[i], keys, shard, pivots, free, [&](const Subset& subset) {
            if (std::popcount(subset.mask) != weight || subset.keys.veto) return;
            for (const Word pair : rivals) {
                if (!std::has_single_bit(subset.mask & pair)) return;
            }
            const Keys& k = subset.keys;
            entries.push_back({k.syndrome, k.shard, k.action, k.set, subset.mask, i, even});
        });
    }
    entries = sorted(entries);
    Counter counter(multiplicities, logicals);
    for (auto first = entries.begin(); first != entries.end();) {
        const auto last = std::find_if(first, entries.end(), [&](const Entry& entry) {
            return entry.syndrome != first->syndrome || entry.shard != first->shard;
        });
        counter.add_syndrome({first, last});
        first = last;
    }
    return std::move(counter.census);
}

}  // namespace failfast
