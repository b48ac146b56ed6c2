// Complementary gaps for Python.
#include <nanobind/stl/tuple.h>

#include <algorithm>
#include <bit>
#include <mutex>
#include <stdexcept>

#include "arrays.hpp"
#include "graph.hpp"

namespace failfast::gaps {
namespace {

using Indices = InArray<std::int64_t>;
using Ends = InArray<std::int64_t, 2>;

// One connected part of a graph. `nodes` has the detector of each of its nodes, and `ends` the two
// nodes of each edge, of which the second is −1 for the boundary.
class Graph {
public:
    Graph(const Indices& nodes, const Ends& ends, const InArray<double>& weights,
          const InArray<bool, 2>& is_far, bool tabulates)
        : part_(nodes.size(), edges_of(nodes.size(), ends, weights), sides_of(weights.size(), is_far),
                tabulates),
          observables_(is_far.shape(0)),
          edges_(weights.size()) {
        for (std::size_t node = 0; node < nodes.size(); ++node) {
            const std::size_t detector = nodes.data()[node];
            if (detector >> 31) throw std::out_of_range("no such detector");
            node_of_.resize(std::max(node_of_.size(), (detector / 8 + 1) * 8), -1);
            node_of_[detector] = node;
        }
    }

    // For each shot, the parity of each observable at its far side, and the gap. The discounts are
    // the edges that weigh less in one shot, and are in the order of their shots.
    auto match(const InArray<std::uint8_t, 2>& syndromes, const Indices& shots, const Indices& edges,
               const InArray<double>& weights) {
        const std::size_t count = syndromes.shape(0), bytes = syndromes.shape(1);
        if (8 * bytes < node_of_.size()) throw std::invalid_argument("the syndromes are too short");
        if (shots.size() != edges.size() || weights.size() != edges.size() || !are_weights(weights) ||
            std::ranges::any_of(view(edges), [&](std::size_t edge) { return edge >= edges_; })) {
            throw std::invalid_argument("a discount needs a shot, an edge and a weight");
        }
        std::vector<std::uint8_t> parities;
        std::vector<double> gaps;
        {
            const nb::gil_scoped_release released;
            const std::lock_guard lock(mutex_);
            std::vector<int> events;
            std::vector<Part::Discount> discounts;
            std::vector<bool> is_odd;
            for (std::size_t shot = 0, next = 0; shot < count; ++shot) {
                read(syndromes.data() + shot * bytes, events);
                discounts.clear();
                for (; next < shots.size() && std::size_t(shots.data()[next]) == shot; ++next) {
                    discounts.push_back({int(edges.data()[next]), weights.data()[next]});
                }
                gaps.push_back(part_.match(events, discounts, is_odd));
                parities.insert(parities.end(), is_odd.begin(), is_odd.end());
            }
        }
        return std::tuple(to_numpy(std::move(parities), {count, observables_}),
                          to_numpy(std::move(gaps)));
    }

private:
    void read(const std::uint8_t* syndrome, std::vector<int>& events) const {
        events.clear();
        for (std::size_t byte = 0; byte < node_of_.size() / 8; ++byte) {
            for (unsigned bits = syndrome[byte]; bits; bits &= bits - 1) {
                const int node = node_of_[8 * byte + std::countr_zero(bits)];
                if (node >= 0) events.push_back(node);
            }
        }
    }

    static bool are_weights(const InArray<double>& weights) {
        return std::ranges::all_of(view(weights), [](double each) { return 0 <= each && each < 1e6; });
    }

    static std::vector<Part::Edge> edges_of(std::int64_t nodes, const Ends& ends,
                                            const InArray<double>& weights) {
        if (!nodes || ends.size() != 2 * weights.size() || !are_weights(weights)) {
            throw std::invalid_argument("an edge needs two ends and a weight");
        }
        std::vector<Part::Edge> edges;
        for (const std::int64_t* at = ends.data(); const double weight : view(weights)) {
            if (at[0] < 0 || std::max(at[0], at[1]) >= nodes) throw std::out_of_range("no such node");
            edges.push_back({int(at[0]), int(at[1]), weight});
            at += 2;
        }
        return edges;
    }

    static std::vector<std::vector<bool>> sides_of(std::size_t edges, const InArray<bool, 2>& is_far) {
        if (!is_far.size() || is_far.shape(1) != edges) throw std::invalid_argument("sides are missing");
        std::vector<std::vector<bool>> sides;
        for (const bool* at = is_far.data(); sides.size() < is_far.shape(0); at += edges) {
            sides.emplace_back(at, at + edges);
        }
        return sides;
    }

    Part part_;
    std::size_t observables_, edges_;
    std::vector<int> node_of_;
    std::mutex mutex_;
};

}  // namespace
}  // namespace failfast::gaps

NB_MODULE(gaps, module) {
    using namespace failfast;
    using gaps::Graph;
    nanobind::class_<Graph>(module, "Graph")
        .def(nanobind::init<const gaps::Indices&, const gaps::Ends&, const InArray<double>&,
                            const InArray<bool, 2>&, bool>())
        .def("match", &Graph::match);
}
