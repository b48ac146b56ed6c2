// Runs a program of bit operations on 64 shots at once, each with its own faults and its own seed.
#include <algorithm>
#include <array>
#include <stdexcept>

#include "arrays.hpp"

namespace failfast {
namespace {

using Index = std::int64_t;
using Word = std::uint64_t;
using Square = std::array<Word, 64>;
using Indices = InArray<Index>;

// target ^= source & first & second, on the registers with these numbers.
struct Step {
    std::uint32_t target, source, first, second;
};

void transpose(Square& rows) {
    Word mask = 0xffffffff;
    for (int width = 32; width; width /= 2, mask ^= mask << width) {
        for (int block = 0; block < 64; block += 2 * width) {
            for (int row = block; row < block + width; ++row) {
                const Word moved = (rows[row] >> width ^ rows[row + width]) & mask;
                rows[row] ^= moved << width;
                rows[row + width] ^= moved;
            }
        }
    }
}

// SplitMix64's output function.
Word mixed(Word z) {
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return z ^ (z >> 31);
}

void require(bool holds, const char* message) {
    if (!holds) throw std::invalid_argument(message);
}

bool rises_within(std::span<const Index> values, std::size_t most) {
    return std::ranges::is_sorted(values) &&
           (values.empty() || (values.front() >= 0 && std::size_t(values.back()) <= most));
}

// Register 0 is all ones, the next `coins` are random, and the last `outputs` are returned.
class Machine {
public:
    Machine(std::uint32_t registers, std::uint32_t coins, std::uint32_t outputs, InArray<Index, 2> steps,
            InArray<Index, 2> fault_steps, Indices fault_ends, Indices positions)
        : registers_(registers),
          coins_(coins),
          outputs_(outputs),
          steps_(read(steps)),
          fault_steps_(read(fault_steps)),
          fault_ends_(view(fault_ends).begin(), view(fault_ends).end()),
          positions_(view(positions).begin(), view(positions).end()) {
        require(std::size_t{coins} + outputs < registers, "there are too few registers");
        require(fault_ends_.size() == positions_.size() + 1 && rises_within(positions_, steps_.size()) &&
                    rises_within(fault_ends_, fault_steps_.size()),
                "each fault needs its steps and its position, in order");
    }

    OutArray<std::uint8_t> run(Indices offsets, Indices columns, Indices seeds) const {
        const std::size_t shots = seeds.size(), width = (outputs_ + 7) / 8;
        require(offsets.size() == shots + 1 && rises_within(view(offsets), columns.size()),
                "each shot needs a set and a seed");
        const auto exists = [&](std::size_t column) { return column < positions_.size(); };
        require(std::ranges::all_of(view(columns), exists), "no such fault");
        std::vector<std::uint8_t> packed(shots * width);
        std::vector<Word> words, events;
        for (std::size_t first = 0; first < shots; first += 64) {
            const std::size_t lanes = std::min<std::size_t>(64, shots - first);
            events.clear();
            for (std::size_t lane = 0; lane < lanes; ++lane) {
                for (Index k = offsets.data()[first + lane]; k < offsets.data()[first + lane + 1]; ++k) {
                    events.push_back(64 * columns.data()[k] + lane);
                }
            }
            std::ranges::sort(events);
            start(view(seeds).subspan(first, lanes), words);
            execute(events, words.data());
            write(words, lanes, width, packed.data() + first * width);
        }
        return to_numpy(std::move(packed), {shots, width});
    }

private:
    std::vector<Step> read(const InArray<Index, 2>& table) const {
        const auto exists = [&](std::size_t index) { return index < registers_; };
        require(table.shape(1) == 4 && std::ranges::all_of(view(table), exists), "a step needs four registers");
        std::vector<Step> steps;
        for (const Index* at = table.data(); steps.size() < table.shape(0); at += 4) {
            steps.push_back({std::uint32_t(at[0]), std::uint32_t(at[1]), std::uint32_t(at[2]), std::uint32_t(at[3])});
        }
        return steps;
    }

    // A coin depends only on its number and on the seed, so other faults leave it as it is.
    void start(std::span<const Index> seeds, std::vector<Word>& words) const {
        words.assign(std::size_t{registers_} + 64, 0);
        words[0] = ~Word{0};
        for (Word first = 0; first < coins_; first += 64) {
            Square square = {};
            for (std::size_t lane = 0; lane < seeds.size(); ++lane) {
                square[lane] = mixed(mixed(Word(seeds[lane])) + (first + 1) * 0x9e3779b97f4a7c15);
            }
            transpose(square);
            std::copy_n(square.begin(), std::min<Word>(64, coins_ - first), words.begin() + 1 + first);
        }
    }

    // An event is 64 times a column plus a lane. Two copies cancel.
    void execute(std::span<const Word> events, Word* words) const {
        const auto apply = [words](const std::vector<Step>& steps, Index from, Index to, Word lanes) {
            for (const Step step : std::span(steps).subspan(from, to - from)) {
                words[step.target] ^= words[step.source] & words[step.first] & words[step.second] & lanes;
            }
        };
        Index done = 0;
        for (auto event = events.begin(); event != events.end();) {
            const Word column = *event / 64;
            Word lanes = 0;
            for (; event != events.end() && *event / 64 == column; ++event) lanes ^= Word{1} << *event % 64;
            apply(steps_, std::exchange(done, positions_[column]), positions_[column], ~Word{0});
            apply(fault_steps_, fault_ends_[column], fault_ends_[column + 1], lanes);
        }
        apply(steps_, done, std::ssize(steps_), ~Word{0});
    }

    void write(const std::vector<Word>& words, std::size_t lanes, std::size_t width, std::uint8_t* out) const {
        for (std::size_t first = 0; first < outputs_; first += 64) {
            Square square;
            std::copy_n(words.begin() + (registers_ - outputs_ + first), 64, square.begin());
            transpose(square);
            for (std::size_t lane = 0; lane < lanes; ++lane) {
                for (std::size_t byte = first / 8; byte < std::min(width, first / 8 + 8); ++byte) {
                    out[lane * width + byte] = std::uint8_t(square[lane] >> 8 * (byte % 8));
                }
            }
        }
    }

    std::uint32_t registers_, coins_, outputs_;
    std::vector<Step> steps_, fault_steps_;
    std::vector<Index> fault_ends_, positions_;
};

}  // namespace
}  // namespace failfast

NB_MODULE(frames, module) {
    using namespace failfast;
    using Table = InArray<Index, 2>;
    nb::class_<Machine>(module, "Machine")
        .def(nb::init<std::uint32_t, std::uint32_t, std::uint32_t, Table, Table, Indices, Indices>())
        .def("run", &Machine::run);
}
