// Random fault sets of given weights.
#include <stdexcept>

#include "arrays.hpp"
#include "subsets.hpp"

namespace failfast {
namespace {

OutArray<std::int64_t> columns(InArray<std::int64_t> fault_offsets, InArray<std::int64_t> weights,
                               std::uint64_t seed) {
    const auto offsets = view(fault_offsets);
    if (offsets.size() < 2 || offsets.back() < 1) throw std::invalid_argument("no faults");
    std::size_t total = 0;
    for (const std::int64_t weight : view(weights)) {
        if (weight < 0 || weight > offsets.back()) throw std::invalid_argument("no such weight");
        total += weight;
    }
    std::vector<std::int64_t> drawn(total);
    SubsetDrawer drawer(seed);
    std::span<std::int64_t> rest(drawn);
    for (const std::int64_t weight : view(weights)) {
        drawer.draw(offsets.back(), rest.first(weight));
        rest = rest.subspan(weight);
    }
    replace_by_columns(offsets, drawn);
    return to_numpy(std::move(drawn));
}

}  // namespace
}  // namespace failfast

NB_MODULE(draw, module) { module.def("columns", &failfast::columns); }
