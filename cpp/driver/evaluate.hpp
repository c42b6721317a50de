// Evaluates a kernel, or its Jacobian, over a batch.
#pragma once

#include "driver/fields.hpp"
#include "driver/pacer.hpp"
#include "kernels/kernel.hpp"

namespace kermack::KERMACK_ISA {

inline void evaluate_batch(const Evaluation& task, Kernel& kernel, Host& host, Pacer& pacer) {
  const Index n = kernel.states, outputs = task.kernel.outputs;
  // Large Jacobians go a vector at a time, to bound the memory.
  const int lanes = task.jacobian && (n > 32 || task.batch.size <= kWidth) ? kWidth : kLanes;
  Buffer<Row> input(n + 1 + kernel.parameter_rows), rates(outputs);
  Buffer<V> matrices(task.jacobian ? outputs * (n + 1) * vectors_for(lanes) : 0);
  Row* const parameters = input.get() + n + 1;

  for (Range members; members = host.claim(lanes), members.begin < members.end;) {
    const int count = static_cast<int>(members.end - members.begin), used = vectors_for(count);
    load(task.inputs, task.batch, members, input.get());
    kernel.prepare(parameters, used);
    double* out = task.result + members.begin * task.outputs * (task.jacobian ? n : 1);
    if (task.jacobian) {
      kernel.jacobian(input.get(), parameters, matrices.get(), used);
      for (int lane = 0; lane < count; ++lane) {
        const V* const matrix = matrices.get() + lane / kWidth * outputs * (n + 1);
        for (Index i = 0; i < task.outputs; ++i) {
          for (Index j = 0; j < n; ++j) *out++ = matrix[i * (n + 1) + j][lane % kWidth];
        }
      }
    } else {
      kernel.rates(input.get(), parameters, rates.get(), used);
      for (int lane = 0; lane < count; ++lane) {
        for (Index i = 0; i < task.outputs; ++i) *out++ = rates[i].lane(lane);
      }
    }
    pacer.spend(kernel.cost * used + (n + outputs) * count);
  }
}

}  // namespace kermack::KERMACK_ISA
