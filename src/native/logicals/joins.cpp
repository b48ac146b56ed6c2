// A lightest fault set with a given syndrome pairs up the fired vertices by shortest paths. If it
// has a rival, the two form a simple cycle, so its paths do not touch and the pairing is unique.
// Summing products of path counts over the lightest pairings therefore gives the class sizes.
#include "graph.hpp"

namespace failfast {
namespace {

struct Class {
    int action;
    double size, mass;
};
using Classes = std::vector<Class>;

void add_class(Classes& classes, const Class& more) {
    const auto same = std::ranges::find(classes, more.action, &Class::action);
    if (same == classes.end()) return classes.push_back(more);
    same->size += more.size, same->mass += more.mass;
}

class Matcher {
public:
    explicit Matcher(Graph& graph)
        : graph_(graph), depth_(graph.arcs.size(), -1), reached_(graph.arcs.size()) {}

    Joins joins(std::span<const int> set, int action) {
        Indices32 sum;
        fired_.clear();
        for (const int column : set) {
            add_sets(fired_, graph_.checks[column], sum);
            fired_.swap(sum);
        }
        if (fired_.size() % 2) fired_.push_back(graph_.boundary());
        const int count = static_cast<int>(fired_.size());
        lightest_ = static_cast<int>(set.size());
        paths_.resize(count);
        for (int i = 0; i + 1 < count; ++i) explore(i, lightest_ - count / 2 + 1);
        paired_.assign(count, 0);
        classes_.clear();
        pair_up(0, count / 2, 0, {{0, 1, 1}});
        return summary(action);
    }

private:
    struct Paths {
        int to, length;
        Classes classes;
    };

    // The shortest paths from fired vertex i to the later ones within `radius`.
    void explore(int i, int radius) {
        queue_.assign(1, fired_[i]);
        depth_[fired_[i]] = 0;
        reached_[fired_[i]].assign(1, {0, 1, 1});
        for (std::size_t k = 0; k < queue_.size() && depth_[queue_[k]] < radius; ++k) {
            const int from = queue_[k];
            for (const auto& arc : graph_.arcs[from]) {
                if (depth_[arc.to] < 0) {
                    depth_[arc.to] = depth_[from] + 1;
                    reached_[arc.to].clear();
                    queue_.push_back(arc.to);
                }
                if (depth_[arc.to] != depth_[from] + 1) continue;
                const auto copies = static_cast<double>(graph_.multiplicities[arc.column]);
                for (const Class& path : reached_[from]) {
                    add_class(reached_[arc.to], {graph_.actions.sum(path.action, arc.action),
                                                 path.size * copies, path.mass * arc.root});
                }
            }
        }
        paths_[i].clear();
        for (int j = i + 1; j < std::ssize(fired_); ++j) {
            const int length = depth_[fired_[j]];
            if (length >= 0) paths_[i].push_back({j, length, reached_[fired_[j]]});
        }
        for (const int vertex : queue_) depth_[vertex] = -1;
    }

    void pair_up(int i, int pairs, int weight, const Classes& so_far) {
        if (pairs == 0) {
            if (weight < lightest_) lightest_ = weight, classes_.clear();
            for (const Class& found : so_far) add_class(classes_, found);
            return;
        }
        while (paired_[i]) ++i;
        for (const Paths& paths : paths_[i]) {
            if (paired_[paths.to] || weight + paths.length + pairs - 1 > lightest_) continue;
            Classes longer;
            for (const Class& a : so_far) {
                for (const Class& b : paths.classes) {
                    const int action = graph_.actions.sum(a.action, b.action);
                    add_class(longer, {action, a.size * b.size, a.mass * b.mass});
                }
            }
            paired_[paths.to] = 1;
            pair_up(i + 1, pairs - 1, weight + paths.length, longer);
            paired_[paths.to] = 0;
        }
    }

    Joins summary(int action) const {
        Joins result{lightest_, 0, 0, 0, 0};
        double mass = 0;
        for (const Class& found : classes_) {
            result.size += found.size;
            result.largest = std::max(result.largest, found.size);
            result.pair_mass += 2 * mass * found.mass;
            mass += found.mass;
            if (found.action != action) result.rival_mass += found.mass;
        }
        return result;
    }

    Graph& graph_;
    Indices32 depth_, queue_, fired_;
    std::vector<Classes> reached_;
    std::vector<std::vector<Paths>> paths_;
    std::vector<char> paired_;
    Classes classes_;
    int lightest_ = 0;
};

}  // namespace

std::vector<Joins> lightest_joins(Graph& graph, const Sparse& sets) {
    Matcher matcher(graph);
    std::vector<Joins> results;
    Indices32 flipped, sum;
    for (int i = 0; i < sets.columns(); ++i) {
        flipped.clear();
        for (const int column : sets[i]) {
            add_sets(flipped, graph.observables[column], sum);
            flipped.swap(sum);
        }
        results.push_back(matcher.joins(sets[i], graph.actions.number(flipped)));
    }
    return results;
}

}  // namespace failfast
