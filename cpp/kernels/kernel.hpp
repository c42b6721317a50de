// What the engine runs: a right-hand side and its Jacobian, over the first `used` vectors of rows.
//
// The input is n states and then time. For a model, the output is n derivatives and then the rate
// of new infections.
//
// Besides this interface, a kernel offers the explicit stepper an inlined form of `rates`:
//   kStates                                    n, or 0 where it is not a constant
//   stage(input, time, parameters, out, used)  with input(i, u) and time(u) computed on demand
#pragma once

#include "simd/rows.hpp"

namespace kermack::KERMACK_ISA {

class Kernel {
 public:
  Kernel(int states, int parameter_rows, Index cost)
      : states(states), parameter_rows(parameter_rows), cost(cost) {}
  virtual ~Kernel() = default;

  // Fills the rows after the given parameters with what can be derived from them alone.
  virtual void prepare(Row* parameters, int used) = 0;
  virtual void rates(const Row* input, Row* parameters, Row* out, int used) = 0;
  // Output i by input j, time included, goes to out[(vector * outputs + i) * (n + 1) + j].
  virtual void jacobian(const Row* input, Row* parameters, V* out, int used) = 0;

  const int states, parameter_rows;
  const Index cost;  // of `rates`, in vector operations
};

}  // namespace kermack::KERMACK_ISA
