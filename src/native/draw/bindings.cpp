// Random fault sets: of given weights, or from given numbers of hits on a line of sites.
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

nb::tuple sites(InArray<std::int64_t> line, InArray<std::int64_t> guide, int shift,
                InArray<std::int64_t> hits, std::uint64_t seed) {
    const auto ends = view(line), firsts = view(guide);
    if (ends.size() < 2 || ends.back() < 1 || shift < 0 || shift > 62 ||
        (ends.back() - 1) >> shift >= std::ssize(firsts)) {
        throw std::invalid_argument("the guide does not cover the line");
    }
    std::size_t total = 0;
    for (const std::int64_t count : view(hits)) {
        if (count < 0) throw std::invalid_argument("no such number of hits");
        total += count;
    }
    UniformIntegers random(seed);
    std::vector<std::int64_t> drawn(total);
    for (std::int64_t& site : drawn) {
        const auto point = static_cast<std::int64_t>(random.below(ends.back()));
        site = std::clamp<std::int64_t>(firsts[point >> shift], 0, std::ssize(ends) - 2);
        while (ends[site + 1] <= point) ++site;
    }
    std::vector<std::int64_t> offsets{0};
    SpreadSorter sorter(std::ssize(ends));
    std::span<std::int64_t> rest(drawn);
    for (const std::int64_t count : view(hits)) {
        const auto start = drawn.begin() + offsets.back();
        offsets.push_back(std::ranges::unique_copy(sorter.sorted(rest.first(count)), start).out - drawn.begin());
        rest = rest.subspan(count);
    }
    drawn.resize(offsets.back());
    return nb::make_tuple(to_numpy(std::move(offsets)), to_numpy(std::move(drawn)));
}

}  // namespace
}  // namespace failfast

NB_MODULE(draw, module) {
    module.def("columns", &failfast::columns);
    module.def("sites", &failfast::sites);
}
