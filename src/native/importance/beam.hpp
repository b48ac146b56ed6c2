// Sums over undetected logical errors on any hypergraph, by a random search that loses no weight.
#pragma once

#include "chains/random.hpp"
#include "graph.hpp"

namespace failfast {

struct Found {
    std::vector<std::int64_t> offsets{0}, columns;
    std::vector<double> weights;
    std::int64_t steps = 0;  // The columns that were tried.
};

// An undetected fault set is taken apart in one fixed way. Begin with its first column that flips
// an observable. While a detector fires, add the set's first other column at the firing detector
// with the fewest columns. If all are then silent and no observable is flipped, begin again. What
// has been taken when an observable is flipped and all detectors are silent is the set's core.
class Beam {
public:
    Beam(Lists checks, Lists actions, Index detectors, Index observables);

    // Cores, with weights whose sum over any cores has the sum of their odds as its mean. At each
    // size about `width` partial cores are kept, by the product of their columns' `appeals`, and of
    // `promise` for each detector that they fire. The search fades out once their weight is
    // negligible beside both the cores found and `sought`.
    Found search(Doubles odds, Doubles appeals, std::int64_t width, double promise,
                 double sought, std::uint64_t seed) const;

    // The core of a set of distinct columns in order, or nothing if it has none.
    std::vector<std::int64_t> core_of(Ints columns) const;

    // Of the set's core, the core of what is then left, and so on: the first with the least odds.
    std::vector<std::int64_t> rarest_core_of(Ints columns, Doubles odds) const;

    std::size_t columns() const { return effects_.size(); }

private:
    // Rows are detectors by their number of columns, and then observables.
    using Rows = std::vector<Index>;
    struct Partial {
        Rows rows;
        std::vector<Index> columns, pivots;
        double weight = 1, boost = 1;  // The boost is its appeals over its odds.
    };
    struct Child {
        double priority, merit, weight;
        Index parent, column;
    };
    class Level;

    Index pivot_of(const Rows& rows) const;
    Partial extended(const Partial& partial, Index column) const;

    Index detectors_, rows_;
    std::vector<Rows> effects_;
    // The columns at each detector, and last those that flip any observable.
    std::vector<std::vector<Index>> candidates_;
};

}  // namespace failfast
