// The sweeps for AVX-512: four tiles of 16-bit lanes to a vector.
#ifdef __x86_64__
#include <immintrin.h>

#include "sweeps.hpp"

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx512bw"))), apply_to = function)
#else
#pragma GCC target("avx512bw")
#endif
#include "sweeps_body.hpp"

namespace failfast::relay {
namespace {

struct Int16 : LanesOf<std::int16_t, 4> {
    static Vector gather(const Value* values, const std::uint32_t* link,
                         const std::uint16_t* shuffles) {
        __m512i all = _mm512_setzero_si512();
        for (unsigned t = 0; t < tiles; ++t) {
            const __m128i tile = *reinterpret_cast<const __m128i*>(values + link[t]);
            all = _mm512_mask_broadcast_i32x4(all, 0xf << 4 * t, tile);
        }
        return Vector(_mm512_shuffle_epi8(all, _mm512_load_si512(shuffles + link[tiles])));
    }
    static Vector scale(Vector a, Vector b) {
        return Vector(_mm512_mulhrs_epi16(__m512i(a), __m512i(b)));
    }
    static Vector with_sign(Vector a, Vector b) { return b < 0 ? -a : a; }
};

}  // namespace

const Sweeps<std::int16_t> avx512_int16 = Sweep<Int16>::table;

}  // namespace failfast::relay

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
