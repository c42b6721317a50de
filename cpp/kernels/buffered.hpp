// The inlined form of any kernel: it stores a stage's point, and calls `rates` on that.
#pragma once

#include "kernels/kernel.hpp"

namespace kermack::KERMACK_ISA {

class BufferedKernel {
 public:
  explicit BufferedKernel(Kernel& kernel)
      : kernel_(kernel), input_(kernel.states + 1), timed_(kernel.reads_time()) {}

  static constexpr int kStates = 0;

  // The states from `moving` on are the same at every stage.
  void hold(const Row* y, Row* y_new, int used) {
    for (int i = kernel_.moving; i < kernel_.states; ++i) {
      for (int u = 0; u < used; ++u) input_[i][u] = y_new[i][u] = y[i][u];
    }
  }

  template <class Point>
  __attribute__((noinline)) void stage(const Point point, Row* parameters, Row* out, int used) {
    Row* const rows = input_.get();
    for_all_places<true>(kernel_.moving, used,
                         [=](auto at) KERMACK_INLINE_LAMBDA { at.set(rows, point(at)); });
    for (int u = 0; u < used && timed_; ++u) rows[point.n][u] = point.time(u);
    kernel_.rates(rows, parameters, out, used);
  }

 private:
  Kernel& kernel_;
  Buffer<Row> input_;
  const bool timed_;
};

}  // namespace kermack::KERMACK_ISA
