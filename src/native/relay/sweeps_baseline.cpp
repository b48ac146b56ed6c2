// The sweeps for any processor: NEON on 64-bit Arm, and plain vector code elsewhere.
#ifdef __aarch64__
#include <arm_neon.h>
#endif

#include "sweeps.hpp"

// Vectors wider than the processor's are passed between inlined functions of this file only.
#pragma GCC diagnostic ignored "-Wpsabi"
#include "sweeps_body.hpp"

namespace failfast::relay {
namespace {

template <typename Value>
struct Plain : LanesOf<Value, 1> {
    using Vector = typename LanesOf<Value, 1>::Vector;

    static Vector gather(const Value* values, const std::uint32_t* link,
                         const std::uint16_t* shuffles) {
        const auto at = [&](unsigned lane) {
            const std::uint16_t code = shuffles[link[1] + lane];
            return code == clear_lane ? Value{} : values[link[0] + lane_taken(code)];
        };
        return Vector{at(0), at(1), at(2), at(3), at(4), at(5), at(6), at(7)};
    }
    static Vector scale(Vector a, Vector b) {
        for (unsigned i = 0; i < tile_lanes; ++i) a[i] = (a[i] * b[i] + (1 << 14)) >> 15;
        return a;
    }
    static Vector with_sign(Vector a, Vector b) { return b < 0 ? -a : a; }
};

#ifdef __aarch64__
struct Int16 : Plain<std::int16_t> {
    static Vector gather(const Value* values, const std::uint32_t* link,
                         const std::uint16_t* shuffles) {
        const uint8x16_t shuffle = vreinterpretq_u8_u16(vld1q_u16(shuffles + link[1]));
        return Vector(vqtbl1q_s8(vreinterpretq_s8_s16(vld1q_s16(values + link[0])), shuffle));
    }
    static Vector scale(Vector a, Vector b) {
        return Vector(vqrdmulhq_s16(int16x8_t(a), int16x8_t(b)));
    }
};
#else
using Int16 = Plain<std::int16_t>;
#endif

}  // namespace

const Sweeps<std::int16_t> baseline_int16 = Sweep<Int16>::table;
const Sweeps<float> baseline_float32 = Sweep<Plain<float>>::table;

}  // namespace failfast::relay
