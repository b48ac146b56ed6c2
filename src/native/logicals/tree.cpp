// A logical with no undetected proper subset can be grown from any of its columns by always adding
// a column of a fired detector. Banning the earlier siblings of each branch visits it once.
#include "tree.hpp"

#include <chrono>
#include <utility>

namespace failfast {
namespace {

class Search {
public:
    Search(const Tree& tree, const Quota& quota)
        : tree_(tree), quota_(quota), limit_(quota.weight), coarse_(tree.problem, quota.weight) {
        if (tree.rivalries) {
            Closer closer(tree.problem, tree.keys, tree.table, quota.weight + 2);
            relatives_.emplace(tree.problem, *tree.rivalries, std::move(closer));
        }
        if (!tree.refinement) return;
        fine_.emplace(tree.refinement->fine, quota.weight);
        needed_.resize(tree.keys.size() + 1);
        class_keys_.push_back(0);
        class_keys_.insert(class_keys_.end(), tree.keys.begin(), tree.keys.end());
    }

    Listing run() {
        for (int i = 0; i < tree_.orbits.columns() && !spent(); ++i) {
            const int root = tree_.orbits[i].front();
            coarse_.banned[root] = 1;
            grow(root, 0, 0);
            for (const int column : tree_.orbits[i]) coarse_.banned[column] = 1;
        }
        return {stopped_ ? 0 : limit_, steps_, std::move(found_)};
    }

private:
    using Clock = std::chrono::steady_clock;

    bool spent() {
        if (steps_ >= next_check_) {
            next_check_ = steps_ + (1 << 18);
            const std::chrono::duration<double> elapsed = Clock::now() - start_;
            stopped_ = stopped_ || steps_ > quota_.steps || elapsed.count() > quota_.seconds;
        }
        return stopped_;
    }

    bool in_share(std::uint64_t path) const { return path % quota_.shares == quota_.share; }

    // `path` hashes the set of columns, so that shares do not depend on the order of the visit.
    void grow(int column, std::uint64_t key, std::uint64_t path) {
        const int size = coarse_.size() + 1;
        path += scramble(column);
        if (size > limit_ || (size == quota_.split_size && !in_share(path))) return;
        coarse_.push(column);
        if (!coarse_.fired().empty()) {
            if (size < limit_ && !spent()) {
                const std::size_t before = ban_rivals(column);
                branch(key ^ tree_.keys[column], path);
                for (; rivals_.size() > before; rivals_.pop_back()) coarse_.banned[rivals_.back()] = 0;
            }
        } else if ((size >= quota_.split_size || in_share(path)) &&
                   flips_an_observable(tree_.problem, coarse_.chosen)) {
            take_family(coarse_.chosen);
        }
        coarse_.pop();
    }

    // Returns how many were banned as rivals before.
    std::size_t ban_rivals(int column) {
        const std::size_t before = rivals_.size();
        if (!tree_.rivalries) return before;
        for (const int rival : tree_.rivalries->rivals[column]) {
            if (!std::exchange(coarse_.banned[rival], 1)) rivals_.push_back(rival);
        }
        steps_ += 2 * tree_.rivalries->rivals[column].size();
        return before;
    }

    // A logical that the tree has reached, and the relatives that it has skipped.
    void take_family(Indices32 first) {
        std::ranges::sort(first);
        std::vector<Indices32> waiting{std::move(first)};
        while (!waiting.empty() && !spent()) {
            const Indices32 logical = std::move(waiting.back());
            waiting.pop_back();
            if (std::ssize(logical) > limit_ || (relatives_ && !taken_.insert(logical).second)) continue;
            fine_ ? lift(logical) : record(logical);
            if (!relatives_) continue;
            std::ranges::move(relatives_->of(logical, limit_, steps_), std::back_inserter(waiting));
        }
    }

