// Error models as arrays: reading Stim's text, writing it, and finding equal errors.
#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>

#include <algorithm>
#include <charconv>
#include <stdexcept>
#include <string>

#include "arrays.hpp"

namespace failfast {
namespace {

using Index = std::int64_t;
using Indices = InArray<Index>;

// Lists of numbers, one after another.
class Lists {
   public:
    Lists(const Indices& starts, const Indices& values) : starts_(view(starts)), values_(view(values)) {
        if (starts_.empty() || starts_.front() < 0 || starts_.back() > std::ssize(values_) ||
            !std::ranges::is_sorted(starts_)) {
            throw std::out_of_range("offsets do not match their values");
        }
    }
    Index size() const { return std::ssize(starts_) - 1; }
    std::span<const Index> operator[](Index i) const {
        if (i < 0 || i >= size()) throw std::out_of_range("no such list");
        return values_.subspan(starts_[i], starts_[i + 1] - starts_[i]);
    }

   private:
    std::span<const Index> starts_, values_;
};

// Removes from the text all that comes up to the first `end`, and returns what stood before that.
std::string_view take_until(std::string_view& text, char end) {
    const std::string_view taken = text.substr(0, text.find(end));
    text.remove_prefix(std::min(taken.size() + 1, text.size()));
    return taken;
}

std::string_view take_bracketed(std::string_view& text, char open, char close) {
    return text.starts_with(open) ? take_until(text, close).substr(1) : std::string_view();
}

// -1 if the text is anything but a number.
Index number(std::string_view text) {
    Index value = -1;
    const char* end = text.data() + text.size();
    return std::from_chars(text.data(), end, value).ptr == end ? value : -1;
}

// The errors of a model with its loops unrolled. An error has parts, and a part has rows.
struct Model {
    struct Mark {
        std::size_t errors, parts, rows;
        Index shift, repeats;
    };

    Index detectors, shift = 0;
    std::vector<Index> tags{}, part_ends{0}, row_ends{0}, rows{};
    std::vector<double> probabilities{};
    std::vector<Mark> blocks{};

    Mark mark(Index repeats) const { return {tags.size(), row_ends.size() - 1, rows.size(), shift, repeats}; }

    void read(std::string_view line) {
        line.remove_prefix(std::min(line.find_first_not_of(' '), line.size()));
        const std::string_view name = line.substr(0, line.find_first_of("[( "));
        line.remove_prefix(name.size());
        const std::string_view tag = take_bracketed(line, '[', ']');
        const std::string_view arguments = take_bracketed(line, '(', ')');
        take_until(line, ' ');
        if (name == "error") add_error(number(tag), std::string(arguments), line);
        if (name == "shift_detectors") shift += number(line);
        if (name == "repeat") blocks.push_back(mark(number(take_until(line, ' '))));
        if (name == "}") end_block();
    }

    void add_error(Index tag, const std::string& probability, std::string_view targets) {
        tags.push_back(tag);
        probabilities.push_back(PyOS_string_to_double(probability.c_str(), nullptr, nullptr));
        if (PyErr_Occurred()) throw nb::python_error();
        while (!targets.empty()) {
            const std::string_view word = take_until(targets, ' ');
            if (word == "^") {
                row_ends.push_back(std::ssize(rows));
            } else if (!word.empty()) {
                rows.push_back(number(word.substr(1)) + (word[0] == 'D' ? shift : detectors));
            }
        }
        row_ends.push_back(std::ssize(rows));
        part_ends.push_back(std::ssize(row_ends) - 1);
    }

    // The block has been read once. The other passes are shifted copies.
    void end_block() {
        if (blocks.empty()) throw std::invalid_argument("a block ends that did not begin");
        const Mark from = blocks.back(), to = mark(0);
        blocks.pop_back();
        const Index step = to.shift - from.shift;
        shift = from.shift + from.repeats * step;
        if (from.repeats == 0) {
            tags.resize(from.errors), probabilities.resize(from.errors), part_ends.resize(from.errors + 1);
            row_ends.resize(from.parts + 1), rows.resize(from.rows);
        }
        for (Index pass = 1; pass < from.repeats && to.errors > from.errors; ++pass) {
            for (std::size_t i = from.errors; i < to.errors; ++i) {
                tags.push_back(tags[i]);
                probabilities.push_back(probabilities[i]);
                part_ends.push_back(part_ends[i + 1] + pass * (to.parts - from.parts));
            }
            for (std::size_t i = from.parts; i < to.parts; ++i) {
                row_ends.push_back(row_ends[i + 1] + pass * (to.rows - from.rows));
            }
            for (std::size_t i = from.rows; i < to.rows; ++i) {
                rows.push_back(rows[i] + (rows[i] < detectors ? pass * step : 0));
            }
        }
    }
};

nb::tuple read(std::string_view text, Index detectors) {
    Model model{.detectors = detectors};
    while (!text.empty()) model.read(take_until(text, '\n'));
    return nb::make_tuple(to_numpy(std::move(model.tags)), to_numpy(std::move(model.probabilities)),
                          to_numpy(std::move(model.part_ends)), to_numpy(std::move(model.row_ends)),
                          to_numpy(std::move(model.rows)));
}

std::string write(InArray<double> probabilities, Indices part_ends, Indices parts, Indices row_ends,
                  Indices rows, Index detectors) {
    const Lists errors(part_ends, parts), effects(row_ends, rows);
    if (errors.size() != std::ssize(view(probabilities))) throw std::invalid_argument("unequal lengths");
    std::string text;
    char digits[32];
    for (Index error = 0; error < errors.size(); ++error) {
        text += "error(";
        text.append(digits, std::to_chars(digits, std::end(digits), probabilities.data()[error]).ptr);
        const char* before = ")";
        for (const Index part : errors[error]) {
            text += std::exchange(before, " ^");
            for (const Index row : effects[part]) {
                text += row < detectors ? " D" : " L";
                const Index index = row < detectors ? row : row - detectors;
                text.append(digits, std::to_chars(digits, std::end(digits), index).ptr);
            }
        }
        text += errors[error].empty() ? ")\n" : "\n";
    }
    return text;
}

nb::tuple distinct(Indices starts, Indices values) {
    const Lists lists(starts, values);
    struct Entry {
        std::span<const Index> list;
        Index place;
    };
    std::vector<Entry> entries;
    for (Index i = 0; i < lists.size(); ++i) {
        if (!lists[i].empty()) entries.push_back({lists[i], i});
    }
    std::ranges::stable_sort(entries, std::ranges::lexicographical_compare, &Entry::list);
    std::vector<Index> firsts, into(lists.size(), -1);
    for (const Entry& entry : entries) {
        if (firsts.empty() || !std::ranges::equal(entry.list, lists[firsts.back()])) {
            firsts.push_back(entry.place);
        }
        into[entry.place] = std::ssize(firsts) - 1;
    }
    return nb::make_tuple(to_numpy(std::move(firsts)), to_numpy(std::move(into)));
}

}  // namespace
}  // namespace failfast

NB_MODULE(models, module) {
    module.def("read", &failfast::read);
    module.def("write", &failfast::write);
    module.def("distinct", &failfast::distinct);
}
