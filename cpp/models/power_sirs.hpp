// Incidence k I^l S / (1 + alpha I^h). A trial stage may dip below zero; the powers read I as 0
// there.
#pragma once

#include "models/skeleton.hpp"

namespace kermack::KERMACK_ISA {

struct PowerSIRS {
  static constexpr const char* kName = "PowerSIRS";
  enum { B, d, k, alpha, l, h, gamma, nu, kParameters };
  static constexpr int kStates = 3;

  template <class T>
  static KERMACK_INLINE void rates(const T* y, const T* p, T* f) {
    const T S = y[0], I = max(0.0, y[1]);
    const T incidence = p[k] * S * pow(I, p[l]) / fma(p[alpha], pow(I, p[h]), 1.0);
    sirs_rates<T>(y, p[B], {p[d], p[gamma], p[nu]}, incidence, f);
  }

  template <class T>
  static void jacobian(const T* y, const T* p, T (*J)[kStates]) {
    const T S = y[0], I = max(0.0, y[1]), inhibition = p[alpha] * pow(I, p[h]);
    const T common = p[k] / (1 + inhibition);
    const T elasticity = (p[l] + (p[l] - p[h]) * inhibition) / (1 + inhibition);
    const T by_I = product_zero_wins(common * S * elasticity, pow(I, p[l] - 1));
    sirs_jacobian<T>({p[d], p[gamma], p[nu]},
                     {common * pow(I, p[l]), select(less(y[1], 0.0), 0.0, by_I), T{}}, J);
  }
};

}  // namespace kermack::KERMACK_ISA
