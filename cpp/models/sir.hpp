// Incidence beta S I in a closed population.
#pragma once

#include "models/skeleton.hpp"

namespace kermack::KERMACK_ISA {

struct SIR {
  static constexpr const char* kName = "SIR";
  enum { beta, gamma, kParameters };
  static constexpr int kStates = 3;

  template <class T>
  static KERMACK_INLINE void rates(const T* y, const T* p, T* f) {
    closed_rates(y, p[gamma], p[beta] * y[0] * y[1], f);
  }

  template <class T>
  static void jacobian(const T* y, const T* p, T (*J)[kStates]) {
    sirs_jacobian<T>({T{}, p[gamma], T{}}, {p[beta] * y[1], p[beta] * y[0], T{}}, J);
  }
};

}  // namespace kermack::KERMACK_ISA
