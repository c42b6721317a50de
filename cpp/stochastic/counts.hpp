// Poisson and binomial numbers. Large ones come from Hörmann's transformed rejection with squeeze
// (1993), and small ones from inversion.
#pragma once

#include "stochastic/random.hpp"

namespace kermack::KERMACK_ISA {

constexpr double kLargestCount = 0x1p53;
constexpr double kLargeMean = 10;

// In a form whose terms do not cancel, as the usual one's do for a mean past 1e10.
inline double log_poisson(double k, double mean) {
  if (k < 16) {
    double factorial = 1;
    for (double factor = 2; factor <= k; ++factor) factorial *= factor;
    return k * ::log(mean) - mean - ::log(factorial);
  }
  const double gap = mean - k, r = 1 / k;
  const double stirling = r * (1.0 / 12 - r * r * (1.0 / 360 - r * r / 1260));
  return (k * ::log1p(gap * r) - gap) - 0.5 * ::log(6.283185307179586 * k) - stirling;
}

// `ratio(k)` is the chance of k over that of k - 1.
template <class Ratio>
KERMACK_INLINE double invert(double share, double chance_of_none, Ratio ratio) {
  double k = 0;
  // Rounding may leave a sliver of the share that no term uses up.
  for (double chance = chance_of_none; (share -= chance) > 0;) {
    if ((chance *= ratio(k + 1)) < 1e-20) break;
    ++k;
  }
  return k;
}

inline double poisson(LaneStream& stream, double mean) {
  if (mean < kLargeMean) {
    const double share = uniform(stream);
    if (share <= 1 - mean) return 0;
    return invert(share, ::exp(-mean), [=](double k) { return mean / k; });
  }
  if (!(mean < 2 * kLargestCount)) return mean;  // The caller refuses it.
  const double b = 0.931 + 2.53 * __builtin_sqrt(mean), a = -0.059 + 0.02483 * b;
  for (;;) {
    const double u = uniform(stream) - 0.5, v = uniform(stream), edge = 0.5 - __builtin_fabs(u);
    const double k = __builtin_floor((2 * a / edge + b) * u + mean + 0.43);
    if (edge >= 0.07 && v <= 0.9277 - 3.6224 / (b - 2)) return k;
    if (k < 0 || (edge < 0.013 && v > edge)) continue;
    const double height = v * (1.1239 + 1.1328 / (b - 3.4)) / (a / (edge * edge) + b);
    if (::log(height) <= log_poisson(k, mean)) return k;
  }
}

inline double binomial(LaneStream& stream, double n, double p) {
  if (!(n > 0 && p > 0)) return 0;
  if (p > 0.5) return n - binomial(stream, n, 1 - p);
  const double q = 1 - p, mean = n * p;
  if (mean < kLargeMean) {
    return invert(uniform(stream), ::exp(n * ::log1p(-p)),
                  [=](double k) { return (n - k + 1) * p / (k * q); });
  }
  const double deviation = __builtin_sqrt(mean * q), mode = __builtin_floor((n + 1) * p);
  const double b = 1.15 + 2.53 * deviation, a = -0.0873 + 0.0248 * b + 0.01 * p;
  const auto log_weight = [=](double k) {
    return log_poisson(k, mean) + log_poisson(n - k, n * q);
  };
  for (;;) {
    const double u = uniform(stream) - 0.5, v = uniform(stream), edge = 0.5 - __builtin_fabs(u);
    const double k = __builtin_floor((2 * a / edge + b) * u + mean + 0.5);
    if (k < 0 || k > n) continue;
    if (edge >= 0.07 && v <= 0.92 - 4.2 / b) return k;
    const double height = v * (2.83 + 5.1 / b) * deviation / (a / (edge * edge) + b);
    if (::log(height) <= log_weight(k) - log_weight(mode)) return k;
  }
}

}  // namespace kermack::KERMACK_ISA
