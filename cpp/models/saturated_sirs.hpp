// Incidence k S I / (1 + alpha S + beta I).
#pragma once

#include "models/skeleton.hpp"

namespace kermack::KERMACK_ISA {

struct SaturatedSIRS {
  static constexpr const char* kName = "SaturatedSIRS";
  enum { b, d, k, alpha, beta, gamma, mu, kParameters };
  static constexpr int kStates = 3;

  template <class T>
  static KERMACK_INLINE void rates(const T* y, const T* p, T* f) {
    const T S = y[0], I = y[1], saturation = fma(p[beta], I, fma(p[alpha], S, 1.0));
    sirs_rates<T>(y, p[b], {p[d], p[mu], p[gamma]}, p[k] * S * I / saturation, f);
  }

  template <class T>
  static void jacobian(const T* y, const T* p, T (*J)[kStates]) {
    const T S = y[0], I = y[1], saturation = 1 + p[alpha] * S + p[beta] * I;
    const T common = p[k] / (saturation * saturation);
    sirs_jacobian<T>({p[d], p[mu], p[gamma]},
                     {common * I * (1 + p[beta] * I), common * S * (1 + p[alpha] * S), T{}}, J);
  }
};

}  // namespace kermack::KERMACK_ISA
