// Minimum-weight logicals: the decision tree, counting on graphs, and restrictions.
#include <stdexcept>

#include "arrays.hpp"
#include "graph.hpp"
#include "information_sets.hpp"
#include "restrictions.hpp"
#include "tree.hpp"

namespace failfast {
namespace {

using Indices = InArray<std::int64_t>;

void require(bool condition, const char* message) {
    if (!condition) throw std::invalid_argument(message);
}

// From a BitMatrix.
Sparse to_sparse(nb::handle matrix) {
    const auto indptr = nb::cast<Indices>(matrix.attr("indptr"));
    const auto indices = nb::cast<Indices>(matrix.attr("indices"));
    const auto starts = view(indptr), entries = view(indices);
    const int rows = nb::cast<int>(matrix.attr("rows"));
    require(!starts.empty() && starts.front() == 0 && starts.back() == std::ssize(entries) &&
                std::ranges::is_sorted(starts),
            "offsets do not match their values");
    require(std::ranges::all_of(entries, [&](auto row) { return row >= 0 && row < rows; }),
            "no such row");
    return {rows, {starts.begin(), starts.end()}, {entries.begin(), entries.end()}};
}

Problem to_problem(nb::handle problem) {
    Problem result(to_sparse(problem.attr("checks")), to_sparse(problem.attr("actions")));
    require(result.checks.columns() == result.actions.columns(), "unequal numbers of columns");
    return result;
}

std::size_t heaviest(const Sparse& matrix) {
    std::size_t most = 0;
    for (int j = 0; j < matrix.columns(); ++j) most = std::max(most, matrix[j].size());
    return most;
}

OutArray<std::int64_t> to_rows(const Indices32& flat, std::size_t width) {
    std::vector<std::int64_t> wide(flat.begin(), flat.end());
    return to_numpy(std::move(wide), {flat.size() / width, width});
}

nb::object to_int(const Natural& number) {
    nb::object value = nb::int_(0);
    for (auto limb = number.limbs().rbegin(); limb != number.limbs().rend(); ++limb) {
        value = value << nb::int_(64) | nb::int_(*limb);
    }
    return value;
}

void make_tree(Tree* self, nb::handle problem, nb::handle orbits, int table_depth, bool skips_rivals,
               nb::handle fine, nb::handle members) {
    Problem coarse = to_problem(problem);
    Sparse roots = to_sparse(orbits);
    require(roots.rows == coarse.checks.columns(), "the orbits are of another problem");
    require(std::ranges::adjacent_find(roots.starts) == roots.starts.end(), "an empty orbit");
    std::optional<Refinement> refinement;
    if (!fine.is_none()) {
        refinement.emplace(Refinement{to_problem(fine), {}, to_sparse(members)});
        const Sparse& classes = refinement->members;
        require(classes.columns() == coarse.checks.columns() &&
                    classes.rows == refinement->fine.checks.columns(),
                "the classes are of another problem");
        refinement->class_of.assign(classes.rows, -1);
        for (int i = 0; i < classes.columns(); ++i) {
            for (const int column : classes[i]) refinement->class_of[column] = i;
        }
    }
    new (self)
        Tree(std::move(coarse), std::move(roots), table_depth, skips_rivals, std::move(refinement));
}

nb::tuple search(const Tree& tree, int weight, int split_size, std::uint64_t share,
                 std::uint64_t shares, std::int64_t steps, std::size_t logicals, double seconds) {
    require(weight > 0 && share < shares, "no such weight or share");
    const Listing listing = [&] {
        nb::gil_scoped_release unlocked;
        return list_logicals(tree, {weight, split_size, share, shares, steps, logicals, seconds});
    }();
    std::vector<std::int64_t> offsets{0}, columns;
    for (const Indices32& logical : listing.logicals) {
        columns.insert(columns.end(), logical.begin(), logical.end());
        offsets.push_back(std::ssize(columns));
    }
    return nb::make_tuple(listing.cleared, listing.steps, to_numpy(std::move(offsets)),
                          to_numpy(std::move(columns)));
}

void make_graph(Graph* self, nb::handle problem, Indices multiplicities) {
    Problem matrices = to_problem(problem);
    require(heaviest(matrices.checks) <= 2, "not a graph");
    require(std::ssize(view(multiplicities)) == matrices.checks.columns(), "unequal lengths");
    new (self) Graph(std::move(matrices.checks), std::move(matrices.actions), view(multiplicities));
}

void check_cycle(const Graph& graph, int root, int weight) {
    require(root >= 0 && root < std::ssize(graph.roots) && weight >= 2, "no such root or weight");
}

OutArray<double> joins(Graph& graph, nb::handle fault_sets) {
    const Sparse sets = to_sparse(fault_sets);
    require(sets.rows == graph.checks.columns(), "the sets are of another problem");
    require(heaviest(sets) < 0x8000, "a set is too heavy");
    std::vector<double> table;
    for (const Joins& j : lightest_joins(graph, sets)) {
        table.insert(table.end(), {1.0 * j.weight, j.size, j.largest, j.rival_mass, j.pair_mass});
    }
    return to_numpy(std::move(table), {static_cast<std::size_t>(sets.columns()), 5});
}

nb::tuple restrictions(nb::handle problem, nb::handle veto_matrix, Indices sites,
                       Indices multiplicities, nb::handle logical_matrix, int weight,
                       std::uint64_t seed, int bits, std::uint64_t index) {
    const Problem matrices = to_problem(problem);
    const Sparse vetoes = to_sparse(veto_matrix), logicals = to_sparse(logical_matrix);
    const int columns = matrices.checks.columns();
    require(vetoes.columns() == columns && logicals.rows == columns &&
                std::ssize(view(multiplicities)) == columns &&
                (view(sites).empty() || std::ssize(view(sites)) == columns),
            "unequal numbers of columns");
    require(weight > 0 && heaviest(logicals) <= 64 && bits >= 0 && bits < 64, "out of range");
    Census census = [&] {
        nb::gil_scoped_release unlocked;
        return count_restrictions(matrices.checks, matrices.actions, vetoes, view(sites),
                                  view(multiplicities), logicals, weight, {seed, bits, index});
    }();
    return nb::make_tuple(to_int(census.restrictions), to_int(census.fails),
                          census.restrictions_squared, census.fails_squared,
                          to_numpy(std::move(census.logicals)), to_numpy(std::move(census.masks)),
                          to_numpy(std::move(census.copies)));
}

}  // namespace
}  // namespace failfast

