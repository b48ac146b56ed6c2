// Lee and Brickell's search, with Leon's filter, and exchanges in place of fresh eliminations.
#include "information_sets.hpp"

#include <bit>
#include <numeric>
#include <utility>

namespace failfast {
namespace {

using Word = std::uint64_t;

// Each column outside the basis, written in the basis: together they make an undetected set. A row
// of the tableau holds that set's bits, then a hash of its action.
class Tableau {
public:
    Tableau(const Problem& problem, Word seed)
        : words_(problem.checks.rows / 64 + 2),
          bits_(words_ * problem.checks.columns()),
          outside_(problem.checks.columns()),
          basis_(problem.checks.rows, -1),
          state_(seed) {
        std::iota(outside_.begin(), outside_.end(), 0);
        for (std::size_t i = outside_.size(); i > 1; --i) {
            std::swap(outside_[i - 1], outside_[below(i)]);
        }
        const auto actions = column_keys(problem.actions, seed);
        for (std::size_t i = 0; i < outside_.size(); ++i) {
            for (const int row : problem.checks[outside_[i]]) {
                at(i)[row / 64] |= Word{1} << row % 64;
            }
            at(i)[words_ - 1] = actions[outside_[i]];
        }
        for (std::size_t i = outside_.size(); i-- > 0;) enter_empty_slot(i);
    }

    void exchange_at_random() {
        if (outside_.empty() || slots_.empty()) return;
        for (int attempt = 0; attempt < 64; ++attempt) {
            const std::size_t i = below(outside_.size());
            const int slot = slots_[below(slots_.size())];
            if (has(i, slot)) return exchange(i, slot);
        }
    }

    // Light sets avoid a few random slots, so only pairs that agree on those slots are tried.
    void improve(Indices32& best) {
        const std::size_t count = outside_.size();
        const int width = slots_.empty() ? 0 : std::max<int>(std::bit_width(count), 2) - 2;
        labels_.assign(count, 0);
        for (int k = 0; k < width; ++k) {
            const int slot = slots_[below(slots_.size())];
            for (std::size_t i = 0; i < count; ++i) labels_[i] |= has(i, slot) << k;
        }
        last_.assign(std::size_t{1} << width, -1);
        previous_.resize(count);
        for (int i = 0; i < static_cast<int>(count); ++i) {
            consider(i, -1, best);
            previous_[i] = std::exchange(last_[labels_[i]], i);
            for (int j = previous_[i]; j >= 0; j = previous_[j]) consider(i, j, best);
        }
    }

private:
    Word* at(std::size_t i) { return bits_.data() + i * words_; }
    bool has(std::size_t i, int slot) { return at(i)[slot / 64] >> slot % 64 & 1; }
    std::size_t below(std::size_t bound) { return scramble(state_++) % bound; }

    void enter_empty_slot(std::size_t i) {
        for (int slot = 0; slot < std::ssize(basis_); ++slot) {
            if (basis_[slot] >= 0 || !has(i, slot)) continue;
            exchange(i, slot);
            slots_.push_back(slot);
            if (i + 1 < outside_.size()) std::copy_n(at(outside_.size() - 1), words_, at(i));
            outside_[i] = outside_.back();
            return outside_.pop_back();
        }
    }

    void exchange(std::size_t i, int slot) {
        pivot_.assign(at(i), at(i) + words_);
        pivot_[slot / 64] ^= Word{1} << slot % 64;
        for (std::size_t other = 0; other < outside_.size(); ++other) {
            if (other == i || !has(other, slot)) continue;
            Word* row = at(other);
            for (std::size_t k = 0; k < words_; ++k) row[k] ^= pivot_[k];
        }
        std::swap(outside_[i], basis_[slot]);
    }

    void consider(int i, int j, Indices32& best) {
        const auto word = [&](std::size_t k) { return at(i)[k] ^ (j < 0 ? 0 : at(j)[k]); };
        if (!word(words_ - 1)) return;
        std::size_t weight = j < 0 ? 1 : 2;
        for (std::size_t k = 0; k + 1 < words_; ++k) {
            weight += std::popcount(word(k));
            if (!best.empty() && weight >= best.size()) return;
        }
        best.assign(1, outside_[i]);
        if (j >= 0) best.push_back(outside_[j]);
        for (const int slot : slots_) {
            if (word(slot / 64) >> slot % 64 & 1) best.push_back(basis_[slot]);
        }
    }

    std::size_t words_;
    std::vector<Word> bits_, pivot_;
    Indices32 outside_, basis_, slots_, labels_, last_, previous_;
    Word state_;
};

}  // namespace

Indices32 lightest_by_information_sets(const Problem& problem, int bases, std::uint64_t seed) {
    Tableau tableau(problem, seed);
    Indices32 best;
    for (int basis = 0; basis < bases; ++basis) {
        tableau.improve(best);
        for (int k = 0; k < 8; ++k) tableau.exchange_at_random();
    }
    return best;
}

}  // namespace failfast
