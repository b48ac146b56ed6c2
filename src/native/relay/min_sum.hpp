// Min-sum in double precision, with a shot in each vector lane.
//
// Where it does not converge it is chaotic, and on uniform priors it meets exact ties. So it adds
// in the order of the ldpc package and counts zero as negative, which gives the same bits.
#pragma once

#include <functional>
#include <string>

#include "checks.hpp"

namespace failfast::relay {

struct MinSum {
    // Gets a shot, its last posteriors by column, and whether their signs explain its syndrome.
    using Finish = std::function<void(std::size_t, std::span<const double>, bool)>;

    Checks checks;
    std::vector<double> priors;  // ln((1 − p)/p)
    std::uint32_t iterations;
    double scaling;  // 0 stands for 1 − 2^−t in iteration t
    std::string instruction_set;

    // Finishes each of the packed syndromes that fires a check, in any order.
    void run(std::span<const std::uint8_t> syndromes, const Finish& finish) const;
};

}  // namespace failfast::relay
