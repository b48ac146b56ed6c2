// The table of light sets, for batches of syndromes.
#include "arrays.hpp"
#include "light/table.hpp"

namespace failfast {
namespace {

void build(LightTable* self, std::size_t rows, InArray<std::int64_t> indptr, InArray<std::int64_t> indices,
           InArray<double> weights, std::size_t depth) {
    new (self) LightTable(rows, view(indptr), view(indices), view(weights), depth);
}

nb::tuple explain(const LightTable& table, InArray<std::uint8_t, 2> syndromes) {
    const std::size_t shots = syndromes.shape(0), bytes = syndromes.shape(1);
    if (bytes != (table.rows() + 7) / 8) throw std::invalid_argument("the syndromes have another width");
    std::vector<double> weights(shots);
    std::vector<std::int64_t> offsets{0}, columns;
    LightTable::Search search;
    for (std::size_t shot = 0; shot < shots; ++shot) {
        table.explain(view(syndromes).subspan(shot * bytes, bytes), search);
        weights[shot] = search.weight;
        columns.insert(columns.end(), search.best.begin(), search.best.end());
        offsets.push_back(std::ssize(columns));
    }
    return nb::make_tuple(to_numpy(std::move(weights)), to_numpy(std::move(offsets)),
                          to_numpy(std::move(columns)));
}

}  // namespace
}  // namespace failfast

NB_MODULE(light, module) {
    nanobind::class_<failfast::LightTable>(module, "Table")
        .def("__init__", &failfast::build)
        .def("explain", &failfast::explain);
}
