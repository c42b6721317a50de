// S' = g S - h S^2 - S I + e R, I' = S I - I and R' = I - f R + v S.
#pragma once

#include "simd/lanes.hpp"

namespace kermack::KERMACK_ISA {

struct LogisticScaled {
  static constexpr const char* kName = "LogisticScaled";
  enum { g, h, e, f_, v, kParameters };
  static constexpr int kStates = 3;

  template <class T>
  static KERMACK_INLINE void rates(const T* y, const T* p, T* f) {
    const T S = y[0], I = y[1], R = y[2];
    f[3] = S * I;
    f[0] = fma(fma(-p[h], S, p[g]), S, fma(p[e], R, -f[3]));
    f[1] = f[3] - I;
    f[2] = fma(p[v], S, fma(-p[f_], R, I));
  }

  template <class T>
  static void jacobian(const T* y, const T* p, T (*J)[kStates]) {
    const T S = y[0], I = y[1];
    J[0][0] = p[g] - 2 * p[h] * S - I;
    J[0][1] = -S;
    J[0][2] = p[e];
    J[1][0] = J[3][0] = I;
    J[1][1] = S - 1;
    J[2][0] = p[v];
    J[2][1] = T{} + 1;
    J[2][2] = -p[f_];
    J[3][1] = S;
  }
};

}  // namespace kermack::KERMACK_ISA