    void branch(std::uint64_t key, std::uint64_t path) {
        // All shares must see the same top of the tree, whatever each of them has found.
        const int weight = coarse_.size() < quota_.split_size ? quota_.weight : limit_;
        const int remaining = weight - coarse_.size();
        // Where the table judges each child, it is cheaper than the covering bound.
        Indices32& options = remaining <= tree_.table.depth() + 1
                                 ? coarse_.quick_options(steps_)
                                 : coarse_.options(remaining, steps_, [](int) { return true; });
        for (const int column : options) {
            tree_.table.prefetch(key ^ tree_.keys[column], remaining - 1);
        }
        std::erase_if(options, [&](int column) {
            return !tree_.table.may_cancel(key ^ tree_.keys[column], remaining - 1);
        });
        coarse_.try_each(options, [&](int column) { grow(column, key, path); });
    }

    // The classes that a logical holds an odd number of times form a logical of the relaxation,
    // and this contains an irreducible one. So look for one column of each class of the coarse
    // cluster, plus extra columns whose coarse syndromes cancel.
    void lift(const Indices32& classes) {
        const Sparse& members = tree_.refinement->members;
        lifted_size_ = std::ssize(classes);
        for (const int chosen : classes) needed_[chosen + 1] = 1;
        const int rarest =
            std::ranges::min(classes, {}, [&](int chosen) { return members[chosen].size(); });
        lift_each(members[rarest], 0, 0);
        for (const int chosen : classes) needed_[chosen + 1] = 0;
    }

    void lift_each(std::span<const int> options, int extras, std::uint64_t extra_key) {
        fine_->try_each(options, [&](int column) {
            const int slot = tree_.refinement->class_of[column] + 1;
            const char was_needed = std::exchange(needed_[slot], 0);
            fine_->push(column);
            lift_on(extras + !was_needed, was_needed ? extra_key : extra_key ^ class_keys_[slot]);
            fine_->pop();
            needed_[slot] = was_needed;
        });
    }

    void lift_on(int extras, std::uint64_t extra_key) {
        const int slack = limit_ - lifted_size_ - extras, remaining = limit_ - fine_->size();
        if (slack < 0) return;
        if (fine_->fired().empty()) {
            if (flips_an_observable(tree_.refinement->fine, fine_->chosen)) record(fine_->chosen);
            return;
        }
        if (remaining <= 0 || spent()) return;
        const int* class_of = tree_.refinement->class_of.data();
        const auto needed = [&](int column) { return needed_[class_of[column] + 1] != 0; };
        const auto needed_or_extra = [&](int column) {
            const auto key = extra_key ^ class_keys_[class_of[column] + 1];
            return needed(column) || tree_.table.may_cancel(key, slack - 1);
        };
        std::int64_t steps = 0;
        const Indices32& options = slack ? fine_->options(remaining, steps, needed_or_extra)
                                         : fine_->options(remaining, steps, needed);
        steps_ += (slack ? 3 : 1) * steps;  // A look-up for each column takes longer.
        lift_each(options, extras, extra_key);
    }

    void record(Indices32 logical) {
        const int weight = std::ssize(logical), cap = weight + weight % 2;
        if (weight > limit_) return;
        if (cap < limit_) {
            limit_ = cap;
            std::erase_if(found_, [&](const Indices32& old) { return std::ssize(old) > cap; });
        }
        std::ranges::sort(logical);
        steps_ += 200;
        // With too many to list, go on to prove that none is lighter.
        if (found_.insert(std::move(logical)).second && ++counts_[weight] > quota_.logicals) {
            limit_ = weight - 1;
        }
    }

    const Tree& tree_;
    const Quota quota_;
    const Clock::time_point start_ = Clock::now();
    int limit_, lifted_size_ = 0;
    std::int64_t steps_ = 0, next_check_ = 0;
    bool stopped_ = false;
    Cluster coarse_;
    std::optional<Cluster> fine_;
    std::optional<Relatives> relatives_;
    Indices32 rivals_;           // Of the coarse cluster, and banned for no other reason.
    std::set<Indices32> taken_;  // Coarse logicals.
    std::vector<char> needed_;  // This and the next are indexed by class + 1.
    std::vector<std::uint64_t> class_keys_;
    std::set<Indices32> found_;
    std::vector<std::size_t> counts_ = std::vector<std::size_t>(quota_.weight + 1);  // By weight.
};

}  // namespace

Listing list_logicals(const Tree& tree, const Quota& quota) { return Search(tree, quota).run(); }

}  // namespace failfast
