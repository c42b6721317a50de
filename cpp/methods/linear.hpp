// Gaussian elimination, with a different matrix in each lane.
//
// It never pivots. Diagonal pivots make the result independent of each state's unit, so a
// prevalence of 1e-100 keeps its digits beside a population of 1e9. They are safe for
// 1 / (gamma h) - J because a poor one shows in the error estimate, and a shorter step cures it.
#pragma once

#include "driver/pacer.hpp"
#include "simd/lanes.hpp"

namespace kermack::KERMACK_ISA {

// In place, for the leading n by n part of rows that are `stride` long. The diagonal is inverted.
inline void factorize(V* matrix, int n, Index stride, Pacer& pacer) {
  for (int k = 0; k < n; ++k) {
    V* const pivot_row = matrix + k * stride;
    const V inverse = pivot_row[k] = 1 / pivot_row[k];
    for (int i = k + 1; i < n; ++i) {
      V* const row = matrix + i * stride;
      if (!any(differs(row[k], 0.0))) continue;
      const V multiplier = row[k] *= inverse;
      for (int j = k + 1; j < n; ++j) row[j] = fma(-multiplier, pivot_row[j], row[j]);
    }
    pacer.spend(Index{n - k} * (n - k));
  }
}

inline void solve(const V* matrix, int n, Index stride, V* x) {
  for (int i = 1; i < n; ++i) {
    V sum = x[i];
    for (int j = 0; j < i; ++j) sum = fma(-matrix[i * stride + j], x[j], sum);
    x[i] = sum;
  }
  for (int i = n - 1; i >= 0; --i) {
    V sum = x[i];
    for (int j = n - 1; j > i; --j) sum = fma(-matrix[i * stride + j], x[j], sum);
    x[i] = sum * matrix[i * stride + i];
  }
}

}  // namespace kermack::KERMACK_ISA
