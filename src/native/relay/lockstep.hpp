// A leg of Relay on many shots at once, one in each lane, with the same answers as one by one.
//
// It needs no tiling and stores no messages, so it is quicker on a matrix that tiles poorly.
// All lanes run until the last has converged, so it only pays for shots that are likely to stall.
#pragma once

#include <functional>

#include "sweeps.hpp"

namespace failfast::relay {

class Lockstep {
public:
    // A column's edges keep their signs in 16 bits, and a check numbers its edges in as many.
    static bool suits(const Checks& checks, const Checks& at_rows);

    // The spans are by the positions of the schedule.
    Lockstep(const Checks& checks, const Schedule& schedule, const Sweeps<std::int16_t>& sweeps,
             std::int16_t limit, std::span<const std::int16_t> priors,
             std::span<const std::int16_t> fingerprints);

    struct Lane {
        std::span<const std::uint32_t> fired;
        std::uint16_t fingerprint;
        std::span<std::int16_t> posteriors;  // before the leg, and after it
        std::uint32_t iterations = 0;
        bool converged = false;
    };

    // `is_valid` is asked about a lane whose posteriors have the fingerprint of its syndrome.
    void run_leg(std::span<Lane> lanes, std::span<const std::int16_t> strengths,
                 std::uint32_t iterations, const std::function<bool(std::size_t)>& is_valid);

private:
    void open(std::span<const Lane> lanes);

    const Sweeps<std::int16_t>& sweeps_;
    std::size_t width_;
    std::int16_t limit_;
    std::vector<std::uint32_t> positions_;  // of the columns, in the order of work
    std::vector<Crowd::Column> columns_;
    std::vector<Crowd::Edge> edges_;
    std::vector<std::array<std::int16_t, 3>> openings_;  // of each check: least, second and its rank
    Aligned<std::int16_t> posteriors_, signs_, checks_, flipped_;
};

}  // namespace failfast::relay
