// A closed walk that flips an observable and has at most D + 1 edges is a simple cycle: otherwise
// it would split into two closed walks of two or more edges, one of them a logical lighter than D.
// So counting walks layer by layer from a root, and joining them halfway, counts logicals.
#include <cmath>
#include <numeric>

#include "graph.hpp"

namespace failfast {
namespace {

// A spanning forest of the detectors gives each a potential. A cycle that avoids the boundary
// flips an observable only if it has an edge whose action differs from the step in potential.
Indices32 find_roots(Graph& graph) {
    const int boundary = graph.boundary();
    Indices32 potential(boundary, -1), queue, roots{boundary};
    std::vector<char> is_root(boundary);
    for (int start = 0; start < boundary; ++start) {
        if (potential[start] >= 0) continue;
        potential[start] = 0;
        queue.assign(1, start);
        for (std::size_t i = 0; i < queue.size(); ++i) {
            const int from = queue[i];
            for (const auto& arc : graph.arcs[from]) {
                if (arc.to == boundary) continue;
                const int reached = graph.actions.sum(potential[from], arc.action);
                if (potential[arc.to] < 0) {
                    potential[arc.to] = reached;
                    queue.push_back(arc.to);
                } else if (potential[arc.to] != reached && !is_root[from] && !is_root[arc.to]) {
                    is_root[from] = 1;
                    roots.push_back(from);
                }
            }
        }
    }
    return roots;
}

// The walks from a root that avoid the earlier roots, by length, end vertex and action.
class Walks {
public:
    struct End {
        int vertex, action;
        int next;       // Another end at this vertex, or -1.
        int last_step;  // The last of the steps that arrive here.
        double mass;
    };
    struct Step {
        int from, column;
        int previous;  // Another step to the same end, or -1.
        double mass;
    };
    struct Layer {
        Indices32 first;  // For each vertex, an end there, or -1.
        std::vector<End> ends;
        std::vector<Step> steps;
    };

    Walks(Graph& graph, int root) : graph_(graph), root_(root) {
        const int start = graph.roots[root];
        layers.push_back({Indices32(graph.arcs.size(), -1), {{start, 0, -1, -1, 1}}, {}});
        layers[0].first[start] = 0;
    }

    std::vector<Layer> layers;

    // Calls visit(a, b) for each pair of ends of half walks that together close a logical.
    template <typename Visit>
    void meet(int weight, Visit visit) {
        while (std::ssize(layers) <= weight - weight / 2) extend();
        const Layer &out = layers[weight / 2], &back = layers[weight - weight / 2];
        for (int a = 0; a < std::ssize(out.ends); ++a) {
            for (int b = back.first[out.ends[a].vertex]; b >= 0; b = back.ends[b].next) {
                if (out.ends[a].action != back.ends[b].action) visit(a, b);
            }
        }
    }

    // For each end of a layer, its walks, each counted as the product of `copies(column)`.
    template <typename Copies>
    std::vector<Natural> count(int length, Copies copies) const {
        std::vector<Natural> counts(1);
        counts[0].assign(1);
        for (int t = 1; t <= length; ++t) {
            const Layer& layer = layers[t];
            std::vector<Natural> next(layer.ends.size());
            for (std::size_t end = 0; end < next.size(); ++end) {
                for (int s = layer.ends[end].last_step; s >= 0; s = layer.steps[s].previous) {
                    next[end].add(counts[layer.steps[s].from], copies(layer.steps[s].column));
                }
            }
            counts = std::move(next);
        }
        return counts;
    }

    template <typename Visit>
    void each_walk(int length, int end, Indices32& columns, Visit&& visit) const {
        if (length == 0) return visit();
        const Layer& layer = layers[length];
        for (int s = layer.ends[end].last_step; s >= 0; s = layer.steps[s].previous) {
            columns.push_back(layer.steps[s].column);
            each_walk(length - 1, layer.steps[s].from, columns, visit);
            columns.pop_back();
        }
    }

    void draw_walk(int length, int end, const double*& uniform, Indices32& columns) const {
        for (; length > 0; --length) {
            const Layer& layer = layers[length];
            const Step* step = &layer.steps[layer.ends[end].last_step];
            double left = *uniform++ * layer.ends[end].mass;
            while ((left -= step->mass) >= 0 && step->previous >= 0) {
                step = &layer.steps[step->previous];
            }
            columns.push_back(step->column);
            end = step->from;
        }
    }

