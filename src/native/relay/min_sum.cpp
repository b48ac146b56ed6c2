#include "min_sum.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "schedule.hpp"

namespace failfast::relay {
namespace {

constexpr double largest = std::numeric_limits<double>::max();
constexpr std::int64_t sign_bit = std::numeric_limits<std::int64_t>::min();

template <unsigned Lanes>
struct Types {
    typedef double Vector __attribute__((vector_size(8 * Lanes)));
    typedef std::int64_t Bits __attribute__((vector_size(8 * Lanes)));
};

template <unsigned Lanes>
struct Batch {
    using Vector = typename Types<Lanes>::Vector;
    using Bits = typename Types<Lanes>::Bits;
    struct Cell {
        Vector value;
    };
    // What a check has heard. Its sign bit is the parity of the syndrome and the messages, and its
    // lowest bit that of the syndrome and the hard decisions.
    struct Heard {
        Vector least, second;
        Bits parities;
    };

    explicit Batch(const MinSum& given)
        : bp(given),
          messages(bp.checks.indices.size()),
          posteriors(bp.checks.columns()),
          replies(bp.checks.rows),
          blank(bp.checks.rows, {Vector{} + largest, Vector{} + largest, Bits{}}),
          before(blank),
          after(blank) {}

    // The checks' replies to one column, and its next messages. Degree 0 stands for any.
    template <std::size_t Degree>
    [[gnu::always_inline]] inline void update(std::uint32_t column, const Vector& scaling) {
        const std::size_t start = bp.checks.starts[column];
        const std::size_t degree = Degree ? Degree : bp.checks.starts[column + 1] - start;
        const std::uint32_t* rows = bp.checks.indices.data() + start;
        const Heard* old = before.data();
        Heard* next = after.data();
        Cell few[Degree + 1][2], *sent = messages.data() + start;
        const auto reply = [&](std::size_t n) -> Cell& { return Degree ? few[n][0] : replies[n]; };
        const auto so_far = [&](std::size_t n) -> Cell& { return Degree ? few[n][1] : sent[n]; };
        Vector sum = Vector{} + bp.priors[column];
#pragma GCC unroll 8
        for (std::size_t n = 0; n < degree; ++n) {
            const Heard& check = old[rows[n]];
            const Vector own = sent[n].value, size = Vector(Bits(own) & ~sign_bit);
            const Vector others = (size == check.least ? check.second : check.least) * scaling;
            reply(n).value = Vector(Bits(others) ^ ((Bits(own) ^ check.parities) & sign_bit));
            so_far(n).value = sum;
            sum += reply(n).value;
        }
        posteriors[column].value = sum;
        const Bits decision = sum <= 0 ? Bits{} + 1 : Bits{};
        Vector later{};
#pragma GCC unroll 8
        for (std::size_t k = 1; k <= degree; ++k) {
            const std::size_t n = degree - k;
            const Vector message = so_far(n).value + later;
            later += reply(n).value;
            const Vector size = Vector(Bits(message) & ~sign_bit);
            const Bits sign = message <= 0 ? Bits{} + sign_bit : Bits{};
            sent[n].value = Vector(Bits(size) | sign);
            Heard& check = next[rows[n]];
            const Vector least = check.least, second = check.second;
            const Vector larger = least > size ? least : size;
            check.second = larger < second ? larger : second;
            check.least = size < least ? size : least;
            check.parities ^= sign ^ decision;
        }
    }

    // Sets `unexplained`, whose lowest bit says in each lane whether a check is still violated.
    [[gnu::always_inline]] inline void iterate(const Vector& scaling, Bits& unexplained) {
        std::ranges::copy(blank, after.begin());
        for (std::uint32_t j = 0, end = bp.checks.columns(); j < end; ++j) {
            switch (bp.checks.starts[j + 1] - bp.checks.starts[j]) {
                case 2: update<2>(j, scaling); break;
                case 3: update<3>(j, scaling); break;
                case 4: update<4>(j, scaling); break;
                case 5: update<5>(j, scaling); break;
                case 6: update<6>(j, scaling); break;
                default: update<0>(j, scaling);
            }
        }
        unexplained = Bits{};
        for (const Heard& check : after) unexplained |= check.parities;
        before.swap(after);
    }

    // A shot begins with replies of zero, so that its iteration 0 sends the priors.
    void load(unsigned lane, const std::uint8_t* syndrome) {
        for (std::uint32_t row = 0; row < bp.checks.rows; ++row) {
            blank[row].parities[lane] = syndrome[row / 8] >> row % 8 & 1 ? sign_bit | 1 : 0;
            before[row].least[lane] = before[row].second[lane] = 0;
        }
    }

    [[gnu::always_inline]] inline void run(std::span<const std::uint8_t> syndromes,
                                           const MinSum::Finish& finish) {
        const std::size_t bytes = (bp.checks.rows + 7) / 8, count = syndromes.size() / bytes;
        std::array<std::size_t, Lanes> shots;
        std::array<std::uint32_t, Lanes> done{};
        std::vector<double> found(bp.checks.columns());
        std::size_t next = 0;
        const auto refill = [&](unsigned lane) {
            const auto fires = [](std::uint8_t byte) { return byte != 0; };
            while (next < count && std::ranges::none_of(syndromes.subspan(next * bytes, bytes), fires)) {
                ++next;
            }
            shots[lane] = next;
            done[lane] = 0;
            if (next < count) load(lane, &syndromes[next++ * bytes]);
        };
        for (unsigned lane = 0; lane < Lanes; ++lane) refill(lane);
        while (std::ranges::min(shots) < count) {
            Vector scaling{};
            for (unsigned lane = 0; lane < Lanes; ++lane) {
                scaling[lane] = bp.scaling ? bp.scaling : 1 - std::ldexp(1.0, -int(done[lane]));
            }
            Bits unexplained;
            iterate(scaling, unexplained);
            for (unsigned lane = 0; lane < Lanes; ++lane) {
                if (shots[lane] == count) continue;
                const bool converged = done[lane] && !(unexplained[lane] & 1);
                if (!converged && done[lane]++ < bp.iterations) continue;
                for (std::size_t j = 0; j < found.size(); ++j) found[j] = posteriors[j].value[lane];
                finish(shots[lane], found, converged);
                refill(lane);
            }
        }
    }

    const MinSum& bp;
    Aligned<Cell> messages, posteriors, replies;  // messages go from columns to checks
    Aligned<Heard> blank, before, after;
};

using Syndromes = std::span<const std::uint8_t>;

#ifdef __x86_64__
[[gnu::target("avx512f,avx512dq,avx512bw,avx512vl")]] void run_avx512(
    const MinSum& bp, Syndromes syndromes, const MinSum::Finish& finish) {
    Batch<8>(bp).run(syndromes, finish);
}

[[gnu::target("avx2")]] void run_avx2(const MinSum& bp, Syndromes syndromes,
                                      const MinSum::Finish& finish) {
    Batch<4>(bp).run(syndromes, finish);
}
#endif

}  // namespace

void MinSum::run(Syndromes syndromes, const Finish& finish) const {
    if (syndromes.empty()) return;
#ifdef __x86_64__
    // Empty lanes cost as much as full ones.
    const std::size_t shots = syndromes.size() / ((checks.rows + 7) / 8);
    if (instruction_set == "avx512" && shots > 4) return run_avx512(*this, syndromes, finish);
    if (instruction_set != "baseline") return run_avx2(*this, syndromes, finish);
#endif
    Batch<2>(*this).run(syndromes, finish);
}

}  // namespace failfast::relay
