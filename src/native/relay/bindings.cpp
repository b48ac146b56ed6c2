// Relay-BP, BP-LSD and BP-OSD for Python, with the choice of instruction set.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <cmath>
#include <stdexcept>

#include "arrays.hpp"
#include "growth.hpp"
#include "min_sum.hpp"
#include "osd.hpp"
#include "relay.hpp"

namespace failfast::relay {
namespace {

struct InstructionSet {
    std::string name;
    std::tuple<Sweeps<std::int16_t>, Sweeps<float>> sweeps;
};

// Those that this processor has, the fastest last.
std::vector<InstructionSet> available() {
    std::vector<InstructionSet> sets{{"baseline", {baseline_int16, baseline_float32}}};
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2")) sets.push_back({"avx2", {avx2_int16, avx2_float32}});
    if (__builtin_cpu_supports("avx512bw")) sets.push_back({"avx512", {avx512_int16, avx2_float32}});
#endif
    return sets;
}

std::vector<std::string> instruction_sets() {
    std::vector<std::string> names;
    for (const auto& set : available()) names.push_back(set.name);
    return names;
}

template <typename Value>
Sweeps<Value> sweeps_named(const std::string& name) {
    for (const auto& set : available()) {
        if (set.name == name) return std::get<Sweeps<Value>>(set.sweeps);
    }
    throw std::invalid_argument("this processor has no instruction set " + name);
}

using Indices = InArray<std::int64_t>;

Checks read_checks(std::uint32_t rows, const Indices& indptr, const Indices& indices) {
    if (rows >> 28 || indices.size() >> 28) throw std::length_error("the matrix is too large");
    Checks checks{.rows = rows, .indices = {}};
    for (std::size_t j = 0; j + 1 < indptr.size(); ++j) {
        const std::size_t begin = indptr.data()[j], end = indptr.data()[j + 1];
        if (begin > end || end > indices.size()) throw std::out_of_range("no such entries");
        std::int64_t previous = -1;
        for (const auto row : view(indices).subspan(begin, end - begin)) {
            if (row <= previous || row >= rows) throw std::out_of_range("rows must be in order");
            checks.indices.push_back(previous = row);
        }
        checks.starts.push_back(checks.indices.size());
    }
    return checks;
}

void raise_if_interrupted() {
    const nb::gil_scoped_acquire held;
    if (PyErr_CheckSignals()) throw nb::python_error();
}

template <typename Value>
class Decoder {
public:
    Decoder(std::uint32_t rows, const Indices& indptr, const Indices& indices,
            const InArray<double>& weights, const Settings& settings, const std::string& set)
        : relay_(read_checks(rows, indptr, indices), settings, sweeps_named<Value>(set)),
          priors_(relay_.priors(view(weights))) {}

    // The corrections as offsets and columns, whether each is valid and settled, and its iterations.
    // With `grows`, LSD follows where no leg converges, and its steps count as iterations.
    auto decode(const InArray<std::uint8_t, 2>& syndromes,
                const std::optional<InArray<double>>& weights,
                std::optional<std::uint64_t> patience, bool grows) const {
        const std::size_t shots = syndromes.shape(0), bytes = syndromes.shape(1);
        if (bytes != (relay_.checks().rows + 7) / 8) {
            throw std::invalid_argument("the syndromes do not match the checks");
        }
        std::vector<std::int64_t> offsets{0}, columns, iterations;
        std::vector<std::uint8_t> valid, settled;
        {
            const nb::gil_scoped_release released;
            const auto own = weights ? std::optional(relay_.priors(view(*weights))) : std::nullopt;
            typename Relay<Value>::Worker worker(relay_, own ? *own : priors_, patience);
            std::uint64_t work = 0;
            const auto heed = [&](std::uint64_t messages) {
                if ((work += messages) < messages_between_signal_checks) return;
                work = 0;
                raise_if_interrupted();
            };
            std::vector<Correction> all;
            if (!grows) all = worker.decode(view(syndromes), shots, heed);
            Growth growth(relay_.checks(), relay_.at_rows());
            while (all.size() < shots) {
                const auto syndrome = view(syndromes).subspan(all.size() * bytes, bytes);
                Correction& found = all.emplace_back(worker.decode(syndrome));
                if (const std::uint64_t so_far = found.iterations; !found.valid) {
                    found = growth.decode(syndrome, worker.posteriors(), patience.value_or(-1) - so_far);
                    found.iterations += so_far;
                }
                heed(found.iterations * relay_.message_lanes());
            }
            for (const Correction& found : all) {
                columns.insert(columns.end(), found.columns.begin(), found.columns.end());
                offsets.push_back(columns.size());
                valid.push_back(found.valid);
                settled.push_back(found.settled);
                iterations.push_back(found.iterations);
            }
        }
        return std::tuple(to_numpy(std::move(offsets)), to_numpy(std::move(columns)),
                          to_numpy(std::move(valid)), to_numpy(std::move(settled)),
                          to_numpy(std::move(iterations)));
    }