    double mass(int weight, int a, int b) const {
        return layers[weight / 2].ends[a].mass * layers[weight - weight / 2].ends[b].mass;
    }

private:
    void extend() {
        Layer layer{Indices32(graph_.arcs.size(), -1), {}, {}};
        const std::vector<End>& ends = layers.back().ends;
        for (int from = 0; from < std::ssize(ends); ++from) {
            for (const auto& arc : graph_.arcs[ends[from].vertex]) {
                if (graph_.rank[arc.to] <= root_) continue;
                const int action = graph_.actions.sum(ends[from].action, arc.action);
                int to = layer.first[arc.to];
                while (to >= 0 && layer.ends[to].action != action) to = layer.ends[to].next;
                if (to < 0) {
                    to = static_cast<int>(layer.ends.size());
                    layer.ends.push_back({arc.to, action, layer.first[arc.to], -1, 0});
                    layer.first[arc.to] = to;
                }
                End& end = layer.ends[to];
                const double mass = ends[from].mass * arc.root;
                layer.steps.push_back({from, arc.column, end.last_step, mass});
                end.last_step = static_cast<int>(layer.steps.size()) - 1;
                end.mass += mass;
            }
        }
        layers.push_back(std::move(layer));
    }

    Graph& graph_;
    int root_;
};

}  // namespace

Graph::Graph(Sparse checks_, Sparse observables_, std::span<const std::int64_t> copies)
    : checks(std::move(checks_)),
      observables(std::move(observables_)),
      multiplicities(copies.begin(), copies.end()),
      arcs(checks.rows + 1) {
    for (int column = 0; column < checks.columns(); ++column) {
        const auto ends = checks[column];
        if (ends.empty()) continue;
        const int a = ends[0], b = ends.size() > 1 ? ends[1] : boundary();
        const int action = actions.number({observables[column].begin(), observables[column].end()});
        const double root = std::sqrt(static_cast<double>(copies[column]));
        arcs[a].push_back({b, column, action, root});
        arcs[b].push_back({a, column, action, root});
    }
    roots = find_roots(*this);
    rank.assign(arcs.size(), static_cast<int>(roots.size()));
    for (int i = 0; i < std::ssize(roots); ++i) rank[roots[i]] = i;
}

// Breadth first: an edge that disagrees with the actions of the tree's paths closes a logical.
int shortest_cycle(Graph& graph, int root, int limit) {
    Indices32 depth(graph.arcs.size(), -1), action(graph.arcs.size()), queue{graph.roots[root]};
    depth[queue[0]] = 0;
    int best = limit + 1;
    for (std::size_t i = 0; i < queue.size() && 2 * depth[queue[i]] < best; ++i) {
        const int from = queue[i];
        for (const auto& arc : graph.arcs[from]) {
            if (graph.rank[arc.to] < root) continue;
            const int reached = graph.actions.sum(action[from], arc.action);
            if (depth[arc.to] < 0) {
                depth[arc.to] = depth[from] + 1, action[arc.to] = reached;
                queue.push_back(arc.to);
            } else if (action[arc.to] != reached) {
                best = std::min(best, depth[from] + 1 + depth[arc.to]);
            }
        }
    }
    return best > limit ? 0 : best;
}

CycleCount count_cycles(Graph& graph, int root, int weight) {
    Walks walks(graph, root);
    CycleCount result;
    walks.meet(weight, [&](int a, int b) { result.mass += walks.mass(weight, a, b); });
    if (result.mass == 0) return result;
    const auto add_up = [&](Natural& total, auto copies) {
        const auto out = walks.count(weight / 2, copies);
        const auto back = weight % 2 ? walks.count(weight / 2 + 1, copies) : out;
        walks.meet(weight, [&](int a, int b) { total.add_product(out[a], back[b]); });
    };
    add_up(result.compressed, [](int) { return 1; });
    add_up(result.expanded, [&](int column) { return graph.multiplicities[column]; });
    return result;
}

Indices32 list_cycles(Graph& graph, int root, int weight) {
    Walks walks(graph, root);
    Indices32 listed, columns;
    walks.meet(weight, [&](int a, int b) {
        walks.each_walk(weight / 2, a, columns, [&] {
            walks.each_walk(weight - weight / 2, b, columns, [&] {
                // The two edges at the root tell the directions apart.
                if (columns[weight / 2 - 1] > columns.back()) return;
                listed.insert(listed.end(), columns.begin(), columns.end());
            });
        });
    });
    return listed;
}

Indices32 draw_cycles(Graph& graph, int root, int weight, std::span<const double> uniforms) {
    Walks walks(graph, root);
    std::vector<std::pair<int, int>> pairs;
    std::vector<double> masses;
    walks.meet(weight, [&](int a, int b) {
        pairs.emplace_back(a, b);
        masses.push_back(walks.mass(weight, a, b));
    });
    Indices32 drawn;
    if (pairs.empty()) return drawn;
    std::partial_sum(masses.begin(), masses.end(), masses.begin());
    const double* uniform = uniforms.data();
    for (std::size_t i = 0; i < uniforms.size() / (weight + 1); ++i) {
        const auto place =
            std::upper_bound(masses.begin(), masses.end() - 1, *uniform++ * masses.back());
        const auto [a, b] = pairs[place - masses.begin()];
        walks.draw_walk(weight / 2, a, uniform, drawn);
        walks.draw_walk(weight - weight / 2, b, uniform, drawn);
    }
    return drawn;
}

}  // namespace failfast
