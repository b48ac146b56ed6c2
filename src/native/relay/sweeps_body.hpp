// The sweeps in portable vector code. Each sweeps_*.cpp includes this under its own instruction
// set, after sweeps.hpp, and supplies a `Lanes` type with what the compiler cannot express:
//
//   gather(values, link, shuffles)  load the link's tiles and shuffle each
//   scale(a, b)                     16 bits only: a·b / 2^15, rounded half up
//   with_sign(a, b)                 16 bits only: a if b > 0, −a if b < 0
#pragma once

namespace failfast::relay {
namespace {

template <typename V, unsigned Tiles>
struct LanesOf {
    using Value = V;
    static constexpr unsigned tiles = Tiles, lanes = Tiles * tile_lanes;
    typedef V Vector __attribute__((vector_size(lanes * sizeof(V)), may_alias));
    typedef BitsOf<V> Bits __attribute__((vector_size(lanes * sizeof(V)), may_alias));
    typedef std::make_unsigned_t<BitsOf<V>> Flags __attribute__((vector_size(lanes * sizeof(V)), may_alias));
    typedef std::int32_t Pairs __attribute__((vector_size(lanes * sizeof(V))));
};

template <typename Lanes>
struct Sweep {
    using Value = typename Lanes::Value;
    using Vector = typename Lanes::Vector;
    using Bits = typename Lanes::Bits;
    using Pairs = typename Lanes::Pairs;
    static constexpr bool whole = std::is_integral_v<Value>;
    static constexpr unsigned link_size = Lanes::tiles + 1, sign_shift = 8 * sizeof(Value) - 1;
    static constexpr BitsOf<Value> sign_bit = BitsOf<Value>(-1) << sign_shift;

    static Vector min(Vector a, Vector b) { return a < b ? a : b; }
    static Vector max(Vector a, Vector b) { return a > b ? a : b; }

    static Vector abs(Vector a) {
        if constexpr (whole) return a < 0 ? -a : a;
        else return Vector(Bits(a) & ~sign_bit);
    }

    // A check answers each column with the least magnitude among the others.
    static Vector reply(Vector heard, Vector least, Vector second, Bits parity,
                        [[maybe_unused]] float scaling) {
        if constexpr (whole) {
            const Vector both = least + (second & ~1);
            return Lanes::with_sign(both - min(abs(heard), second), heard ^ parity);
        } else {
            const Vector magnitude = abs(heard) == least ? second * scaling : least * scaling;
            return Vector(Bits(magnitude) ^ (Bits(heard) & sign_bit) ^ parity);
        }
    }

    // (1 − γ)·prior + γ·posterior.
    static Vector remember(Vector prior, Vector posterior, Vector strength, Vector bound) {
        if constexpr (whole) {
            return max(min(prior + Lanes::scale(posterior - prior, strength), bound), -bound) | 1;
        } else {
            return max(min(prior + (posterior - prior) * strength, bound), -bound);
        }
    }

    static void update_checks(const Side& side, const Beliefs<Value>& beliefs) {
        const std::uint32_t* link = side.links.data();
        const std::uint16_t* shuffles = side.shuffles.data();
        const Value* posteriors = beliefs.posteriors;
        const Vector limit = Vector{} + beliefs.limit;
        const float scaling = beliefs.scaling;
        auto* syndrome = reinterpret_cast<const Bits*>(beliefs.syndrome);
        auto* messages = reinterpret_cast<Vector*>(beliefs.messages);
        for (const auto [vectors, degree] : side.runs) {
            for (std::uint32_t v = 0; v < vectors; ++v, messages += degree) {
                Vector least = limit, second = limit;
                Bits parity = *syndrome++;
#pragma GCC unroll 4
                for (std::size_t n = 0; n < degree; ++n, link += link_size) {
                    const Vector heard = Lanes::gather(posteriors, link, shuffles) - messages[n];
                    messages[n] = heard;
                    parity ^= Bits(heard);
                    second = min(second, max(least, abs(heard)));
                    least = min(least, abs(heard));
                }
                parity &= sign_bit;
#pragma GCC unroll 4
                for (std::size_t n = 0; n < degree; ++n) {
                    messages[n] = reply(messages[n], least, second, parity, scaling);
                }
            }
        }
    }

    static void restart_checks(const Side& side, const Beliefs<Value>& beliefs,
                               const Value* opening) {
        auto* syndrome = reinterpret_cast<const Bits*>(beliefs.syndrome);
        auto* from = reinterpret_cast<const Vector*>(opening);
        auto* messages = reinterpret_cast<Vector*>(beliefs.messages);
        for (const auto [vectors, degree] : side.runs) {
            for (std::uint32_t v = 0; v < vectors; ++v) {
                const Vector signs = *syndrome++ < 0 ? Vector{} - 1 : Vector{} + 1;
#pragma GCC unroll 4
                for (std::size_t n = 0; n < degree; ++n) *messages++ = *from++ * signs;
            }
        }
    }