NB_MODULE(logicals, module) {
    using namespace failfast;
    using namespace nb::literals;
    nb::class_<Tree>(module, "Tree")
        .def("__init__", &make_tree, "problem"_a, "orbits"_a, "table_depth"_a, "skips_rivals"_a,
             "fine"_a = nb::none(), "members"_a = nb::none())
        .def("search", &search);
    nb::class_<Graph>(module, "Graph")
        .def("__init__", &make_graph)
        .def_prop_ro("roots", [](const Graph& graph) { return graph.roots.size(); })
        .def("shortest",
             [](Graph& graph, int root, int limit) {
                 check_cycle(graph, root, limit);
                 return shortest_cycle(graph, root, limit);
             })
        .def("count",
             [](Graph& graph, int root, int weight) {
                 check_cycle(graph, root, weight);
                 const CycleCount count = count_cycles(graph, root, weight);
                 const nb::int_ one(1);
                 return nb::make_tuple(to_int(count.compressed) >> one,
                                       to_int(count.expanded) >> one, count.mass / 2);
             })
        .def("list",
             [](Graph& graph, int root, int weight) {
                 check_cycle(graph, root, weight);
                 return to_rows(list_cycles(graph, root, weight), weight);
             })
        .def("draw",
             [](Graph& graph, int root, int weight, InArray<double> uniforms) {
                 check_cycle(graph, root, weight);
                 return to_rows(draw_cycles(graph, root, weight, view(uniforms)), weight);
             })
        .def("joins", &joins);
    module.def("restrictions", &restrictions);
    module.def("information_sets", [](nb::handle problem, int bases, std::uint64_t seed) {
        const Indices32 best = lightest_by_information_sets(to_problem(problem), bases, seed);
        return to_numpy(std::vector<std::int64_t>(best.begin(), best.end()));
    });
}
