#include "walker.hpp"

#include <algorithm>
#include <functional>

namespace failfast {
namespace {

constexpr std::size_t kBytesPerState = 48;
constexpr std::int64_t kSideBySide = 32;

}  // namespace

Walker::Walker(const Graph& graph, const Roots& roots, const Sums& sums, std::size_t most_bytes)
    : graph_(graph), roots_(roots), sums_(sums), most_bytes_(most_bytes) {
    for (Index group = 0; sums.converged() && group < std::ssize(roots.groups); ++group) {
        list_starts(group);
    }
}

void Walker::list_starts(Index group) {
    for (const Index root : roots_.groups[group]) {
        for (Index move = 2 * graph_.first[root]; move < 2 * graph_.first[root + 1]; ++move) {
            const Index arc = move / 2;
            const double weight =
                move % 2 ? sums_.by_fault(group, arc, 0) : sums_.by_gap(group, arc, 0);
            if (!(weight > 0)) continue;
            starts_.push_back({group, weight, choice_of(move, 0)});
            start_sums_.push_back(total_ += weight);
        }
    }
}

Walker::Choice Walker::choice_of(Index move, std::uint32_t last) const {
    if (move < 0) return {last, move, kUnknown, 0};
    const Arc& arc = graph_.arcs[move / 2];
    const double slack = cost_of(move % 2 ? graph_.fault_key[arc.edge] : -arc.key);
    return {last, move, kUnknown, static_cast<float>(slack)};
}

std::span<const Walker::Walk> Walker::walk(std::int64_t count, Random& random) {
    if (sizeof(Choice) * choices_.size() + kBytesPerState * laid_out_.size() > most_bytes_) {
        choices_.clear();
        laid_out_.clear();
        for (Start& start : starts_) start.choice.next = kUnknown;
    }
    walks_.resize(std::min(count, kSideBySide));
    for (Walk& walk : walks_) {
        begin(walk, random);
        going_.push_back(&walk);
    }
    while (!going_.empty()) {
        std::size_t left = 0;
        for (Walk* walk : going_) {
            if (advance(*walk, random)) going_[left++] = walk;
        }
        going_.resize(left);
    }
    return walks_;
}

void Walker::begin(Walk& walk, Random& random) {
    const auto found = std::ranges::upper_bound(start_sums_, random.uniform() * total_);
    walk.start = std::min<std::size_t>(found - start_sums_.begin(), starts_.size() - 1);
    walk.taken.clear();
    Choice& first = starts_[walk.start].choice;
    if (first.next == kUnknown) first.next = following(walk);
    walk.slack = first.slack;
    walk.list = first.next;
}

// Returns whether the walk goes on.
bool Walker::advance(Walk& walk, Random& random) {
    const auto drawn = static_cast<std::uint32_t>(random.bits() >> 32);
    Index at = walk.list;
    while (drawn > choices_[at].last) ++at;
    walk.taken.emplace_back(walk.list, at);
    if (choices_[at].move == kStop) return false;
    walk.slack += choices_[at].slack;
    if ((walk.list = choices_[at].next) == kUnknown) {
        walk.list = following(walk);
        choices_[at].next = walk.list;
    }
    __builtin_prefetch(&choices_[walk.list]);
    __builtin_prefetch(&choices_[std::min<std::size_t>(walk.list + 4, choices_.size() - 1)]);
    return true;
}

// Where the choices are that follow the walk so far.
Index Walker::following(const Walk& walk) {
    const Start& start = starts_[walk.start];
    Index move = start.choice.move, arc = move / 2;
    int sheet = graph_.arcs[arc].flips;
    for (const auto& [list, at] : walk.taken) {
        if ((move = choices_[at].move) >= 0) sheet ^= graph_.arcs[arc = move / 2].flips;
    }
    // After a fault or a turn only the node matters, and in a gap the arc.
    const std::uint64_t kind = move == kTurn ? 2 : move % 2;
    const std::uint64_t where = kind ? graph_.arcs[arc].head : arc;
    const auto group = static_cast<std::uint64_t>(start.group);
    const std::uint64_t state = group << 35 | where << 3 | kind << 1 | sheet;
    const auto [entry, is_new] = laid_out_.try_emplace(state);
    if (is_new) entry->second = lay_out(options(start.group, arc, sheet, move));
    return entry->second;
}

Walker::Options Walker::options(Index group, Index arc, int sheet, Index move) const {
    const Index node = graph_.arcs[arc].head;
    if (node == graph_.boundary()) return {{1.0, kStop}};
    Options found;
    const bool may_turn = !graph_.is_postselected[node];
    double faults = 0;
    for (Index a = graph_.first[node]; a < graph_.first[node + 1]; ++a) {
        const double weight = sums_.by_fault(group, a, sheet);
        faults += weight;
        if (move == kTurn || move % 2) found.emplace_back(weight, 2 * a + 1);
        if (move != kTurn && move % 2 && may_turn) {
            found.emplace_back(sums_.by_gap(group, a, sheet), 2 * a);
        }
    }
    if (move == kTurn) return found;
    if (move % 2 == 0) {
        for (const Index b : graph_.after(arc)) {
            found.emplace_back(sums_.by_gap(group, b, sheet), 2 * b);
        }
        if (may_turn) found.emplace_back(faults, kTurn);
    }
    if (sheet && roots_.group_of[node] == group) found.emplace_back(1.0, kStop);
    return found;
}

// The likeliest come first. Every option with any weight gets at least one of the 2^32 numbers.
Index Walker::lay_out(Options options) {
    std::erase_if(options, [](const auto& option) { return !(option.first > 0); });
    if (options.empty()) options.emplace_back(1.0, kStop);
    std::ranges::sort(options, std::greater<>());
    double whole = 0;
    for (const auto& [weight, move] : options) whole += weight;
    const auto list = static_cast<Index>(choices_.size());
    const double room = 0x1p32 - static_cast<double>(options.size()) - 1;
    choices_.resize(choices_.size() + options.size());
    std::uint32_t last = std::numeric_limits<std::uint32_t>::max();
    for (std::size_t i = options.size(); i--;) {
        choices_[list + i] = choice_of(options[i].second, last);
        if (i) last -= 1 + static_cast<std::uint32_t>(options[i].first / whole * room);
    }
    return list;
}

double Walker::recall(const Walk& walk, std::vector<Step>& steps) const {
    const Start& start = starts_[walk.start];
    steps.assign(1, {start.choice.move / 2, start.choice.move % 2 == 1});
    double odds = total_ / start.weight;
    for (const auto& [list, at] : walk.taken) {
        const Choice& choice = choices_[at];
        odds *= 0x1p32 / (choice.last - (at == list ? -1.0 : choices_[at - 1].last));
        if (choice.move >= 0) steps.push_back({choice.move / 2, choice.move % 2 == 1});
    }
    return odds;
}

}  // namespace failfast
