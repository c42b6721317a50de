// Evaluating a formula with a block's parameters.
#pragma once

#include "kernels/tape.hpp"
#include "switches/spec.hpp"

namespace kermack::KERMACK_ISA {

// Calls `visit` with each of the kernel's outputs that has a response, and with that response.
template <class Visit>
void for_each_response(const KernelSpec& kernel, Visit visit) {
  const int n = kernel.responses, totals = kernel.states / 2 - n;
  for (int i = 0; i < n; ++i) visit(i, n + i);
  for (int i = 0; i < totals; ++i) {
    visit(2 * n + i, 2 * n + totals + i);
    visit(kernel.states + 1 + i, kernel.states + 1 + totals + i);
  }
}

class Evaluator {
 public:
  explicit Evaluator(const Formula& formula)
      : rows_(formula.parameters),
        tape_(*formula.tape),
        fixed_(formula.tape->rows[kFixed]),
        out_(formula.tape->rows[kOutput]) {}

  // The fixed inputs, which the caller may change before `prepare`.
  Row* load(const Row* parameters, int used) {
    for (int i = 0; i < rows_.count; ++i) {
      for (int u = 0; u < used; ++u) fixed_[i][u] = parameters[rows_.items[i]][u];
    }
    return fixed_.get();
  }

  void prepare(int used) { tape_.setup(fixed_.get(), used); }

  void bind(const Row* parameters, int used) {
    load(parameters, used);
    prepare(used);
  }

  void run(const Row* point, Row* out, int used) { tape_.run(point, fixed_.get(), out, used); }

  Row* run(const Row* point, int used) {
    run(point, out_.get(), used);
    return out_.get();
  }

 private:
  const List<int> rows_;
  Tape tape_;
  Buffer<Row> fixed_, out_;
};

}  // namespace kermack::KERMACK_ISA