    // Updates a run of columns from vector `first` on, and returns their fingerprints by lane.
    // The loop over the edges is unrolled for the common degrees, by trying each in turn.
    template <std::uint32_t Degree = 8>
    static Bits update_run(Run run, std::size_t first, const std::uint32_t* link,
                           const std::uint16_t* shuffles, const Beliefs<Value>& beliefs) {
        if constexpr (Degree > 0) {
            if (run.degree != Degree) {
                return update_run<Degree - 1>(run, first, link, shuffles, beliefs);
            }
        }
        const std::size_t degree = Degree ? Degree : run.degree;
        const Value* messages = beliefs.messages;
        const Vector bound = Vector{} + Value(2 * beliefs.limit);
        auto* priors = reinterpret_cast<const Vector*>(beliefs.priors);
        auto* strengths = reinterpret_cast<const Vector*>(beliefs.strengths);
        auto* fingerprints = reinterpret_cast<const Bits*>(beliefs.fingerprints);
        auto* posteriors = reinterpret_cast<Vector*>(beliefs.posteriors);
        Bits flipped{};
        for (std::size_t v = first; v < first + run.vectors; ++v) {
            Vector sum = remember(priors[v], posteriors[v], strengths[v], bound);
#pragma GCC unroll 8
            for (std::size_t n = 0; n < degree; ++n, link += link_size) {
                sum += Lanes::gather(messages, link, shuffles);
            }
            posteriors[v] = sum;
            flipped ^= Bits(sum) >> sign_shift & fingerprints[v];
        }
        return flipped;
    }

    static std::uint16_t update_columns(const Side& side, const Beliefs<Value>& beliefs) {
        const std::uint32_t* link = side.links.data();
        Bits flipped{};
        std::size_t first = 0;
        for (const Run run : side.runs) {
            flipped ^= update_run(run, first, link, side.shuffles.data(), beliefs);
            first += run.vectors;
            link += std::size_t{run.vectors} * run.degree * link_size;
        }
        std::uint16_t fingerprint = 0;
        for (unsigned lane = 0; lane < Lanes::lanes; ++lane) fingerprint ^= flipped[lane];
        return fingerprint;
    }

    // Each check turns what it has heard into replies, and begins to listen again.
    static void answer_crowd(const Crowd& crowd) {
        auto* check = reinterpret_cast<Vector*>(crowd.checks);
        for (std::size_t row = 0; row < crowd.rows; ++row, check += Crowd::fields) {
            const Vector sign = check[Crowd::mark] | 1;
            check[Crowd::reply] = Lanes::with_sign(check[Crowd::second] - 1, sign);
            check[Crowd::other_reply] = Lanes::with_sign(check[Crowd::least] - 1, sign);
            check[Crowd::replied_rank] = check[Crowd::mark] & ~sign_bit;
            check[Crowd::least] = check[Crowd::second] = Vector{} + crowd.limit;
            check[Crowd::mark] = check[Crowd::syndrome];
        }
    }

    // Returns the column's posteriors. As above, the loops are unrolled for the common degrees.
    template <unsigned Degree = 10>
    [[gnu::always_inline]] static Vector update_crowd_column(unsigned count, const Crowd::Edge* edges, Vector sum,
                                                             Vector* checks, typename Lanes::Flags& signs) {
        if constexpr (Degree > 0) {
            if (count != Degree) return update_crowd_column<Degree - 1>(count, edges, sum, checks, signs);
        }
        const unsigned degree = Degree ? Degree : count;
        Vector replies[Degree ? Degree : Crowd::most_edges];
        auto sent = signs;
#pragma GCC unroll 10
        for (unsigned n = 0; n < degree; ++n, sent += sent) {
            const Vector* check = checks + edges[n].check;
            const Vector own = check[Crowd::reply], other = check[Crowd::other_reply];
            const Vector size = check[Crowd::replied_rank] == Vector(Pairs{} + edges[n].ranks) ? own : other;
            sum += replies[n] = Vector(sent) < 0 ? -size : size;
        }
#pragma GCC unroll 10
        for (int n = degree - 1; n >= 0; --n) {
            Vector* check = checks + edges[n].check;
            const Vector heard = sum - replies[n], size = abs(heard), least = check[Crowd::least];
            const Vector mark = check[Crowd::mark], rank = Vector(Pairs{} + edges[n].ranks);
            const Vector second = min(check[Crowd::second], max(least, size));
            sent = sent >> 1 | (decltype(sent)(heard) & 0x8000);
            check[Crowd::mark] = (size < least ? (mark & sign_bit) | rank : mark) ^ (heard & sign_bit);
            check[Crowd::second] = second;
            check[Crowd::least] = min(least, size);
        }
        signs = sent;
        return sum;
    }

    static void update_crowd(const Crowd& crowd) {
        if constexpr (whole) {
            answer_crowd(crowd);
            auto* const checks = reinterpret_cast<Vector*>(crowd.checks);
            auto* posterior = reinterpret_cast<Vector*>(crowd.posteriors);
            auto* signs = reinterpret_cast<typename Lanes::Flags*>(crowd.signs);
            const Crowd::Edge* edges = crowd.edges;
            const Vector bound = Vector{} + Value(2 * crowd.limit);
            Vector flipped{};
            for (const auto [prior, strength, fingerprint, degree] : crowd.columns) {
                Vector sum = remember(Vector{} + prior, *posterior, Vector{} + strength, bound);
                *posterior++ = sum = update_crowd_column(degree, edges, sum, checks, *signs++);
                flipped ^= sum >> sign_shift & fingerprint;
                edges += degree;
            }
            *reinterpret_cast<Vector*>(crowd.flipped) = flipped;
        }
    }

    static constexpr Sweeps<Value> table{Lanes::tiles, update_checks, restart_checks,
                                         update_columns, update_crowd};
};

}  // namespace
}  // namespace failfast::relay
