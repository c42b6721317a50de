// Incidence beta S I, with births d N and deaths.
#pragma once

#include "models/skeleton.hpp"

namespace kermack::KERMACK_ISA {

struct VitalSIR {
  static constexpr const char* kName = "VitalSIR";
  enum { beta, gamma, d, N, kParameters };
  static constexpr int kStates = 3;

  template <class T>
  static KERMACK_INLINE void rates(const T* y, const T* p, T* f) {
    sirs_rates<T>(y, p[d] * p[N], {p[d], p[gamma], T{}}, p[beta] * y[0] * y[1], f);
  }

  template <class T>
  static void jacobian(const T* y, const T* p, T (*J)[kStates]) {
    sirs_jacobian<T>({p[d], p[gamma], T{}}, {p[beta] * y[1], p[beta] * y[0], T{}}, J);
  }
};

}  // namespace kermack::KERMACK_ISA
