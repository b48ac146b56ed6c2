// Markov chains on failing fault sets.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/set.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "arrays.hpp"
#include "flip.hpp"

namespace failfast {
namespace {

using namespace nb::literals;
using Integers = InArray<Index>;
using Reals = InArray<double>;
using Arrays = std::tuple<Integers, Integers, Integers>;  // offsets, columns and sectors

std::vector<Walker> from_arrays(const Graph& graph, const Arrays& arrays) {
    const Indices offsets = view(std::get<0>(arrays)), columns = view(std::get<1>(arrays));
    const Indices sectors = view(std::get<2>(arrays));
    const auto within = [](Indices values, Index end) {
        return std::ranges::all_of(values, [&](Index value) { return value >= 0 && value < end; });
    };
    if (offsets.size() != sectors.size() + 1 || !std::ranges::is_sorted(offsets) ||
        !within(offsets, std::ssize(columns) + 1) || !within(columns, graph.columns())) {
        throw std::out_of_range("no such fault");
    }
    std::vector<Walker> walkers;
    for (std::size_t i = 0; i < sectors.size(); ++i) {
        walkers.push_back({Set(columns.begin() + offsets[i], columns.begin() + offsets[i + 1]), sectors[i]});
        std::ranges::sort(walkers.back().set);
    }
    return walkers;
}

nb::tuple to_arrays(const std::vector<Walker>& walkers) {
    std::vector<Index> offsets = {0}, columns, sectors;
    for (const Walker& walker : walkers) {
        columns.insert(columns.end(), walker.set.begin(), walker.set.end());
        offsets.push_back(std::ssize(columns));
        sectors.push_back(walker.sector);
    }
    return nb::make_tuple(to_numpy(std::move(offsets)), to_numpy(std::move(columns)),
                          to_numpy(std::move(sectors)));
}

using Memory = nb::ndarray<Index, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

Judge judge_of(nb::callable judge) {
    return [judge](std::vector<Index> offsets, std::vector<Index> columns) {
        const auto sectors = nb::cast<Integers>(judge(to_numpy(std::move(offsets)), to_numpy(std::move(columns))));
        return std::vector(sectors.data(), sectors.data() + sectors.size());
    };
}

nb::tuple run_sweeps(const Arrays& arrays, const Moves& moves, const Bridge& there, const Bridge& back,
                     Verdicts& from, Verdicts& to, Index sweeps, Index turns, Index returns,
                     Index most_tries, double doubt, std::uint64_t seed) {
    if (turns < 0 || returns < 1 || most_tries < 1) throw std::invalid_argument("a count is too low");
    Random random(seed);
    std::vector<Walker> walkers = from_arrays(moves.noise.graph, arrays);
    const Crossing crossing{moves, there, back, from, to, turns, returns, most_tries, doubt};
    Arrivals found = sweep(crossing, sweeps, walkers, random);
    return nb::make_tuple(to_arrays(walkers), to_arrays(found.walkers), to_numpy(std::move(found.parents)),
                          to_numpy(std::move(found.weights)), found.transitions, found.cut_short);
}

nb::tuple run_wander(const Arrays& arrays, const Moves& moves, Verdicts& verdicts, Index turns,
                     std::uint64_t seed) {
    if (turns < 0) throw std::invalid_argument("a count is too low");
    Random random(seed);
    std::vector<Walker> walkers = from_arrays(moves.noise.graph, arrays);
    wander(moves, verdicts, turns, walkers, random);
    return to_arrays(walkers);
}

nb::tuple run_strip(const Arrays& arrays, const Graph& graph, Verdicts& verdicts,
                    const std::optional<Arrays>& wanted) {
    std::vector<Walker> walkers = from_arrays(graph, arrays);
    const std::vector<Walker> cores = wanted ? from_arrays(graph, *wanted) : std::vector<Walker>();
    if (wanted && cores.size() != walkers.size()) throw std::invalid_argument("each set needs a core");
    strip(graph, verdicts, walkers, cores);
    return to_arrays(walkers);
}

nb::tuple run_flips(const Arrays& arrays, const Graph& graph, Verdicts& verdicts, double odds,
                    Index site_size, Index steps, Index calls, std::uint64_t seed) {
    Random random(seed);
    std::vector<Walker> walkers = from_arrays(graph, arrays);
    Tally tally = flip(graph, verdicts, walkers.at(0), odds, site_size, steps, calls, random);
    return nb::make_tuple(to_arrays(walkers), std::move(tally));
}

// One move of each walker, for a caller that judges it. A sector comes back as the sum of 1 if the
// effect has changed and 2 if the watched faults have, or as 4 if the move would have fired a
// post-selected detector and was not made.
nb::tuple run_moves(const Arrays& arrays, const Moves& moves, InArray<bool> is_watched, std::uint64_t seed) {
    Random random(seed);
    const Graph& graph = moves.noise.graph;
    if (is_watched.size() != graph.copies.size()) throw std::invalid_argument("each column needs a flag");
    const auto watched = [&](Set set) {
        std::erase_if(set, [&](Index column) { return !is_watched(column); });
        return set;
    };
    std::vector<Walker> walkers = from_arrays(graph, arrays);
    for (auto& [set, changes] : walkers) {
        Set trial = set;
        moves.propose(trial, random);
        const Effect effect = graph.effect_of(trial);
        changes = 4;
        if (effect.postselected) continue;
        changes = (effect != graph.effect_of(set)) + 2 * (watched(trial) != watched(set));
        set = std::move(trial);
    }
    return to_arrays(walkers);
}

void bind_laws(nb::module_& module) {
    nb::class_<Sparse>(module, "Sparse")
        .def("__init__", [](Sparse* self, Index rows, Integers indptr, Integers indices) {
            new (self) Sparse(rows, view(indptr), view(indices));
        });
    nb::class_<Graph>(module, "Graph")
        .def("__init__", [](Graph* self, const Sparse& checks, const Sparse& actions, Integers copies,
                            Integers postselected, Integers sites) {
            new (self) Graph(checks, actions, view(copies), view(postselected), view(sites));
        });
    nb::class_<Noise>(module, "Noise")
        .def(
            "__init__",
            [](Noise* self, const Graph& graph, Reals chances) { new (self) Noise(graph, view(chances)); },
            nb::keep_alive<1, 2>());
    nb::class_<Bridge>(module, "Bridge")
        .def(
            "__init__",
            [](Bridge* self, const Graph& graph, Reals stays, Reals fresh) {
                new (self) Bridge(graph, view(stays), view(fresh));
            },
            nb::keep_alive<1, 2>());
}

void bind_chains(nb::module_& module) {
    nb::class_<Moves>(module, "Moves")
        .def(
            "__init__",
            [](Moves* self, const Noise& noise, Reals shares, double core) {
                new (self) Moves(noise, view(shares), core);
            },
            nb::keep_alive<1, 2>());
    nb::class_<Verdicts>(module, "Verdicts")
        .def(
            "__init__",
            [](Verdicts* self, nb::callable judge, Memory memory, Index limit) {
                const std::span slots(reinterpret_cast<Slot*>(memory.data()), memory.nbytes() / sizeof(Slot));
                new (self) Verdicts(judge_of(judge), slots, limit);
            },
            "judge"_a, "memory"_a.noconvert(), "limit"_a, nb::keep_alive<1, 3>())
        .def_ro("calls", &Verdicts::calls)
        .def_ro("starved", &Verdicts::starved);
    nb::class_<Tally>(module, "Tally")
        .def_ro("histogram", &Tally::histogram)
        .def_ro("sectors", &Tally::sectors)
        .def_prop_ro("lightest", [](const Tally& t) { return std::vector(t.lightest.begin(), t.lightest.end()); })
        .def_ro("steps", &Tally::steps)
        .def_ro("transitions", &Tally::transitions);
    module.def("sweep", run_sweeps, "walkers"_a, "moves"_a, "there"_a, "back"_a, "own"_a, "other"_a,
               "sweeps"_a, "turns"_a, "returns"_a, "most_tries"_a, "doubt"_a, "seed"_a);
    module.def("wander", run_wander, "walkers"_a, "moves"_a, "verdicts"_a, "turns"_a, "seed"_a);
    module.def("strip", run_strip, "walkers"_a, "graph"_a, "verdicts"_a, "wanted"_a = nb::none());
    module.def("propose", run_moves, "walkers"_a, "moves"_a, "is_watched"_a, "seed"_a);
    module.def("flip", run_flips, "walker"_a, "graph"_a, "verdicts"_a, "odds"_a, "site_size"_a, "steps"_a,
               "calls"_a, "seed"_a);
}

}  // namespace
}  // namespace failfast

NB_MODULE(chains, module) {
    module.attr("DOUBTFUL") = failfast::doubtful;
    module.attr("SLOT_WORDS") = sizeof(failfast::Slot) / sizeof(failfast::Index);
    module.attr("EXAMPLES") = failfast::Tally::examples;
    failfast::bind_laws(module);
    failfast::bind_chains(module);
}
