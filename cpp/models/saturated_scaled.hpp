// x' = p x (A - x - y) / (1 + q x - r y) - m x and y' = s x - y.
#pragma once

#include "simd/lanes.hpp"

namespace kermack::KERMACK_ISA {

struct SaturatedScaled {
  static constexpr const char* kName = "SaturatedScaled";
  enum { p_, q, r, A, m, s, kParameters };
  static constexpr int kStates = 2;

  template <class T>
  static KERMACK_INLINE void rates(const T* y, const T* p, T* f) {
    const T saturation = fma(-p[r], y[1], fma(p[q], y[0], 1.0));
    f[2] = ratio(p[p_] * y[0] * (p[A] - y[0] - y[1]), saturation);
    f[0] = fma(-p[m], y[0], f[2]);
    f[1] = fma(p[s], y[0], -y[1]);
  }

  template <class T>
  static void jacobian(const T* y, const T* p, T (*J)[kStates]) {
    const T x = y[0], S = p[A] - x - y[1], saturation = 1 + p[q] * x - p[r] * y[1];
    const T common = p[p_] / saturation;
    J[2][0] = common * (S - x - x * S * p[q] / saturation);
    J[2][1] = J[0][1] = common * x * (S * p[r] / saturation - 1);
    J[0][0] = J[2][0] - p[m];
    J[1][0] = p[s];
    J[1][1] = T{} - 1;
  }
};

}  // namespace kermack::KERMACK_ISA
