// Tapes and kernels as Python holds them. Each is checked once, so the engine can trust it.
#pragma once

#include <pybind11/numpy.h>

#include <algorithm>
#include <memory>
#include <string>
#include <vector>

#include "host/dispatch.hpp"

namespace kermack::bindings {

namespace py = pybind11;

inline void require(bool holds, const char* rule) {
  if (!holds) throw py::value_error(std::string("kermack._core: ") + rule);
}

#define KERMACK_OPCODE_NAME(name, ...) #name,
inline const std::vector<std::string> kOpcodeNames = {KERMACK_OPERATORS(KERMACK_OPCODE_NAME)};
#undef KERMACK_OPCODE_NAME

class Tape {
  static constexpr int kMostRows = 1 << 26;

 public:
  using Code = py::array_t<std::int32_t, py::array::c_style>;

  Tape(int varying, int fixed, int outputs, std::vector<double> constants, const Code& setup,
       const Code& body)
      : constants_(std::move(constants)), setup_(read(setup)), body_(read(body)) {
    for (const int count : {varying, fixed, outputs})
      require(count >= 0 && count <= kMostRows, "a tape's counts must be between 0 and 2^26");
    require(constants_.size() <= kMostRows, "a tape has too many constants");
    const int constant_count = static_cast<int>(constants_.size());
    view_ = {{varying, fixed + constant_count, 0, outputs},
             fixed,
             constant_count,
             static_cast<int>(setup_.size()),
             static_cast<int>(body_.size()),
             constants_.data(),
             setup_.data(),
             body_.data()};
    check_setup();
    check_body();
  }
  Tape(const Tape&) = delete;

  const TapeView& view() const { return view_; }

 private:
  static std::vector<Instruction> read(const Code& code) {
    require(code.ndim() == 2 && code.shape(1) == 5 && code.shape(0) <= kMostRows,
            "instructions must have shape [count, 5]");
    std::vector<Instruction> instructions;
    for (py::ssize_t i = 0; i < code.shape(0); ++i) {
      const std::int32_t* word = code.data(i, 0);
      require(*std::min_element(word, word + 5) >= 0, "an instruction has a negative entry");
      require(word[0] < static_cast<int>(kOpcodeNames.size()),
              "an instruction has an unknown opcode");
      instructions.push_back({static_cast<Opcode>(word[0]), word[1], word[2], word[3], word[4]});
    }
    return instructions;
  }

  void check_setup() {
    int& rows = view_.rows[kFixed];
    for (const Instruction& step : setup_) {
      for (const int slot : {step.a, step.b, step.c})
        require(slot % kBanks == kFixed && slot / kBanks < rows,
                "setup reads a row that is not set");
      require(step.result == rows++ * kBanks + kFixed, "setup must write the fixed rows in order");
    }
  }

  void check_body() {
    std::vector<bool> written(view_.rows[kOutput]);
    for (const Instruction& step : body_) {
      for (const int slot : {step.a, step.b, step.c}) {
        const int bank = slot % kBanks, row = slot / kBanks;
        require(row < view_.rows[bank] && (bank != kOutput || written[row]),
                "the body reads a row that is not set");
      }
      const int bank = step.result % kBanks, row = step.result / kBanks;
      if (bank == kScratch && row == view_.rows[kScratch]) ++view_.rows[kScratch];
      require((bank == kScratch || bank == kOutput) && row < view_.rows[bank],
              "the body writes outside its scratch and output rows");
      if (bank == kOutput) written[row] = true;
    }
    require(std::find(written.begin(), written.end(), false) == written.end(),
            "the body leaves an output unset");
  }

  const std::vector<double> constants_;
  const std::vector<Instruction> setup_, body_;
  TapeView view_;
};

class Kernel {
 public:
  Kernel(std::shared_ptr<Tape> values, std::shared_ptr<Tape> slopes, std::shared_ptr<Tape> kinks)
      : values_(std::move(values)), slopes_(std::move(slopes)), kinks_(std::move(kinks)) {
    require(values_ && values_->view().rows[kVarying] >= 1,
            "a kernel's tape must take time as its last input");
    const TapeView& v = values_->view();
    spec_ = {-1, v.rows[kVarying] - 1, v.fixed_inputs, v.rows[kOutput], &v, nullptr};
    if (kinks_) {
      const TapeView& k = *(spec_.kinks = &kinks_->view());
      require(k.rows[kVarying] == v.rows[kVarying] && k.fixed_inputs == v.fixed_inputs,
              "a kernel's kinks must take the same inputs as its values");
    }
    if (slopes_) {
      const TapeView& s = *(spec_.slopes = &slopes_->view());
      require(s.rows[kVarying] == v.rows[kVarying] && s.rows[kOutput] == v.rows[kOutput] &&
                  s.fixed_inputs == v.rows[kVarying] + v.fixed_inputs,
              "a kernel's two tapes do not match");
    }
  }

  explicit Kernel(const std::string& name) {
    const List<CatalogueEntry> catalogue = available_engines().front()->catalogue;
    const auto* const end = catalogue.items + catalogue.count;
    const auto* const entry =
        std::find_if(catalogue.items, end, [&](const CatalogueEntry& e) { return name == e.name; });
    require(entry != end, "no compiled model has that name");
    spec_ = {static_cast<int>(entry - catalogue.items),
             entry->states,
             entry->parameters,
             entry->states + 1,
             nullptr,
             nullptr};
  }

  const KernelSpec& spec() const { return spec_; }
  bool has_jacobian() const { return spec_.catalogue_index >= 0 || spec_.slopes; }

 private:
  std::shared_ptr<Tape> values_, slopes_, kinks_;
  KernelSpec spec_;
};

}  // namespace kermack::bindings
