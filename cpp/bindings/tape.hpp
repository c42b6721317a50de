// A tape as Python holds it. It is checked once, so the engine can trust it.
#pragma once

#include <pybind11/numpy.h>

#include <algorithm>
#include <forward_list>
#include <optional>
#include <string>
#include <tuple>
#include <vector>

#include "host/reorder.hpp"

namespace kermack::bindings {

namespace py = pybind11;

inline void require(bool holds, const char* rule) {
  if (!holds) throw py::value_error(std::string("kermack._core: ") + rule);
}

#define KERMACK_OPCODE_NAME(name, ...) #name,
inline const std::vector<std::string> kOpcodeNames = {KERMACK_OPERATORS(KERMACK_OPCODE_NAME)};
#undef KERMACK_OPCODE_NAME

class Tape {
  static constexpr Index kMostRows = 1 << 28;

 public:
  using Integers = py::array_t<std::int32_t, py::array::c_style>;
  using Numbers = py::array_t<double, py::array::c_style>;
  // The integers of an ArrayInstruction, then its starts, columns and shared matrix.
  using ArrayCode = std::tuple<Integers, Integers, Integers, std::optional<Numbers>>;

  Tape(int varying, int fixed, int outputs, const Numbers& constants, const Integers& setup,
       const Integers& body, const std::vector<ArrayCode>& arrays)
      : constants_(constants.data(), constants.data() + constants.size()),
        setup_(read(setup)),
        body_(read(body)) {
    for (const Index count :
         {Index{varying}, Index{fixed}, Index{outputs}, Index(constants_.size())})
      require(count >= 0 && count <= kMostRows, "a tape's counts must be between 0 and 2^28");
    for (const ArrayCode& code : arrays) arrays_.push_back(read(code));
    const int constant_count = static_cast<int>(constants_.size());
    view_ = {{varying, fixed + constant_count, 0, outputs},
             fixed,
             constant_count,
             static_cast<int>(setup_.size()),
             static_cast<int>(body_.size()),
             constants_.data(),
             setup_.data(),
             body_.data(),
             arrays_.empty() ? nullptr : arrays_.data()};
    check_setup();
    check_body();
    // A short one would lose more by copying its inputs and outputs.
    if (arrays_.empty() && body_.size() >= 24) {
      lone_body_ = reorder(view_);
      view_.lone_body = lone_body_.code.data();
      view_.lone_outputs = lone_body_.outputs.data();
    }
  }
  Tape(const Tape&) = delete;

  const TapeView& view() const { return view_; }

 private:
  struct Rows {
    Rows(int slot, Index count) : bank(slot % kBanks), begin(slot / kBanks), end(begin + count) {}
    int bank;
    Index begin, end;
  };

  struct Footprint {
    Rows result, operands[3];
    Index work;
  };

  static std::vector<Instruction> read(const Integers& code) {
    require(code.ndim() == 2 && code.shape(1) == 5 && code.shape(0) <= kMostRows,
            "instructions must have shape [count, 5]");
    std::vector<Instruction> instructions;
    for (py::ssize_t i = 0; i < code.shape(0); ++i) {
      const std::int32_t* word = code.data(i, 0);
      require(*std::min_element(word, word + 5) >= 0, "an instruction has a negative entry");
      require(word[0] <= static_cast<int>(Opcode::array), "an instruction has an unknown opcode");
      instructions.push_back({static_cast<Opcode>(word[0]), word[1], word[2], word[3], word[4]});
    }
    return instructions;
  }

  ArrayInstruction read(const ArrayCode& code) {
    const auto& [words, starts, columns, matrix] = code;
    const std::int32_t* const w = words.data();
    require(words.size() == 10 && *std::min_element(w, w + 10) >= 0 &&
                w[0] <= static_cast<int>(ArrayKind::kDense) &&
                w[1] < static_cast<int>(Opcode::array) && w[6] > 0 && w[9] > 0,
            "an array instruction is not valid");
    ArrayInstruction step{static_cast<ArrayKind>(w[0]),
                          static_cast<Opcode>(w[1]),
                          w[2],
                          w[3],
                          w[4],
                          w[5],
                          w[6],
                          w[7],
                          w[8],
                          w[9],
                          keep(starts),
                          keep(columns),
                          nullptr,
                          false};
    const std::int32_t* const end = step.columns + columns.size();
    const int least = step.kind == ArrayKind::kGather ? -1 : 0;
    require(std::all_of(step.columns, end, [&](int j) { return j >= least && j < step.inner; }),
            "an array instruction reads outside its operand");
    if (step.kind == ArrayKind::kGather)
      require(columns.size() == step.count, "a gather needs a place for each row");
    if (step.kind == ArrayKind::kSum || step.kind == ArrayKind::kSparse) {
      require(starts.size() == Index{step.count} + 1 && step.starts[0] == 0 &&
                  step.starts[step.count] == columns.size() &&
                  std::is_sorted(step.starts, step.starts + starts.size()),
              "a sparse product's starts do not divide its columns");
    }
    if (matrix) {
      require(matrix->size() == entries(step) && step.kind >= ArrayKind::kSparse,
              "a matrix has the wrong number of entries");
      if (step.kind == ArrayKind::kDense || !slice(step, matrix->data())) share(step, *matrix);
    }
    return step;
  }

  const std::int32_t* keep(const Integers& given) {
    return tables_.emplace_front(given.data(), given.data() + given.size()).data();
  }

