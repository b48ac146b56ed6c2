// Cores of failures with known probabilities: walks on a matching graph, and undetected logicals.
#include <nanobind/stl/tuple.h>

#include <algorithm>
#include <stdexcept>

#include "arrays.hpp"
#include "beam.hpp"
#include "trails.hpp"
#include "walks.hpp"

namespace failfast {
namespace {

using Indices = InArray<std::int64_t>;
using Numbers = InArray<double>;

Lists lists(const Indices& offsets, const Indices& values) { return {view(offsets), view(values)}; }

struct RootedGraph {
    RootedGraph(Indices ends, Indices flips, Numbers weights, Numbers fault_costs, Indices edge_of,
                Indices postselected, Index detectors)
        : graph(view(ends), view(flips), view(weights), view(fault_costs), view(edge_of),
                view(postselected), detectors),
          roots(graph) {}

    Graph graph;
    Roots roots;
};

bool corrects_every_edge(const RootedGraph& self) {
    return std::ranges::all_of(self.graph.fault_key, [](Key key) { return key < kFar; });
}

OutArray<double> fault_costs(const RootedGraph& self) {
    std::vector<double> costs;
    for (const Key key : self.graph.fault_key) costs.push_back(cost_of(key));
    return to_numpy(std::move(costs));
}

template <typename Ask>
OutArray<std::int64_t> each_shot(const Graph& graph, Lists faults, Lists pairs, Ask ask) {
    if (faults.size() != pairs.size()) throw std::invalid_argument("expected pairs for each shot");
    Trails trails(graph);
    std::vector<std::int64_t> answers;
    for (std::size_t shot = 0; shot < faults.size(); ++shot) {
        trails.load(faults[shot], pairs[shot]);
        answers.push_back(ask(trails, shot));
    }
    return to_numpy(std::move(answers));
}

auto count_odd(const RootedGraph& self, Indices offsets, Indices columns, Indices pair_offsets,
               Indices pairs) {
    return each_shot(self.graph, lists(offsets, columns), lists(pair_offsets, pairs),
                     [](Trails& trails, std::size_t) { return trails.count_odd(); });
}

auto has_trail(const RootedGraph& self, Indices offsets, Indices columns, Indices pair_offsets,
               Indices pairs, Indices step_offsets, Indices steps) {
    const Lists walks = lists(step_offsets, steps);
    if (step_offsets.size() != offsets.size()) throw std::invalid_argument("a walk for each shot");
    return each_shot(self.graph, lists(offsets, columns), lists(pair_offsets, pairs),
                     [&](Trails& trails, std::size_t shot) { return trails.has(walks[shot]); });
}

auto join(const RootedGraph& self, Indices pair_offsets, Indices pairs, Indices odd) {
    const Lists shots = lists(pair_offsets, pairs);
    if (shots.size() != odd.size()) throw std::invalid_argument("expected a parity for each shot");
    Trails trails(self.graph);
    std::vector<std::int64_t> offsets{0}, edges;
    for (std::size_t shot = 0; shot < shots.size(); ++shot) {
        for (const Index edge : trails.join(shots[shot], view(odd)[shot])) edges.push_back(edge);
        offsets.push_back(std::ssize(edges));
    }
    return std::tuple(to_numpy(std::move(offsets)), to_numpy(std::move(edges)));
}

OutArray<std::int64_t> turns_fire(const RootedGraph& self, Indices step_offsets, Indices steps,
                                  InArray<std::uint8_t, 2> syndromes) {
    const Lists walks = lists(step_offsets, steps);
    if (walks.size() != syndromes.shape(0)) throw std::invalid_argument("a walk for each shot");
    std::vector<std::int64_t> answers;
    for (std::size_t shot = 0, bytes = syndromes.shape(1); shot < walks.size(); ++shot) {
        const auto syndrome = view(syndromes).subspan(shot * bytes, bytes);
        answers.push_back(fires_at_turns(self.graph, walks[shot], syndrome));
    }
    return to_numpy(std::move(answers));
}

void make_walks(Walks* self, const RootedGraph& on, Numbers probabilities, Numbers appeals,
                double tilt, std::size_t cache_bytes) {
    new (self) Walks(on.graph, on.roots, view(probabilities), view(appeals), tilt, cache_bytes);
}

auto draw(Walks& self, std::int64_t count, double free_slack, std::uint64_t seed) {
    Drawn drawn = self.draw(count, free_slack, seed);
    return std::tuple(to_numpy(std::move(drawn.offsets)), to_numpy(std::move(drawn.steps)),
                      to_numpy(std::move(drawn.weights)), to_numpy(std::move(drawn.slacks)),
                      drawn.slack_sum, drawn.slack_squares);
}

void make_beam(Beam* self, Indices check_offsets, Indices checks, Indices action_offsets,
               Indices actions, Index detectors, Index observables) {
    new (self)
        Beam(lists(check_offsets, checks), lists(action_offsets, actions), detectors, observables);
}

auto search(const Beam& self, Numbers odds, Numbers appeals, std::int64_t width, double promise,
            double sought, std::uint64_t seed) {
    Found found = self.search(view(odds), view(appeals), width, promise, sought, seed);
    return std::tuple(to_numpy(std::move(found.offsets)), to_numpy(std::move(found.columns)),
                      to_numpy(std::move(found.weights)), found.steps);
}

// With any odds, it is each set's rarest core that counts.
OutArray<std::int64_t> has_core(const Beam& self, Indices offsets, Indices columns,
                                Indices core_offsets, Indices core_columns, Numbers odds) {
    const Lists sets = lists(offsets, columns), cores = lists(core_offsets, core_columns);
    if (odds.size() && odds.size() != self.columns()) throw std::invalid_argument("expected odds");
    if (sets.size() != cores.size()) throw std::invalid_argument("expected a core for each set");
    std::vector<std::int64_t> answers;
    for (std::size_t i = 0; i < sets.size(); ++i) {
        const auto core = odds.size() ? self.rarest_core_of(sets[i], view(odds)) : self.core_of(sets[i]);
        answers.push_back(std::ranges::is_permutation(core, cores[i]));
    }
    return to_numpy(std::move(answers));
}

}  // namespace
}  // namespace failfast

NB_MODULE(importance, module) {
    using namespace failfast;
    nb::class_<RootedGraph>(module, "Graph")
        .def(nb::init<Indices, Indices, Numbers, Numbers, Indices, Indices, Index>())
        .def_prop_ro("tables", [](const RootedGraph& self) { return self.roots.groups.size(); })
        .def_prop_ro("corrects_every_edge", &corrects_every_edge)
        .def("fault_costs", &fault_costs)
        .def("turns_fire", &turns_fire)
        .def("join", &join)
        .def("count_odd", &count_odd)
        .def("has_trail", &has_trail);
    nb::class_<Walks>(module, "Walks")
        .def("__init__", &make_walks, nb::keep_alive<1, 2>())
        .def_prop_ro("total", &Walks::total)
        .def("draw", &draw);
    nb::class_<Beam>(module, "Beam")
        .def("__init__", &make_beam)
        .def("search", &search)
        .def("has_core", &has_core);
}
