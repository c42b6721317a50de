// The polynomial through a few samples of a step, in the two forms that tell most about it.
#pragma once

namespace kermack::KERMACK_ISA {

template <int kDegree>
struct Sampling {
  // Shares of the step. They crowd towards its ends, and no wave or symmetry fits them.
  double at[kDegree + 1] = {};
  // Coefficient j is the sum of [j][i] times sample i. The polynomial stays within the range of its
  // Bernstein coefficients, and passes a level no more often than they do.
  double powers[kDegree + 1][kDegree + 1] = {}, bernstein[kDegree + 1][kDegree + 1] = {};

  constexpr Sampling() {
    for (int i = 0; i <= kDegree; ++i) {
      const double even = 1.0 * i / kDegree;
      at[i] = even + even * (1 - even) * (2.1972245773362196 * even - 1.0471975511965976);
    }
    for (int i = 0; i <= kDegree; ++i) {
      powers[0][i] = 1;
      for (int other = 0; other <= kDegree; ++other) {
        for (int j = kDegree; j >= 0 && other != i; --j)
          powers[j][i] =
              ((j ? powers[j - 1][i] : 0) - at[other] * powers[j][i]) / (at[i] - at[other]);
      }
      for (int m = 0; m <= kDegree; ++m) {
        double ratio = 1;  // of the binomial coefficients (m, j) and (kDegree, j)
        for (int j = 0; j <= m; ++j) {
          bernstein[m][i] += ratio * powers[j][i];
          if (j < m) ratio *= 1.0 * (m - j) / (kDegree - j);
        }
      }
    }
  }
};

}  // namespace kermack::KERMACK_ISA
