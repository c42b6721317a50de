// The engine for one run at a time has a "vector" of one double. Its functions give the bits of
// their wide namesakes, and hand a call with a wide argument on to them.
#pragma once

#include "simd/math.hpp"

namespace kermack::KERMACK_ISA {

using wide::kEpsilon, wide::kInfinity, wide::kNaN;

constexpr int kWidth = 1;

struct V {
  double x;
  V() = default;
  KERMACK_INLINE constexpr V(double value) : x(value) {}
  KERMACK_INLINE double& operator[](int) { return x; }
  KERMACK_INLINE double operator[](int) const { return x; }
};
using Operand = V;

struct Mask {
  bool m;
};

#define KERMACK_ARITHMETIC(sign)                                    \
  KERMACK_INLINE V operator sign(V a, V b) { return a.x sign b.x; } \
  KERMACK_INLINE V& operator sign## = (V & a, V b) { return a = a.x sign b.x; }
KERMACK_ARITHMETIC(+)
KERMACK_ARITHMETIC(-)
KERMACK_ARITHMETIC(*)
KERMACK_ARITHMETIC(/)
#undef KERMACK_ARITHMETIC

KERMACK_INLINE V operator-(V a) { return -a.x; }
KERMACK_INLINE V broadcast(V x) { return x; }
KERMACK_INLINE Mask less(V a, V b) { return {a.x < b.x}; }
KERMACK_INLINE Mask at_most(V a, V b) { return {a.x <= b.x}; }
KERMACK_INLINE Mask equal(V a, V b) { return {a.x == b.x}; }
KERMACK_INLINE Mask differs(V a, V b) { return {a.x != b.x}; }
KERMACK_INLINE Mask operator&(Mask a, Mask b) { return {static_cast<bool>(a.m & b.m)}; }
KERMACK_INLINE Mask operator|(Mask a, Mask b) { return {static_cast<bool>(a.m | b.m)}; }
KERMACK_INLINE Mask operator!(Mask a) { return {!a.m}; }
KERMACK_INLINE V select(Mask m, V yes, V no) { return m.m ? yes.x : no.x; }
KERMACK_INLINE unsigned to_bits(Mask m) { return m.m; }
KERMACK_INLINE Mask from_bits(unsigned bits) { return {static_cast<bool>(bits & 1)}; }
KERMACK_INLINE bool any(Mask m) { return m.m; }
KERMACK_INLINE bool all(Mask m) { return m.m; }
KERMACK_INLINE V truth(Mask m) { return m.m ? 1.0 : 0.0; }

KERMACK_INLINE V fma(V a, V b, V c) { return wide::fused(a.x, b.x, c.x); }
KERMACK_INLINE V min(V a, V b) { return a.x < b.x ? a.x : b.x; }
KERMACK_INLINE V max(V a, V b) { return a.x > b.x ? a.x : b.x; }
KERMACK_INLINE V abs(V a) { return __builtin_fabs(a.x); }
KERMACK_INLINE V sqrt(V a) { return __builtin_sqrt(a.x); }
KERMACK_INLINE V floor(V a) { return __builtin_floor(a.x); }
KERMACK_INLINE Mask is_finite(V a) { return less(abs(a), kInfinity); }
KERMACK_INLINE V ratio(V a, V b) { return a.x == 0 ? 0.0 : a.x / b.x; }
KERMACK_INLINE V product_zero_wins(V a, V b) {
  const double product = a.x * b.x;
  if (__builtin_expect(__builtin_fabs(product) > 0, true)) return product;
  return a.x == 0 || b.x == 0 ? 0.0 : product;
}
KERMACK_INLINE V by_lane(V a, double (*function)(double)) { return function(a.x); }
KERMACK_INLINE V pow(V a, V b) { return wide::pow(wide::broadcast(a.x), wide::broadcast(b.x))[0]; }
using wide::log_gamma;

#define KERMACK_THROUGH_WIDE(name)                                           \
  KERMACK_INLINE V name(V a) { return wide::name(wide::broadcast(a.x))[0]; } \
  using wide::name;
KERMACK_THROUGH_WIDE(exp)
KERMACK_THROUGH_WIDE(log)
KERMACK_THROUGH_WIDE(sin)
KERMACK_THROUGH_WIDE(cos)
KERMACK_THROUGH_WIDE(tanh)
KERMACK_THROUGH_WIDE(rough_log2)
KERMACK_THROUGH_WIDE(rough_exp2)
KERMACK_THROUGH_WIDE(rough_reciprocal)
#undef KERMACK_THROUGH_WIDE

using wide::abs, wide::by_lane, wide::floor, wide::is_finite, wide::pow, wide::product_zero_wins,
    wide::ratio, wide::sqrt;

// A using-declaration would make a call with plain doubles ambiguous.
template <bool>
struct Only {};
template <>
struct Only<true> {
  using Type = int;
};
template <class... Arguments>
using IfAnyIsWide = typename Only<((sizeof(Arguments) == sizeof(wide::V)) || ...)>::Type;

#define KERMACK_HAND_ON(name)                                  \
  template <class... Arguments, IfAnyIsWide<Arguments...> = 0> \
  KERMACK_INLINE auto name(Arguments... arguments) {           \
    return wide::name(arguments...);                           \
  }
KERMACK_HAND_ON(fma)
KERMACK_HAND_ON(min)
KERMACK_HAND_ON(max)
KERMACK_HAND_ON(less)
KERMACK_HAND_ON(at_most)
KERMACK_HAND_ON(equal)
KERMACK_HAND_ON(differs)
#undef KERMACK_HAND_ON

}  // namespace kermack::KERMACK_ISA
