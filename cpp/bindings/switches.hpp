// A kernel's switches as Python hands them over. They are checked once, like a tape.
#pragma once

#include <deque>
#include <optional>
#include <tuple>
#include <utility>

#include "bindings/kernel.hpp"
#include "switches/spec.hpp"

namespace kermack::bindings {

class Switches {
 public:
  using Rows = std::vector<int>;
  using FormulaArgument = std::pair<std::shared_ptr<Tape>, Rows>;

  // `frozen` is the kernel that reads modes in place of comparisons.
  Switches(const KernelSpec& plain, const Kernel& frozen, const std::string& surfaces, int swinging,
           const std::vector<std::tuple<Rows, Rows, Rows>>& whens, const Rows& watched,
           const Rows& moving, const FormulaArgument& values, const FormulaArgument& gauges,
           const FormulaArgument& rates, const std::optional<FormulaArgument>& sides,
           const FormulaArgument& assignments)
      : frozen_(frozen), kernel_(frozen.spec()), traits_(surfaces.begin(), surfaces.end()) {
    const int count = static_cast<int>(traits_.size()), lines = static_cast<int>(whens.size());
    require(swinging >= 0 && swinging <= count, "too many surfaces swing");
    spec_.mode_row = plain.parameters;
    spec_.slide_row = spec_.mode_row + count;
    spec_.truth_row = spec_.slide_row + count;
    spec_.note_row = spec_.truth_row + lines + swinging;
    spec_.swinging = swinging;
    require(!kernel_.slopes == !plain.slopes && kernel_.states == plain.states &&
                kernel_.outputs == plain.outputs &&
                kernel_.parameters == spec_.note_row + kSwitchNotes,
            "the kernel that reads modes does not match");
    int assigned = 0;
    for (const auto& [targets, resets, reads] : whens) {
      whens_.push_back(
          {assigned, keep(targets, kernel_.states), keep(resets, count), keep(reads, count)});
      assigned += static_cast<int>(targets.size());
    }
    spec_.surfaces = {traits_.data(), count};
    spec_.whens = {whens_.data(), lines};
    spec_.watched = keep(watched, kernel_.states);
    spec_.moving = keep(moving, kernel_.states);
    spec_.values = keep(values, count);
    spec_.gauges = keep(gauges, 2 * count + lines + swinging);
    spec_.rates = keep(rates, 2 * count);
    spec_.assignments = keep(assignments, assigned);
    if (sides) spec_.sides = keep(*sides, kernel_.outputs + (kernel_.responses ? 3 : 1) * count);
    const int witnesses = kernel_.states - 2 * kernel_.responses;
    require(!kernel_.responses || (sides && kernel_.outputs == kernel_.states + 1 + witnesses),
            "responses need the sides' rates, and a witness for each total");
    const List<int> read = spec_.sides.parameters;
    for (int k = 0; k < count; ++k) {
      require(
          sides ? k < read.count && read.items[k] == spec_.mode_row + k : !(traits_[k] & kSlides),
          "sliding needs the sides' rates, which read the modes first");
    }
    kernel_.held =
        kernel_.states - 1 - (moving.empty() ? 0 : *std::max_element(moving.begin(), moving.end()));
    kernel_.switches = &spec_;
  }
  Switches(const Switches&) = delete;

  const KernelSpec& kernel() const { return kernel_; }

 private:
  List<int> keep(const Rows& rows, int limit) {
    for (const int row : rows) require(row >= 0 && row < limit, "a switch names no such row");
    return {lists_.emplace_back(rows).data(), static_cast<int>(rows.size())};
  }

  Formula keep(const FormulaArgument& formula, int outputs) {
    const auto& [tape, rows] = formula;
    require(tape && tape->view().rows[kVarying] == kernel_.states + 1 &&
                tape->view().fixed_inputs == static_cast<int>(rows.size()) &&
                tape->view().rows[kOutput] == outputs,
            "a switch's tape has the wrong inputs or outputs");
    kernel_.has_arrays |= tape->view().arrays != nullptr;
    return {&tapes_.emplace_back(tape)->view(), keep(rows, kernel_.parameters)};
  }

  const Kernel frozen_;
  KernelSpec kernel_;
  SwitchSpec spec_{};
  const std::vector<std::uint8_t> traits_;
  std::vector<When> whens_;
  std::deque<Rows> lists_;
  std::vector<std::shared_ptr<Tape>> tapes_;
};

inline void bind_switches(py::module_& m, py::class_<Kernel>& kernels) {
  using Rows = Switches::Rows;
  using Formula = Switches::FormulaArgument;
  m.attr("SWITCH_NOTES") = static_cast<int>(kSwitchNotes);
  kernels.def(
      "with_switches",
      [](Kernel kernel, const Kernel& frozen, const std::string& surfaces, int swinging,
         const std::vector<std::tuple<Rows, Rows, Rows>>& whens, const Rows& watched,
         const Rows& moving, const Formula& values, const Formula& gauges, const Formula& rates,
         const std::optional<Formula>& sides, const Formula& assignments) {
        const auto switches =
            std::make_shared<Switches>(kernel.spec(), frozen, surfaces, swinging, whens, watched,
                                       moving, values, gauges, rates, sides, assignments);
        kernel.switched = {switches, &switches->kernel()};
        return kernel;
      });
}

}  // namespace kermack::bindings
