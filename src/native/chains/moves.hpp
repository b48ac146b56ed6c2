// Proposals for a chain on failing fault sets.
//
// Each has detailed balance with respect to the noise alone. So has any number of steps of one kind,
// if that number depends on nothing that they change. Refusing whatever does not fail then leaves a
// chain with detailed balance on the failing sets, at one decode for many changed faults.
#pragma once

#include <array>

#include "noise.hpp"

namespace failfast {

class Moves {
public:
    // The shares of the proposals that go to: scatter, window, slide, regrow, birth or death, and
    // reshape. `core` is about how many of a failure's faults matter.
    Moves(const Noise& noise, std::span<const double> shares, double core);

    void propose(Set& set, Random& random) const;

    // Changes the set into another that has the same effect, which needs no decoder.
    void reshape(Set& set, Random& random) const;

    const Noise& noise;

private:
    std::array<double, 6> cumulative_;
    double core_;
};

}  // namespace failfast
