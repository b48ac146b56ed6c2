// The sweeps for AVX2: two tiles of 16-bit lanes, or one of floats, to a vector.
#ifdef __x86_64__
#include <immintrin.h>

#include "sweeps.hpp"

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2"))), apply_to = function)
#else
#pragma GCC target("avx2")
#endif
#include "sweeps_body.hpp"

namespace failfast::relay {
namespace {

__m128i load_tile(const void* tile) { return *static_cast<const __m128i*>(tile); }

struct Int16 : LanesOf<std::int16_t, 2> {
    static Vector gather(const Value* values, const std::uint32_t* link,
                         const std::uint16_t* shuffles) {
        const __m256i both =
            _mm256_set_m128i(load_tile(values + link[1]), load_tile(values + link[0]));
        const __m256i shuffle = *reinterpret_cast<const __m256i*>(shuffles + link[2]);
        return Vector(_mm256_shuffle_epi8(both, shuffle));
    }
    static Vector scale(Vector a, Vector b) {
        return Vector(_mm256_mulhrs_epi16(__m256i(a), __m256i(b)));
    }
    static Vector with_sign(Vector a, Vector b) {
        return Vector(_mm256_sign_epi16(__m256i(a), __m256i(b)));
    }
};

struct Float32 : LanesOf<float, 1> {
    static Vector gather(const Value* values, const std::uint32_t* link,
                         const std::uint16_t* shuffles) {
        const Bits codes = Bits(_mm256_cvtepi16_epi32(load_tile(shuffles + link[1])));
        const __m256 tile = _mm256_load_ps(values + link[0]);
        return Vector(Bits(_mm256_permutevar8x32_ps(tile, __m256i(codes >> 1))) & (codes > 0));
    }
};

}  // namespace

const Sweeps<std::int16_t> avx2_int16 = Sweep<Int16>::table;
const Sweeps<float> avx2_float32 = Sweep<Float32>::table;

}  // namespace failfast::relay

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
