// What the engine runs: a right-hand side and its Jacobian, over the first `used` vectors of rows.
//
// The input is n states and then time. For a model, the output is n derivatives and then the rates
// of its totals, of which the first is incidence. Totals are integrated, but nothing reads them.
//
// An explicit stepper calls an inlined form, which a compiled kernel has itself and buffered.hpp
// gives any other:
//   kStates                             n, or 0 where it is not a constant
//   stage(point, parameters, out, used) with point(place) and point.time(u) computed on demand
#pragma once

#include "simd/places.hpp"

namespace kermack::KERMACK_ISA {

class Kernel {
 public:
  Kernel(const KernelSpec& spec, int parameter_rows, Index cost)
      : catalogue_index(spec.catalogue_index),
        states(spec.states),
        moving(spec.states - spec.held),
        outputs(spec.outputs),
        parameter_rows(parameter_rows),
        cost(cost) {}
  virtual ~Kernel() = default;

  // Fills the rows after the given parameters with what can be derived from them alone.
  virtual void prepare(Row* parameters, int used) = 0;
  virtual void rates(const Row* input, Row* parameters, Row* out, int used) = 0;
  // Output i by input j, time included, goes to out[(vector * outputs + i) * (n + 1) + j].
  virtual void jacobian(const Row* input, Row* parameters, V* out, int used) = 0;

  virtual bool reads_time() const { return false; }
  // Whether a rate might turn from flat to steep at once. Only a tape says so.
  virtual bool may_be_steep() const { return false; }

  const int catalogue_index, states, moving, outputs, parameter_rows;
  const Index cost;  // of `rates`, in vector operations
};

}  // namespace kermack::KERMACK_ISA
