// Incidence beta S I / N in a closed population.
#pragma once

#include "models/skeleton.hpp"

namespace kermack::KERMACK_ISA {

struct StandardSIR {
  static constexpr const char* kName = "StandardSIR";
  enum { beta, gamma, kParameters };
  static constexpr int kStates = 3;

  template <class T>
  static KERMACK_INLINE void rates(const T* y, const T* p, T* f) {
    closed_rates(y, p[gamma], p[beta] * y[1] * ratio(y[0], y[0] + y[1] + y[2]), f);
  }

  template <class T>
  static void jacobian(const T* y, const T* p, T (*J)[kStates]) {
    const T N = y[0] + y[1] + y[2], s = ratio(y[0], N), i = ratio(y[1], N), r = ratio(y[2], N);
    sirs_jacobian<T>({T{}, p[gamma], T{}},
                     {p[beta] * i * (i + r), p[beta] * s * (s + r), -p[beta] * s * i}, J);
  }
};

}  // namespace kermack::KERMACK_ISA
