// A lightest fault set with a given syndrome pairs up the fired vertices by shortest paths. If it
// has a rival, the two form a simple cycle, so its paths do not touch and the pairing is unique.
// Summing products of path counts over the lightest pairings therefore gives the class sizes.
#include <stdexcept>

#include "graph.hpp"

namespace failfast {
namespace {

constexpr std::uint16_t kFar = 0xffff;
constexpr std::size_t kMostDistances = std::size_t{1} << 27;
// Pairs of vertices that one call may look at, for each of its sets but at least for 4000: about a
// second. The search for pairings is exponential at worst.
constexpr std::int64_t kLooksPerSet = 250'000, kLeastSets = 4000;
// With fewer fired vertices, ruling pairs out beforehand costs more than it saves.
constexpr std::size_t kCrowded = 16;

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
    Matcher(Graph& graph, std::int64_t looks)
        : graph_(graph), looks_left_(looks), reached_(graph.arcs.size()) {}

    Joins joins(std::span<const int> set) {
        fired_ = sum_of(graph_.checks, set);
        if (fired_.size() % 2) fired_.push_back(graph_.boundary());
        const bool full = graph_.distances.size() * graph_.arcs.size() > kMostDistances;
        if (full || graph_.radius < std::ssize(set)) graph_.distances.clear();
        graph_.radius = std::max(graph_.radius, static_cast<int>(set.size()));
        const std::size_t count = fired_.size();
        lengths_.clear();
        for (const int from : fired_) {
            const auto& row = distances(from);
            for (const int to : fired_) lengths_.push_back(from == to ? kFar : row[to]);
        }
        if (count > kCrowded) rule_out_touching();
        paths_.assign(count * count, {});
        unpaired_.assign(count, 1);
        classes_.clear();
        lightest_ = static_cast<int>(set.size());
        pair_up(0);
        return summary(graph_.actions.number(sum_of(graph_.observables, set)));
    }

private:
    static Indices32 sum_of(const Sparse& matrix, std::span<const int> columns) {
        Indices32 sum, scratch;
        for (const int column : columns) {
            add_sets(sum, matrix[column], scratch);
            sum.swap(scratch);
        }
        return sum;
    }

    // Exact up to the radius, and too large beyond it. The boundary is near everything in a long
    // circuit, so the search stays local by going around it, and paths through it are added after.
    const std::vector<std::uint16_t>& distances(int source) {
        const auto [place, added] = graph_.distances.try_emplace(source, graph_.arcs.size(), kFar);
        auto& row = place->second;
        if (!added) return row;
        const int boundary = graph_.boundary();
        row[source] = 0;
        queue_.assign(1, source);
        for (std::size_t k = 0; k < queue_.size() && row[queue_[k]] < graph_.radius; ++k) {
            for (const auto& arc : graph_.arcs[queue_[k]]) {
                if (row[arc.to] != kFar || arc.to == boundary) continue;
                row[arc.to] = row[queue_[k]] + 1;
                queue_.push_back(arc.to);
            }
        }
        if (source == boundary) return row;
        const auto& out = distances(boundary);
        const int in = out[source];
        for (std::size_t to = 0; to < row.size(); ++to) {
            row[to] = std::min<int>(row[to], in + out[to]);
        }
        return row;
    }

    // The shortest paths between two fired vertices, by action.
    const Classes& paths(int i, int j) {
        Classes& found = paths_[i * fired_.size() + j];
        if (!found.empty()) return found;
        const auto& left = distances(fired_[j]);
        queue_.assign(1, fired_[i]);
        reached_[fired_[i]].assign(1, {0, 1, 1});
        for (std::size_t k = 0; k < queue_.size(); ++k) {
            for (const auto& arc : graph_.arcs[queue_[k]]) {
                if (left[arc.to] + 1 != left[queue_[k]]) continue;
                if (reached_[arc.to].empty()) queue_.push_back(arc.to);
                const auto copies = static_cast<double>(graph_.multiplicities[arc.column]);
                for (const Class& path : reached_[queue_[k]]) {
                    add_class(reached_[arc.to], {graph_.actions.sum(path.action, arc.action),
                                                 path.size * copies, path.mass * arc.root});
                }
            }
        }
        found = reached_[fired_[j]];
        for (const int vertex : queue_) reached_[vertex].clear();
        return found;
    }

    // No pair is joined by way of a third fired vertex, since the paths would touch there.
    void rule_out_touching() {
        const int count = static_cast<int>(fired_.size());
        const Indices32 all = lengths_;
        for (int i = 0; i < count; ++i) {
            for (int j = i + 1; j < count; ++j) {
                int around = 2 * kFar;
                for (int k = 0; k < count; ++k) {
                    around = std::min(around, all[i * count + k] + all[j * count + k]);
                }
                if (around <= all[i * count + j]) {
                    lengths_[i * count + j] = lengths_[j * count + i] = kFar;
                }
            }
        }
    }

    // Each unpaired vertex needs half the way to its nearest partner. One with a single choice
    // is paired next, or else the one that is farthest from any, since it has the fewest.
    void pair_up(int weight) {
        const int count = static_cast<int>(fired_.size());
        int twice_needed = 0, farthest = 0, next = -1;
        for (int i = 0; i < count; ++i) {
            if (!unpaired_[i]) continue;
            if ((looks_left_ -= count) < 0) throw std::overflow_error("too many pairings");
            int nearest = kFar, choices = 0;
            for (int j = 0; j < count; ++j) {
                if (!unpaired_[j]) continue;
                nearest = std::min(nearest, lengths_[i * count + j]);
                choices += lengths_[i * count + j] < kFar;
            }
            twice_needed += nearest;
            const int urgency = choices == 1 ? kFar : nearest;
            if (urgency > farthest) farthest = urgency, next = i;
        }
        if (2 * weight + twice_needed > 2 * lightest_) return;
        if (next < 0) return add_pairing(weight);
        unpaired_[next] = 0;
        for (int j = 0; j < count; ++j) {
            const int longer = weight + lengths_[next * count + j];
            if (!unpaired_[j] || longer > lightest_) continue;
            unpaired_[j] = 0;
            pairs_.emplace_back(next, j);
            pair_up(longer);
            pairs_.pop_back();
            unpaired_[j] = 1;
        }
        unpaired_[next] = 1;
    }

    void add_pairing(int weight) {
        if (weight < lightest_) lightest_ = weight, classes_.clear();
        Classes product{{0, 1, 1}};
        for (const auto& [i, j] : pairs_) {
            Classes longer;
            for (const Class& b : paths(i, j)) {
                for (const Class& a : product) {
                    const int action = graph_.actions.sum(a.action, b.action);
                    add_class(longer, {action, a.size * b.size, a.mass * b.mass});
                }
            }
            product.swap(longer);
        }
        for (const Class& found : product) add_class(classes_, found);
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
    std::int64_t looks_left_;
    Indices32 fired_, lengths_, queue_;
    std::vector<Classes> reached_, paths_;
    std::vector<char> unpaired_;
    std::vector<std::pair<int, int>> pairs_;
    Classes classes_;
    int lightest_ = 0;
};

}  // namespace

std::vector<Joins> lightest_joins(Graph& graph, const Sparse& sets) {
    Matcher matcher(graph, kLooksPerSet * std::max<std::int64_t>(sets.columns(), kLeastSets));
    std::vector<Joins> results;
    for (int i = 0; i < sets.columns(); ++i) results.push_back(matcher.joins(sets[i]));
    return results;
}

}  // namespace failfast
