// The summed weights of all walks from each place on to a root, on the other sheet.
#pragma once

#include "roots.hpp"

namespace failfast {

// A walk weighs the product of its faults' appeals and exp(tilt × slack), where the slack is the
// cost of the faults less that of the gaps. A tilt of 0 stands for a system in which nothing is
// matched, and allows no gaps.
class Sums {
public:
    // `appeals` has one for each edge.
    Sums(const Graph& graph, const Roots& roots, Doubles appeals, double tilt);

    bool converged() const { return converged_; }
    // Over the ways on from an arc's tail that begin with that arc, as a fault or in a gap.
    double by_fault(Index group, Index arc, int sheet) const {
        return fault_weight(tables_[group], arc, sheet);
    }
    double by_gap(Index group, Index arc, int sheet) const {
        return tables_[group].by_gap[2 * arc + sheet];
    }

private:
    struct Table {
        std::vector<double> after_fault;  // By place.
        std::vector<double> by_gap;       // By arc, and the sheet of its tail.
    };

    bool solve(Index group, Table& table) const;
    double update(Index group, Index node, Table& table) const;
    double fault_weight(const Table& table, Index arc, int sheet) const {
        const Arc& a = graph_.arcs[arc];
        return gains_[arc] * table.after_fault[2 * a.head + (sheet ^ a.flips)];
    }

    const Graph& graph_;
    const Roots& roots_;
    std::vector<double> gains_, losses_;  // By arc: its factor as a fault, and as part of a gap.
    std::vector<Table> tables_;           // One for each group of roots.
    bool converged_ = true;
};

}  // namespace failfast
