// Proposals for a chain on failing fault sets.
//
// Each move has detailed balance with respect to independent faults, where a set of weight w has a
// probability in proportion to odds^w. Refusing whatever does not fail then leaves a chain with
// detailed balance on the failing sets, and only the proposals that get that far cost a decode.
#pragma once

#include <array>

#include "faults.hpp"

namespace failfast {

constexpr std::size_t move_kinds = 7;

class Moves {
public:
    // The shares of the steps that go to: window, scatter, birth or death, slide, regrow, split or
    // merge, and exchange. A scatter redraws the fraction `scattered` of the faults.
    Moves(const Graph& graph, std::span<const double> shares, double scattered);

    // Fills in `change` and returns true, unless the move is refused whatever the decoder says.
    bool propose(const Faults& faults, double odds, Random& random, Change& change) const;

private:
    const Graph& graph_;
    double scattered_;
    std::array<double, move_kinds> cumulative_;
};

}  // namespace failfast
