// A kernel from two tapes: the values, and their derivative along a direction.
#pragma once

#include "driver/pacer.hpp"
#include "kernels/kernel.hpp"
#include "kernels/tape.hpp"
#include "switches/slider.hpp"

namespace kermack::KERMACK_ISA {

class InterpretedKernel final : public Kernel {
 public:
  InterpretedKernel(const KernelSpec& spec, Pacer& pacer)
      : Kernel(spec, spec.values->rows[kFixed], 4 * spec.values->work),
        spec_(spec),
        pacer_(pacer),
        values_(*spec.values),
        slider_(Slider::make(spec, pacer)) {}

  void prepare(Row* parameters, int used) override { values_.setup(parameters, used); }

  void rates(const Row* input, Row* parameters, Row* out, int used) override {
    values_.run(input, parameters, out, used);
    if (slider_) slider_->correct_rates(input, parameters, out, used);
  }

  void jacobian(const Row* input, Row* parameters, V* out, int used) override {
    if (!slopes_) slopes_.reset(new Slopes(spec_));
    const int columns = states + 1;
    Slopes& s = *slopes_;
    for (int u = 0; u < used; ++u) {
      for (int i = 0; i < columns; ++i) s.point[i][u] = input[i][u];
      for (int i = 0; i < spec_.parameters; ++i) s.point[columns + i][u] = parameters[i][u];
    }
    s.tape.setup(s.point.get(), used);
    for (int j = 0; j < columns; ++j) {
      for (int u = 0; u < used; ++u) s.direction[j][u] = broadcast(1.0);
      s.tape.run(s.direction.get(), s.point.get(), s.column.get(), used);
      for (int u = 0; u < used; ++u) {
        s.direction[j][u] = V{};
        for (Index i = 0; i < spec_.outputs; ++i)
          out[(u * spec_.outputs + i) * columns + j] = s.column[i][u];
      }
      pacer_.spend(4 * spec_.slopes->work * used);
    }
    if (slider_) slider_->correct_jacobian(input, parameters, out, used);
  }

  bool reads_time() const override { return values_.uses_last_input || slider_; }

  bool may_be_steep() const override {
    constexpr Opcode kSteep[] = {Opcode::tanh, Opcode::exp,  Opcode::pow,
                                 Opcode::atan, Opcode::sqrt, Opcode::cosh};
    for (int i = 0; i < spec_.values->body_count; ++i) {
      const Instruction& step = spec_.values->body[i];
      const Opcode opcode =
          step.opcode == Opcode::array ? spec_.values->arrays[step.result].opcode : step.opcode;
      for (const Opcode steep : kSteep) {
        if (opcode == steep) return true;
      }
    }
    return false;
  }

 private:
  struct Slopes {
    explicit Slopes(const KernelSpec& spec)
        : tape(*spec.slopes),
          direction(spec.states + 1),
          point(spec.slopes->rows[kFixed]),
          column(spec.outputs) {}
    Tape tape;
    Buffer<Row> direction, point, column;
  };

  const KernelSpec spec_;
  Pacer& pacer_;
  Tape values_;
  Owned<Slider> slider_;
  Owned<Slopes> slopes_;
};

}  // namespace kermack::KERMACK_ISA
