// Markov chains on failing fault sets.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/vector.h>

#include "arrays.hpp"
#include "walkers.hpp"

namespace failfast {
namespace {

using Integers = InArray<Index>;
using Memory = nb::ndarray<std::uint64_t, nb::ndim<1>, nb::c_contig, nb::device::cpu>;
using Sets = std::vector<std::vector<Index>>;

// Walkers, with the verdicts that they share.
class Walkers {
public:
    Walkers(const Graph& graph, const Sets& sets, Integers sectors, InArray<double> log_weights,
            Memory memory)
        : graph_(graph), memory_(memory) {
        if (sets.empty() || sectors.size() != sets.size() || log_weights.size() != sets.size()) {
            throw std::invalid_argument("each walker needs a sector and a weight");
        }
        for (std::size_t i = 0; i < sets.size(); ++i) {
            walkers.push_back({Faults(graph, sets[i]), static_cast<Sector>(sectors.data()[i]),
                               log_weights.data()[i]});
        }
    }

    void run_anneal(Stretch stretch, InArray<double> shares, double scattered, nb::callable decode,
                    std::optional<InArray<double, 2>> tilts) {
        if (tilts) {
            const std::size_t columns = graph_.copies.size();
            if (tilts->shape(0) != 2 || tilts->shape(1) != columns) {
                throw std::invalid_argument("each column needs a tilt at both ends");
            }
            stretch.tilt_from = view(*tilts).first(columns);
            stretch.tilt_to = view(*tilts).last(columns);
        }
        Verdicts verdicts = verdicts_from(decode);
        tally = anneal(graph_, Moves(graph_, view(shares), scattered), verdicts, walkers, stretch);
        decodes = verdicts.decodes();
    }

    void run_flip(const Stretch& stretch, nb::callable decode) {
        Verdicts verdicts = verdicts_from(decode);
        tally = flip(graph_, verdicts, walkers.front(), stretch);
        decodes = verdicts.decodes();
    }

    template <typename Get>
    auto each(Get get) const {
        std::vector<decltype(get(walkers.front()))> values;
        for (const Walker& walker : walkers) values.push_back(get(walker));
        return values;
    }

    std::vector<Walker> walkers;
    Tally tally;
    Index decodes = 0;

private:
    Verdicts verdicts_from(nb::callable decode) {
        return {graph_, view(memory_), [decode](Bytes syndromes, std::size_t shots) {
                    const std::size_t width = syndromes.size() / shots;
                    const nb::object result = decode(to_numpy(std::move(syndromes), {shots, width}));
                    const auto [observables, valid] =
                        nb::cast<std::pair<InArray<std::uint8_t, 2>, InArray<std::uint8_t>>>(result);
                    const auto copy = [](auto bytes) { return Bytes(bytes.begin(), bytes.end()); };
                    return Answers{copy(view(observables)), copy(view(valid))};
                }};
    }

    const Graph& graph_;
    Memory memory_;
};

void bind_graph(nb::module_& module) {
    nb::class_<Sparse>(module, "Sparse")
        .def("__init__", [](Sparse* self, Index rows, Integers indptr, Integers indices) {
            new (self) Sparse(rows, view(indptr), view(indices));
        });
    nb::class_<Graph>(module, "Graph")
        .def("__init__",
             [](Graph* self, const Sparse& checks, const Sparse& actions, Integers multiplicities,
                Integers postselected, Integers sites, Index site_size) {
                 new (self) Graph(checks, actions, view(multiplicities), view(postselected),
                                  view(sites), site_size);
             })
        .def_ro("observable_hashes", &Graph::observable_hashes);
}

void bind_walkers(nb::module_& module) {
    using Self = const Walkers&;
    nb::class_<Stretch>(module, "Stretch")
        .def(nb::init<double, double, Index, Index, std::uint64_t, double>(), nb::arg(), nb::arg(),
             nb::arg(), nb::arg(), nb::arg(), nb::arg() = 0.0);
    nb::class_<Walkers>(module, "Walkers")
        .def(nb::init<const Graph&, const Sets&, Integers, InArray<double>, Memory>(),
             nb::keep_alive<1, 2>())
        .def("anneal", &Walkers::run_anneal, nb::arg(), nb::arg(), nb::arg(), nb::arg(),
             nb::arg().none() = nb::none())
        .def("flip", &Walkers::run_flip)
        .def_prop_ro("sets", [](Self w) { return w.each([](auto& x) { return x.faults.columns; }); })
        .def_prop_ro("sectors", [](Self w) { return w.each([](auto& x) { return x.sector; }); })
        .def_prop_ro("log_weights", [](Self w) { return w.each([](auto& x) { return x.log_weight; }); })
        .def_prop_ro("histogram", [](Self w) { return w.tally.histogram; })
        .def_prop_ro("visited",
                     [](Self w) { return std::vector(w.tally.sectors.begin(), w.tally.sectors.end()); })
        .def_prop_ro("lightest",
                     [](Self w) { return Sets(w.tally.lightest.begin(), w.tally.lightest.end()); })
        .def_prop_ro("steps", [](Self w) { return w.tally.steps; })
        .def_prop_ro("transitions", [](Self w) { return w.tally.transitions; })
        .def_prop_ro("starved", [](Self w) { return w.tally.starved; })
        .def_ro("decodes", &Walkers::decodes);
}

}  // namespace
}  // namespace failfast

NB_MODULE(chains, module) {
    module.attr("INVALID") = failfast::invalid_correction;
    module.attr("DOUBTFUL") = failfast::doubtful;
    module.attr("SLOT_WORDS") = failfast::Verdicts::words;
    module.attr("EXAMPLES") = failfast::Tally::examples;
    failfast::bind_graph(module);
    failfast::bind_walkers(module);
}
