// Incidence beta S I / N, with a latent state E.
#pragma once

#include "simd/lanes.hpp"

namespace kermack::KERMACK_ISA {

struct SEIR {
  static constexpr const char* kName = "SEIR";
  enum { beta, sigma, gamma, kParameters };
  static constexpr int kStates = 4;

  template <class T>
  static KERMACK_INLINE void rates(const T* y, const T* p, T* f) {
    const T S = y[0], E = y[1], I = y[2], R = y[3];
    const T incidence = p[beta] * I * ratio(S, (S + E) + (I + R));
    const T onsets = p[sigma] * E, recovered = p[gamma] * I;
    f[0] = -incidence;
    f[1] = incidence - onsets;
    f[2] = onsets - recovered;
    f[3] = recovered;
    f[4] = incidence;
  }

  template <class T>
  static void jacobian(const T* y, const T* p, T (*J)[kStates]) {
    const T S = y[0], E = y[1], I = y[2], R = y[3], N = (S + E) + (I + R);
    const T s = ratio(S, N), i = ratio(I, N), dilution = -p[beta] * s * i;
    const T gradient[] = {p[beta] * i * ratio(E + I + R, N), dilution,
                          p[beta] * s * ratio(S + E + R, N), dilution};
    for (int j = 0; j < kStates; ++j) {
      J[0][j] = -gradient[j];
      J[1][j] = J[4][j] = gradient[j];
    }
    J[1][1] -= p[sigma];
    J[2][1] = p[sigma];
    J[2][2] = -p[gamma];
    J[3][2] = p[gamma];
  }
};

}  // namespace kermack::KERMACK_ISA