    OutArray<double> strengths(std::uint32_t leg) const {
        const LegStrengths of(relay_.settings(), leg);
        std::vector<double> all(relay_.checks().columns());
        for (std::uint32_t j = 0; j < all.size(); ++j) all[j] = of(j) / 32768.0;
        return to_numpy(std::move(all));
    }

    double lanes_used() const {
        return relay_.checks().indices.size() / std::max(1.0, double(relay_.message_lanes()));
    }

    static void bind(nb::module_& module, const char* name) {
        nb::class_<Decoder>(module, name)
            .def(nb::init<std::uint32_t, const Indices&, const Indices&, const InArray<double>&,
                          const Settings&, const std::string&>())
            .def("decode", &Decoder::decode, nb::arg("syndromes"), nb::arg("weights") = nb::none(),
                 nb::arg("patience") = nb::none(), nb::arg("grows") = false)
            .def("strengths", &Decoder::strengths)
            .def_prop_ro("lanes_used", &Decoder::lanes_used);
    }

private:
    static constexpr std::uint64_t messages_between_signal_checks = 1'000'000'000;

    Relay<Value> relay_;
    typename Relay<Value>::Priors priors_;
};

class BpOsd {
public:
    BpOsd(std::uint32_t rows, const Indices& indptr, const Indices& indices,
          const InArray<double>& probabilities, std::uint32_t iterations, double scaling,
          std::uint32_t order, const std::string& set)
        : bp_{read_checks(rows, indptr, indices), {}, iterations, scaling, set}, order_(order) {
        sweeps_named<float>(set);  // refuses one that this processor lacks
        if (probabilities.size() != bp_.checks.columns()) {
            throw std::invalid_argument("each column needs a probability");
        }
        for (const double p : view(probabilities)) {
            bp_.priors.push_back(std::log((1 - p) / p));
            costs_.push_back(std::log(1 / p));
        }
    }

    // The corrections as offsets and columns.
    auto decode(const InArray<std::uint8_t, 2>& syndromes) const {
        const std::size_t bytes = syndromes.shape(1);
        if (bytes != (bp_.checks.rows + 7) / 8) {
            throw std::invalid_argument("the syndromes do not match the checks");
        }
        std::vector<std::vector<std::uint32_t>> found(syndromes.shape(0));
        {
            const nb::gil_scoped_release released;
            Osd osd(bp_.checks, costs_, order_);
            bp_.run(view(syndromes), [&](auto shot, auto posteriors, bool converged) {
                if (!converged) {
                    found[shot] = osd.decode(view(syndromes).subspan(shot * bytes, bytes), posteriors);
                    return raise_if_interrupted();
                }
                for (std::uint32_t column = 0; column < posteriors.size(); ++column) {
                    if (posteriors[column] <= 0) found[shot].push_back(column);
                }
            });
        }
        std::vector<std::int64_t> offsets{0}, columns;
        for (const auto& each : found) {
            columns.insert(columns.end(), each.begin(), each.end());
            offsets.push_back(columns.size());
        }
        return std::tuple(to_numpy(std::move(offsets)), to_numpy(std::move(columns)));
    }

private:
    MinSum bp_;
    std::vector<double> costs_;
    std::uint32_t order_;
};

}  // namespace
}  // namespace failfast::relay

NB_MODULE(relay, module) {
    using namespace failfast::relay;
    using nanobind::arg;
    using Count = std::uint32_t;
    nanobind::class_<Settings>(module, "Settings")
        .def(nanobind::init<double, double, double, Count, Count, Count, Count, std::uint64_t,
                            float>(),
             arg("gamma0"), arg("gamma_low"), arg("gamma_high"), arg("first_iterations"),
             arg("leg_iterations"), arg("legs"), arg("solutions"), arg("seed"),
             arg("scaling") = 1);
    Decoder<std::int16_t>::bind(module, "Int16");
    Decoder<float>::bind(module, "Float32");
    nanobind::class_<BpOsd>(module, "BpOsd")
        .def(nanobind::init<Count, const Indices&, const Indices&, const failfast::InArray<double>&,
                            Count, double, Count, const std::string&>())
        .def("decode", &BpOsd::decode);
    module.def("instruction_sets", &instruction_sets);
}
