// Laws of fault sets. A set is its columns in rising order, and has at most one of each site.
#pragma once

#include "graph.hpp"

namespace failfast {

using Set = std::vector<Index>;

inline bool occupies(const Graph& graph, const Set& set, Index column) {
    return std::ranges::binary_search(set, graph.sites[column], {},
                                      [&](Index other) { return graph.sites[other]; });
}

// Adds the column, unless the set has a fault at its site.
inline bool insert(const Graph& graph, Set& set, Index column) {
    if (occupies(graph, set, column)) return false;
    set.insert(std::ranges::upper_bound(set, column), column);
    return true;
}

// Independent sites. Hits fall on them as a Poisson process, and a site takes its first hit.
class Noise {
public:
    Noise(const Graph& graph, std::span<const double> probabilities);

    // The sites that are hit, at `share` of the intensity, among the columns from `first` to `last`.
    Set draw(Index first, Index last, double share, Random& random) const;

    const Graph& graph;
    std::vector<double> odds;       // what each column multiplies a set's probability by
    std::vector<double> site_hits;  // for each column, the mean number of hits on its site

private:
    std::vector<double> edges_;  // running sums of the columns' intensities
};

// From one law to another: each fault stays with its chance, and the empty sites take fresh noise.
class Bridge {
public:
    Bridge(const Graph& graph, std::span<const double> stays, std::span<const double> fresh);
    Set crossed(const Set& set, Random& random) const;

private:
    std::vector<double> stays_;
    Noise fresh_;
};

}  // namespace failfast
