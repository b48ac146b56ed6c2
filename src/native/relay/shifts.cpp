#include "shifts.hpp"

#include <algorithm>
#include <unordered_set>

namespace failfast::relay {
namespace {

// Tries every digit, then every binary digit beside the best, on a sample of the columns.
class ShiftSearch {
public:
    explicit ShiftSearch(const Checks& checks) : checks_(checks) {
        for (std::uint32_t j = 0; j < checks.columns(); ++j) known_.insert(hash(j, {}, 0));
    }

    Shifts best(unsigned max_order) const {
        Guess overall;
        for (std::uint32_t base = 3; base <= max_order; ++base) {
            Guess guess;
            for (Digit digit{1, base}; 2 * digit.stride <= checks_.rows; ++digit.stride) {
                consider({digit, {}}, guess);
            }
            const Digit first = guess.shifts.first;
            if (2 * base <= max_order) {
                for (Digit digit{1, 2}; 2 * digit.stride <= checks_.rows; ++digit.stride) {
                    if (!digit.overlaps(first)) consider({first, digit}, guess);
                }
            }
            if (guess.tiles < overall.tiles) overall = guess;
        }
        return overall.shifts;
    }

private:
    static constexpr unsigned samples = 96;

    struct Guess {
        Shifts shifts;
        double tiles = samples;  // that the sampled columns take up
    };

    std::uint64_t hash(std::uint32_t column, Shifts shifts, unsigned by) const {
        std::uint64_t sum = 0;
        for (const auto row : checks_.column(column)) sum += mix(shifts.shifted(row, by));
        return sum;
    }

    void consider(Shifts shifts, Guess& best) const {
        // Give up once the guess is clearly behind: nearly all of them are, after a few columns.
        constexpr double allowance = 4;
        double tiles = 0;
        for (unsigned sample = 0; sample < samples; ++sample) {
            const std::uint32_t column = mix(sample) % checks_.columns();
            const bool light = checks_.column(column).size() <= max_searched_degree;
            unsigned images = 1;
            for (unsigned by = 1; light && by < shifts.order(); ++by) {
                images += known_.contains(hash(column, shifts, by));
            }
            tiles += 1.0 / images;
            if (tiles > allowance + std::min(best.tiles / samples, 0.6) * sample) return;
        }
        if (tiles < best.tiles) best = {shifts, tiles};
    }

    const Checks& checks_;
    std::unordered_set<std::uint64_t> known_;
};

}  // namespace

Shifts find_shifts(const Checks& checks, unsigned max_order) {
    return checks.columns() ? ShiftSearch(checks).best(max_order) : Shifts{};
}

}  // namespace failfast::relay
