// I' = I^2 (A - I - R) / (1 + p I^2) - m I and R' = q I - R.
#pragma once

#include "simd/lanes.hpp"

namespace kermack::KERMACK_ISA {

struct RuanWang {
  static constexpr const char* kName = "RuanWang";
  enum { A, m, p_, q, kParameters };
  static constexpr int kStates = 2;

  template <class T>
  static KERMACK_INLINE void rates(const T* y, const T* p, T* f) {
    const T I = y[0], R = y[1], square = I * I;
    f[2] = square * (p[A] - I - R) / fma(p[p_], square, 1.0);
    f[0] = fma(-p[m], I, f[2]);
    f[1] = fma(p[q], I, -R);
  }

  template <class T>
  static void jacobian(const T* y, const T* p, T (*J)[kStates]) {
    const T I = y[0], S = p[A] - I - y[1], inhibition = 1 + p[p_] * I * I;
    J[2][1] = J[0][1] = -I * I / inhibition;
    J[2][0] = 2 * I * S / (inhibition * inhibition) + J[2][1];
    J[0][0] = J[2][0] - p[m];
    J[1][0] = p[q];
    J[1][1] = T{} - 1;
  }
};

}  // namespace kermack::KERMACK_ISA
