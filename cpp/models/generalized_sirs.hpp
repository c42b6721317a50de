// Incidence k S I / (rho + beta I).
#pragma once

#include "models/skeleton.hpp"

namespace kermack::KERMACK_ISA {

struct GeneralizedSIRS {
  static constexpr const char* kName = "GeneralizedSIRS";
  enum { b, d, k, rho, beta, gamma, mu, kParameters };
  static constexpr int kStates = 3;

  template <class T>
  static KERMACK_INLINE void rates(const T* y, const T* p, T* f) {
    const T S = y[0], I = y[1];
    sirs_rates<T>(y, p[b], {p[d], p[mu], p[gamma]}, p[k] * S * I / fma(p[beta], I, p[rho]), f);
  }

  template <class T>
  static void jacobian(const T* y, const T* p, T (*J)[kStates]) {
    const T S = y[0], I = y[1], saturation = p[rho] + p[beta] * I, common = p[k] / saturation;
    sirs_jacobian<T>({p[d], p[mu], p[gamma]}, {common * I, common * S * p[rho] / saturation, T{}},
                     J);
  }
};

}  // namespace kermack::KERMACK_ISA