  void share(ArrayInstruction& step, const Numbers& matrix) {
    const bool dense = step.kind == ArrayKind::kDense;
    const Index columns = dense ? step.inner : 1, rows = dense ? step.count : matrix.size();
    double* kept = matrices_.emplace_front(columns * (rows + kPanelRows) + 8).data();
    while (reinterpret_cast<std::uintptr_t>(kept) % 64) ++kept;  // to a cache line
    const double* entry = matrix.data();
    for (Index j = 0; j < columns; ++j) {
      for (Index i = 0; i < rows; ++i)
        kept[(i / kPanelRows * columns + j) * kPanelRows + i % kPanelRows] = *entry++;
    }
    step.matrix = kept;
  }

  // Rows in step spare most of the branches. False where one long row would add too many zeros.
  bool slice(ArrayInstruction& step, const double* values) {
    const auto length = [&](Index row) {
      return row < step.count ? step.starts[row + 1] - step.starts[row] : 0;
    };
    std::vector<std::int32_t> starts{0};
    for (Index first = 0; first < step.count; first += kSliceRows) {
      Index longest = 0;
      for (int j = 0; j < kSliceRows; ++j) longest = std::max<Index>(longest, length(first + j));
      const Index end = starts.back() + longest * kSliceRows;
      if (end > std::min(2 * entries(step), kMostRows)) return false;
      starts.push_back(static_cast<std::int32_t>(end));
    }
    std::vector<std::int32_t> columns(starts.back());
    std::vector<double>& sliced = matrices_.emplace_front(starts.back() + 1);
    for (Index row = 0; row < step.count; ++row) {
      Index to = starts[row / kSliceRows] + row % kSliceRows;
      for (Index k = 0; to < starts[row / kSliceRows + 1]; ++k, to += kSliceRows) {
        // A zero repeats the row's last column, so that it reads nothing new.
        if (length(row))
          columns[to] = step.columns[step.starts[row] + std::min<Index>(k, length(row) - 1)];
        if (k < length(row)) sliced[to] = values[step.starts[row] + k];
      }
    }
    tables_.remove_if([&](const auto& table) {
      return table.data() == step.starts || table.data() == step.columns;
    });
    step.starts = tables_.emplace_front(std::move(starts)).data();
    step.columns = tables_.emplace_front(std::move(columns)).data();
    step.matrix = sliced.data();
    return step.sliced = true;
  }

  static Index entries(const ArrayInstruction& step) {
    if (step.kind == ArrayKind::kDense) return Index{step.count} * step.inner;
    if (step.sliced) return step.starts[(step.count + kSliceRows - 1) / kSliceRows];
    return step.kind >= ArrayKind::kSum ? step.starts[step.count] : step.count;
  }

  Footprint footprint(const Instruction& code) const {
    if (code.opcode != Opcode::array)
      return {{code.result, 1}, {{code.a, 1}, {code.b, 1}, {code.c, 1}}, 1};
    require(code.result < static_cast<Index>(arrays_.size()), "an array instruction is missing");
    const ArrayInstruction& step = arrays_[code.result];
    if (step.kind == ArrayKind::kElementwise) {
      const auto rows = [&](int slot, int bit) {
        return Rows(slot, step.spread & bit ? 1 : step.count);
      };
      return {{step.result, step.count},
              {rows(step.a, 1), rows(step.b, 2), rows(step.c, 4)},
              step.count};
    }
    const Rows input(step.a, Index{step.inner} * step.repeats);
    const bool own = step.kind >= ArrayKind::kSparse && !step.matrix;
    return {{step.result, Index{step.count} * step.repeats},
            {input, {step.b, own ? entries(step) : 0}, input},
            (step.count + entries(step) / 4) * step.repeats};
  }

  void check_setup() {
    int& rows = view_.rows[kFixed];
    for (const Instruction& step : setup_) {
      const auto [result, operands, work] = footprint(step);
      for (const Rows& read : operands)
        require(read.bank == kFixed && read.end <= rows, "setup reads a row that is not set");
      const Index first_result = Index{view_.fixed_inputs} + view_.constant_count;
      require(result.bank == kFixed && result.begin >= first_result && result.begin <= rows &&
                  result.end <= kMostRows,
              "setup must write the fixed rows in order");
      rows = std::max(rows, static_cast<int>(result.end));
    }
  }

  void check_body() {
    std::vector<char> written(view_.rows[kOutput]);
    const auto is_written = [&](Index begin, Index end) {
      return std::find(written.begin() + begin, written.begin() + end, 0) == written.begin() + end;
    };
    for (const Instruction& step : body_) {
      const auto [result, operands, work] = footprint(step);
      for (const Rows& read : operands) {
        require(read.end <= view_.rows[read.bank] &&
                    (read.bank != kOutput || is_written(read.begin, read.end)),
                "the body reads a row that is not set");
      }
      int& scratch = view_.rows[kScratch];
      if (result.bank == kScratch && result.begin <= scratch && result.end <= kMostRows)
        scratch = std::max(scratch, static_cast<int>(result.end));
      require(result.bank >= kScratch && result.end <= view_.rows[result.bank],
              "the body writes outside its scratch and output rows");
      if (result.bank == kOutput)
        std::fill(written.begin() + result.begin, written.begin() + result.end, 1);
      view_.work += work;
    }
    require(is_written(0, view_.rows[kOutput]), "the body leaves an output unset");
  }

  const std::vector<double> constants_;
  const std::vector<Instruction> setup_, body_;
  std::vector<ArrayInstruction> arrays_;
  std::forward_list<std::vector<std::int32_t>> tables_;
  std::forward_list<std::vector<double>> matrices_;
  LoneBody lone_body_;
  TapeView view_;
};

}  // namespace kermack::bindings
