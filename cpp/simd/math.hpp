// Elementary functions on vectors: range reduction and Taylor series, good to a few ulp.
// A lane's result never depends on the other lanes.
#pragma once

#include <math.h>

#include "simd/vector.hpp"

namespace kermack::KERMACK_ISA::wide {

// 0 / 0 is 0, so that S * I / N vanishes in an empty population.
KERMACK_INLINE V ratio(V a, V b) { return select(equal(a, 0.0), 0.0, a / b); }
KERMACK_INLINE V product_zero_wins(V a, V b) {
  return select(equal(a, 0.0) | equal(b, 0.0), 0.0, a * b);
}

KERMACK_INLINE V truth(Mask holds) { return select(holds, 1.0, 0.0); }

// For functions too rare in models to earn a vector form.
__attribute__((noinline)) inline V by_lane(V x, double (*function)(double)) {
  for (int lane = 0; lane < kWidth; ++lane) x[lane] = function(x[lane]);
  return x;
}

inline double log_gamma(double x) {
#if defined(__GLIBC__)
  int sign;  // which plain lgamma would write to a variable that all threads share
  return lgamma_r(x, &sign);
#else
  return lgamma(x);
#endif
}

// Adding this rounds to a whole number, and leaves that number in the low bits.
constexpr double kRounder = 0x1.8p52;
constexpr double kLn2High = 0x1.62e42feep-1, kLn2Low = 0x1.a39ef35793c76p-33;

constexpr double inverse_factorial(int n) { return n < 2 ? 1 : inverse_factorial(n - 1) / n; }

// The sum of x^j / (kFirst + kStride j)! for orders up to kLast.
template <int kFirst, int kStride, int kLast>
KERMACK_INLINE V factorial_series(V x) {
  constexpr double coefficient = inverse_factorial(kFirst);
  if constexpr (kFirst == kLast) {
    return broadcast(coefficient);
  } else {
    return fma(factorial_series<kFirst + kStride, kStride, kLast>(x), x, coefficient);
  }
}

KERMACK_INLINE V round_small(V x) { return (x + kRounder) - kRounder; }
KERMACK_INLINE V power_of_two(V whole) { return (V)((Bits)(whole + (kRounder + 1023)) << 52); }
KERMACK_INLINE V small_expm1(V x) { return x * factorial_series<1, 1, 13>(x); }

inline V exp(V x) {
  x = max(-750.0, min(750.0, x));
  const V n = round_small(x * 1.4426950408889634);
  const V reduced = fma(n, -kLn2Low, fma(n, -kLn2High, x));
  // Two factors reach the subnormal numbers and infinity.
  const V half = round_small(n * 0.5);
  return (1 + small_expm1(reduced)) * power_of_two(half) * power_of_two(n - half);
}

inline V log(V x) {
  const Mask subnormal = less(x, 0x1p-1022);
  const Bits bits = (Bits)select(subnormal, x * 0x1p54, x);
  // x = m 2^n with m in [sqrt(1/2), sqrt(2)), and log m = 2 atanh((m - 1) / (m + 1)).
  const Bits one = (Bits)broadcast(1.0);
  const Bits biased = (bits + (one - (Bits)broadcast(0.7071067811865476))) >> 52;
  const V m = (V)(bits - (biased << 52) + one);
  const V n =
      (V)(biased | (Bits)broadcast(0x1p52)) - select(subnormal, 0x1p52 + 1077, 0x1p52 + 1023);
  const V s = (m - 1) / (m + 1), square = s * s;
  V series = broadcast(2.0 / 21);
#pragma GCC unroll 9
  for (int order = 19; order >= 3; order -= 2) series = fma(series, square, 2.0 / order);
  const V result = fma(n, kLn2High, fma(s * square, series, n * kLn2Low) + (s + s));
  const V special = select(equal(x, 0.0), -kInfinity, select(less(x, 0.0), kNaN, x));
  return select(less(0.0, x) & less(x, kInfinity), result, special);
}

inline V general_power(V base, V exponent) {
  V result = exp(product_zero_wins(exponent, log(abs(base))));
  const Mask negative = less(base, 0.0);
  if (any(negative)) {
    const auto whole = [](V x) { return equal(x, round_small(x)) | less(0x1p51, abs(x)); };
    const V signed_result = select(whole(exponent * 0.5), result, -result);
    result = select(negative, select(whole(exponent), signed_result, kNaN), result);
  }
  return result;
}

KERMACK_INLINE V pow(V base, V exponent) {
  const Mask first = equal(exponent, 1.0), simple = first | equal(exponent, 2.0);
  const V exact = select(first, base, base * base);
  return all(simple) ? exact : select(simple, exact, general_power(base, exponent));
}

inline V tanh(V x) {
  const V twice = -2 * abs(x);
  const V change = select(less(-0.34, twice), small_expm1(twice), exp(twice) - 1);
  return (V)((Bits)abs(change / (change + 2)) | ((Bits)x & kSignBit));
}

// sin(x + kQuarters pi / 2).
template <int kQuarters>
inline V shifted_sine(V x) {
  const V n = round_small(x * 0.6366197723675814);
  // pi / 2 in three parts; n times either of the first two is exact while n < 2^20.
  V r = fma(n, -0x1.921fb544p0, x);
  r = fma(n, -0x1.3198a2e037073p-69, fma(n, -0x1.0b4611a6p-34, r));
  const V minus_square = -r * r;
  const V sine = fma(r * minus_square, factorial_series<3, 2, 17>(minus_square), r);
  const V cosine = factorial_series<0, 2, 16>(minus_square);
  const Bits quadrant = (Bits)(n + (kRounder + kQuarters));
  const Mask odd = differs((V)((quadrant & 1) << 62), 0.0);
  V result = (V)((Bits)select(odd, cosine, sine) ^ ((quadrant & 2) << 62));
  for (unsigned large = to_bits(less(1e6, abs(x))); large; large &= large - 1) {
    const int lane = __builtin_ctz(large);
    result[lane] = kQuarters ? __builtin_cos(x[lane]) : __builtin_sin(x[lane]);
  }
  return result;
}

KERMACK_INLINE V sin(V x) { return shifted_sine<0>(x); }
KERMACK_INLINE V cos(V x) { return shifted_sine<1>(x); }

}  // namespace kermack::KERMACK_ISA::wide
