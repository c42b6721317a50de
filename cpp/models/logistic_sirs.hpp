// Logistic growth of S, with incidence beta S I, waning and vaccination.
#pragma once

#include "simd/lanes.hpp"

namespace kermack::KERMACK_ISA {

struct LogisticSIRS {
  static constexpr const char* kName = "LogisticSIRS";
  enum { A, k, beta, phi, C1, C2, delta, nu, kParameters };
  static constexpr int kStates = 3;

  template <class T>
  static KERMACK_INLINE void rates(const T* y, const T* p, T* f) {
    const T S = y[0], I = y[1], R = y[2];
    f[3] = p[beta] * S * I;
    f[0] = fma(fma(-p[k], S, p[A] - p[nu]), S, fma(p[phi], R, -f[3]));
    f[1] = fma(-p[C1], I, f[3]);
    f[2] = fma(p[nu], S, fma(-p[delta], R, p[C2] * I));
  }

  template <class T>
  static void jacobian(const T* y, const T* p, T (*J)[kStates]) {
    const T S = y[0], I = y[1];
    J[1][0] = J[3][0] = p[beta] * I;
    J[3][1] = p[beta] * S;
    J[0][0] = p[A] - p[nu] - 2 * p[k] * S - J[3][0];
    J[0][1] = -J[3][1];
    J[0][2] = p[phi];
    J[1][1] = J[3][1] - p[C1];
    J[2][0] = p[nu];
    J[2][1] = p[C2];
    J[2][2] = -p[delta];
  }
};

}  // namespace kermack::KERMACK_ISA
