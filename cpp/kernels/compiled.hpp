// A kernel from a catalogue model. A model is a struct with
//
//   kName, kStates, kParameters
//   rates(y, p, f)      sets f[0..n) to the derivatives and f[n] to the rate of new infections
//   jacobian(y, p, J)   sets the entries of J[0..n][0..n) that are not always zero
//
// Both are templates on the number type, branch on nothing, and do not use time.
#pragma once

#include "kernels/kernel.hpp"

namespace kermack::KERMACK_ISA {

template <class Model>
class CompiledKernel final : public Kernel {
  static constexpr int n = Model::kStates, m = Model::kParameters;

 public:
  explicit CompiledKernel(const KernelSpec& spec) : Kernel(spec, m, 2 * (n + m)) {}

  static constexpr int kStates = n;

  template <class Point>
  KERMACK_INLINE void stage(const Point input, Row* parameters, Row* out, int used) {
#pragma GCC unroll 1
    for (int u = 0; u < used; ++u) {
      V y[n], p[m], f[n + 1];
#pragma GCC unroll 16
      for (int i = 0; i < n; ++i) y[i] = input(Place{i, u});
#pragma GCC unroll 16
      for (int i = 0; i < m; ++i) p[i] = parameters[i][u];
      Model::rates(y, p, f);
#pragma GCC unroll 16
      for (int i = 0; i <= n; ++i) out[i][u] = f[i];
    }
  }

  void prepare(Row*, int) override {}

  void rates(const Row* input, Row* parameters, Row* out, int used) override {
    stage([=](Place at) { return at(input); }, parameters, out, used);
  }

  void jacobian(const Row* input, Row* parameters, V* out, int used) override {
    for (int u = 0; u < used; ++u) {
      V y[n], p[m], matrix[n + 1][n] = {};
      for (int i = 0; i < n; ++i) y[i] = input[i][u];
      for (int i = 0; i < m; ++i) p[i] = parameters[i][u];
      Model::jacobian(y, p, matrix);
      for (int i = 0; i <= n; ++i) {
        for (int j = 0; j < n; ++j) *out++ = matrix[i][j];
        *out++ = V{};
      }
    }
  }
};

}  // namespace kermack::KERMACK_ISA
