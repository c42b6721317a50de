// Every method's interpolant has one form. At the share x of a step, it has changed by
//
//   x (c0 + (1 - x) (c1 + x (c2 + (1 - x) (c3 + ...))))
#pragma once

#include "methods/stepper.hpp"

namespace kermack::KERMACK_ISA {

constexpr int kMostTerms = 7;

template <int kTerms, class T, class Term>
KERMACK_INLINE T interpolated_change(T x, Term c) {
  const T rest = 1 - x;
  T sum = c(kTerms - 1) - T{};
#pragma GCC unroll 8
  for (int term = kTerms - 2; term >= 0; --term) sum = fma(sum, term % 2 ? x : rest, c(term));
  return x * sum;
}

// After `interpolate`: the states and then the time, at each lane's share x of its step.
inline void interpolate_states(const Block& b, const Stepper& stepper, const Row& x, Row* out) {
  const Row* const c = stepper.dense(b);
  for (int u = 0; u < b.used; ++u) {
    const V rest = 1 - x[u];
    for (int i = 0; i < b.n; ++i) {
      V sum{};
      for (int term = stepper.traits.dense_terms - 1; term >= 0; --term)
        sum = fma(sum, term % 2 ? x[u] : rest, c[term * b.stride + i][u]);
      out[i][u] = b.y[i][u] + x[u] * sum;
    }
    out[b.n][u] = fma(x[u], b.step.h[u], b.t[u]);
  }
}

// The same change as the sum of powers[j] x^j, for j up to `terms`.
template <class T>
inline void to_powers(const T* c, int terms, T* powers) {
  for (int j = 0; j <= terms; ++j) powers[j] = T{};
  for (int term = terms - 1; term >= 0; --term) {
    powers[0] += c[term];
    const bool times_x = term % 2 == 0;
    for (int j = terms - term; j > 0; --j)
      powers[j] = times_x ? powers[j - 1] : powers[j] - powers[j - 1];
    if (times_x) powers[0] = T{};
  }
}

template <class T>
KERMACK_INLINE T polynomial(const T* powers, int degree, T x) {
  T sum = powers[degree];
  for (int j = degree - 1; j >= 0; --j) sum = sum * x + powers[j];
  return sum;
}

template <class T>
inline void differentiate(const T* powers, int degree, T* derivative) {
  for (int j = 1; j <= degree; ++j) derivative[j - 1] = powers[j] * static_cast<double>(j);
}

}  // namespace kermack::KERMACK_ISA
