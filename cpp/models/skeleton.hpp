// The part that the S, I, R models share: given the incidence, the rest is linear.
#pragma once

#include "simd/lanes.hpp"

namespace kermack::KERMACK_ISA {

// The derivatives of the incidence by S, I and R.
template <class T>
struct Gradient {
  T S, I, R;
};

// Closed SIR: S -> I at the incidence, I -> R at recovery * I.
template <class T>
KERMACK_INLINE void closed_rates(const T* y, T recovery, T incidence, T* f) {
  const T recovered = recovery * y[1];
  f[0] = -incidence;
  f[1] = incidence - recovered;
  f[2] = recovered;
  f[3] = incidence;
}

// The same with deaths from every state, and R -> S at waning * R.
template <class T>
struct Turnover {
  T death, recovery, waning;
};

template <class T>
KERMACK_INLINE void sirs_rates(const T* y, T births, Turnover<T> r, T incidence, T* f) {
  const T S = y[0], I = y[1], R = y[2];
  f[0] = fma(r.waning, R, fma(-r.death, S, births)) - incidence;
  f[1] = fma(-(r.death + r.recovery), I, incidence);
  f[2] = fma(-(r.death + r.waning), R, r.recovery * I);
  f[3] = incidence;
}

template <class T>
KERMACK_INLINE void sirs_jacobian(Turnover<T> r, Gradient<T> incidence, T (*J)[3]) {
  J[0][0] = -r.death - incidence.S;
  J[0][1] = -incidence.I;
  J[0][2] = r.waning - incidence.R;
  J[1][0] = J[3][0] = incidence.S;
  J[1][1] = incidence.I - (r.death + r.recovery);
  J[1][2] = J[3][2] = incidence.R;
  J[3][1] = incidence.I;
  J[2][1] = r.recovery;
  J[2][2] = -(r.death + r.waning);
}

}  // namespace kermack::KERMACK_ISA
