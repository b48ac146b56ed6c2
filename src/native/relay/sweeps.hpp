// The two halves of an iteration of min-sum with memory, as built for each instruction set.
//
// In 16 bits no sum can overflow, so the order of the terms does not matter. Posteriors are odd
// and messages even, so that nothing whose sign matters is ever zero.
#pragma once

#include <type_traits>

#include "schedule.hpp"

namespace failfast::relay {

// The integer type as wide as a value.
template <typename Value>
using BitsOf = std::conditional_t<std::is_integral_v<Value>, std::int16_t, std::int32_t>;

// The arrays that the sweeps work on, by position.
template <typename Value>
struct Beliefs {
    Value limit;                        // on messages; twice this on priors with their memory
    float scaling;                      // the factor on messages; ignored in 16 bits
    const BitsOf<Value>* syndrome;      // the sign bit, for each check that fired
    const Value* priors;
    const Value* strengths;             // in 16 bits, as multiples of 2^-15
    const BitsOf<Value>* fingerprints;  // a linear hash of each column
    Value* posteriors;
    Value* messages;  // from checks to columns
};

// The arrays of many shots in lockstep, with a vector for each column and for each field of a check.
struct Crowd {
    struct Column {
        std::int16_t prior, strength, fingerprint;
        std::uint16_t degree;
    };
    struct Edge {
        std::uint32_t check;  // its first field
        std::int32_t ranks;   // among the edges of its check; twice, since that is quicker to spread
    };
    // A check's replies, to the edge that sent least and to all others, before each edge's own sign.
    // Then what it is hearing: the two least magnitudes, and the rank of the least with the parity
    // of the signs as its top bit.
    enum Field { reply, other_reply, replied_rank, least, second, mark, syndrome, fields };
    static constexpr unsigned most_edges = 16;

    std::int16_t limit;
    std::span<const Column> columns;
    const Edge* edges;
    std::size_t rows;
    std::int16_t *posteriors, *signs;  // a bit for each edge, from the top: what the column last sent
    std::int16_t *checks, *flipped;    // the fingerprint of each lane's negative posteriors
};

template <typename Value>
struct Sweeps {
    unsigned tiles_per_vector;
    // Replaces the messages by the checks' replies to the posteriors.
    void (*update_checks)(const Side&, const Beliefs<Value>&);
    // Sets the messages to those given for an empty syndrome, with the signs of the actual one.
    void (*restart_checks)(const Side&, const Beliefs<Value>&, const Value* opening);
    // Updates the posteriors, and returns the fingerprint of the negative ones.
    std::uint16_t (*update_columns)(const Side&, const Beliefs<Value>&);
    // A whole iteration in lockstep, which is only done in 16 bits.
    void (*update_crowd)(const Crowd&);
};

extern const Sweeps<std::int16_t> baseline_int16;
extern const Sweeps<float> baseline_float32;
#ifdef __x86_64__
extern const Sweeps<std::int16_t> avx2_int16, avx512_int16;
extern const Sweeps<float> avx2_float32;
#endif

}  // namespace failfast::relay
