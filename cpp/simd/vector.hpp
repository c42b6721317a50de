// A vector of doubles as wide as this instruction set allows, over GCC and Clang's extensions.
#pragma once

#include <cstdint>

#if defined(__x86_64__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

#define KERMACK_INLINE inline __attribute__((always_inline))
#define KERMACK_INLINE_LAMBDA __attribute__((always_inline))

namespace kermack::KERMACK_ISA::wide {

#if defined(__AVX512F__)
constexpr int kWidth = 8;
#elif defined(__AVX2__)
constexpr int kWidth = 4;
#else
constexpr int kWidth = 2;
#endif

using V = double __attribute__((vector_size(8 * kWidth)));
using Bits = std::uint64_t __attribute__((vector_size(8 * kWidth)));

constexpr double kInfinity = __builtin_inf();
constexpr double kNaN = __builtin_nan("");
constexpr double kEpsilon = 0x1p-52;
constexpr std::uint64_t kSignBit = std::uint64_t{1} << 63;

// Either a V or a double, which stands for itself in every lane.
struct Operand {
  V v;
  KERMACK_INLINE Operand(V value) : v(value) {}
  KERMACK_INLINE Operand(double value) : v(value - V{}) {}
};

KERMACK_INLINE V broadcast(Operand x) { return x.v; }

// Clang heeds a lesser alignment only in a typedef.
typedef double Unaligned __attribute__((vector_size(8 * kWidth), aligned(8)));
KERMACK_INLINE V load(const double* from) { return *reinterpret_cast<const Unaligned*>(from); }
KERMACK_INLINE void store(double* to, V x) { *reinterpret_cast<Unaligned*>(to) = x; }

// A Mask holds one truth value for each lane. Comparisons with NaN are false, but for `differs`.
#if defined(__AVX512F__)

struct Mask {
  __mmask8 m;
};
KERMACK_INLINE Mask less(Operand a, Operand b) {
  return {_mm512_cmp_pd_mask(a.v, b.v, _CMP_LT_OQ)};
}
KERMACK_INLINE Mask at_most(Operand a, Operand b) {
  return {_mm512_cmp_pd_mask(a.v, b.v, _CMP_LE_OQ)};
}
KERMACK_INLINE Mask equal(Operand a, Operand b) {
  return {_mm512_cmp_pd_mask(a.v, b.v, _CMP_EQ_OQ)};
}
KERMACK_INLINE Mask differs(Operand a, Operand b) {
  return {_mm512_cmp_pd_mask(a.v, b.v, _CMP_NEQ_UQ)};
}
KERMACK_INLINE Mask operator&(Mask a, Mask b) { return {_kand_mask8(a.m, b.m)}; }
KERMACK_INLINE Mask operator|(Mask a, Mask b) { return {_kor_mask8(a.m, b.m)}; }
KERMACK_INLINE Mask operator!(Mask a) { return {_knot_mask8(a.m)}; }
KERMACK_INLINE V select(Mask m, Operand yes, Operand no) {
  return _mm512_mask_blend_pd(m.m, no.v, yes.v);
}
KERMACK_INLINE unsigned to_bits(Mask m) { return m.m; }
KERMACK_INLINE Mask from_bits(unsigned bits) { return {static_cast<__mmask8>(bits)}; }

#else

struct Mask {
  Bits m;
};
KERMACK_INLINE Mask less(Operand a, Operand b) { return {(Bits)(a.v < b.v)}; }
KERMACK_INLINE Mask at_most(Operand a, Operand b) { return {(Bits)(a.v <= b.v)}; }
KERMACK_INLINE Mask equal(Operand a, Operand b) { return {(Bits)(a.v == b.v)}; }
KERMACK_INLINE Mask differs(Operand a, Operand b) { return {(Bits)(a.v != b.v)}; }
KERMACK_INLINE Mask operator&(Mask a, Mask b) { return {a.m & b.m}; }
KERMACK_INLINE Mask operator|(Mask a, Mask b) { return {a.m | b.m}; }
KERMACK_INLINE Mask operator!(Mask a) { return {~a.m}; }

#if defined(__AVX2__)
KERMACK_INLINE V select(Mask m, Operand yes, Operand no) {
  return _mm256_blendv_pd(no.v, yes.v, (V)m.m);
}
KERMACK_INLINE unsigned to_bits(Mask m) { return _mm256_movemask_pd((V)m.m); }
KERMACK_INLINE Mask from_bits(unsigned bits) { return {(Bits)((Bits{1, 2, 4, 8} & bits) != 0)}; }
#else
KERMACK_INLINE V select(Mask m, Operand yes, Operand no) {
#if defined(__x86_64__)
  return _mm_or_pd(_mm_and_pd((V)m.m, yes.v), _mm_andnot_pd((V)m.m, no.v));
#else
  return (V)((m.m & (Bits)yes.v) | (~m.m & (Bits)no.v));
#endif
}
KERMACK_INLINE unsigned to_bits(Mask m) {
#if defined(__x86_64__)
  return _mm_movemask_pd((V)m.m);
#else
  return static_cast<unsigned>((m.m[0] & 1) | (m.m[1] & 2));
#endif
}
KERMACK_INLINE Mask from_bits(unsigned bits) { return {-Bits{bits & 1, bits >> 1 & 1}}; }
#endif

#endif

KERMACK_INLINE bool any(Mask m) { return to_bits(m) != 0; }
KERMACK_INLINE bool all(Mask m) { return to_bits(m) == (1u << kWidth) - 1; }

// a * b + c, rounded once where the hardware can.
KERMACK_INLINE V fma(Operand a, Operand b, Operand c) {
#if defined(__AVX512F__)
  return _mm512_fmadd_pd(a.v, b.v, c.v);
#elif defined(__AVX2__)
  return _mm256_fmadd_pd(a.v, b.v, c.v);
#elif defined(__aarch64__)
  return (V)vfmaq_f64((float64x2_t)c.v, (float64x2_t)a.v, (float64x2_t)b.v);
#else
  return a.v * b.v + c.v;
#endif
}

KERMACK_INLINE double fused(double a, double b, double c) {
#if defined(__AVX2__) || defined(__aarch64__)
  return __builtin_fma(a, b, c);
#else
  return a * b + c;
#endif
}

// Where either is NaN, min and max give b. The AVX-512 forms are masked only because GCC 12 warns
// about its own unmasked ones.
KERMACK_INLINE V min(Operand a, Operand b) {
#if defined(__AVX512F__)
  return _mm512_maskz_min_pd(0xFF, a.v, b.v);
#elif defined(__AVX2__)
  return _mm256_min_pd(a.v, b.v);
#elif defined(__x86_64__)
  return _mm_min_pd(a.v, b.v);
#else
  return select(less(a, b), a, b);
#endif
}

KERMACK_INLINE V max(Operand a, Operand b) {
#if defined(__AVX512F__)
  return _mm512_maskz_max_pd(0xFF, a.v, b.v);
#elif defined(__AVX2__)
  return _mm256_max_pd(a.v, b.v);
#elif defined(__x86_64__)
  return _mm_max_pd(a.v, b.v);
#else
  return select(less(b, a), a, b);
#endif
}

KERMACK_INLINE V sqrt(V x) {
#if defined(__AVX512F__)
  return _mm512_maskz_sqrt_pd(0xFF, x);
#elif defined(__AVX2__)
  return _mm256_sqrt_pd(x);
#else
  return V{__builtin_sqrt(x[0]), __builtin_sqrt(x[1])};
#endif
}

KERMACK_INLINE V floor(V x) {
#if defined(__AVX512F__)
  return _mm512_maskz_roundscale_pd(0xFF, x, _MM_FROUND_TO_NEG_INF | _MM_FROUND_NO_EXC);
#elif defined(__AVX2__)
  return _mm256_floor_pd(x);
#else
  return V{__builtin_floor(x[0]), __builtin_floor(x[1])};
#endif
}

// Within 2% for x from 1e-307 to 1e307, which is enough for an error norm. Unlike the hardware's
// estimate, it has the same bits at every width.
KERMACK_INLINE V rough_reciprocal(V x) {
#if defined(__AVX2__)
  const V guess = (V)(0x7FDE623822FC16E6 - (Bits)x);
  return guess * fma(-x, guess, 2.0);
#else
  return 1 / x;
#endif
}

// Sets out[lane * kCount + i] to values[i][lane].
template <int kCount>
KERMACK_INLINE void store_interleaved(const V (&values)[kCount], double* out) {
#if defined(__AVX512F__)
#pragma GCC unroll 8
  for (int part = 0; part < kCount; ++part) {
    const Bits place = Bits{0, 1, 2, 3, 4, 5, 6, 7} + part * kWidth;
    V mixed{};
#pragma GCC unroll 8
    for (int i = 0; i < kCount; ++i) {
      unsigned chosen = 0;
      for (int j = 0; j < kWidth; ++j) chosen |= ((part * kWidth + j) % kCount == i) << j;
      mixed = _mm512_mask_permutexvar_pd(mixed, chosen, (__m512i)(place / kCount), values[i]);
    }
    _mm512_storeu_pd(out + part * kWidth, mixed);
  }
#else
  for (int i = 0; i < kCount; ++i) {
    for (int lane = 0; lane < kWidth; ++lane) out[lane * kCount + i] = values[i][lane];
  }
#endif
}

KERMACK_INLINE V abs(V x) { return (V)((Bits)x & ~kSignBit); }
KERMACK_INLINE Mask is_finite(V x) { return less(abs(x), kInfinity); }

// log2 and exp2, exact at powers of two and linear between them, from the bits alone.
KERMACK_INLINE V rough_log2(V x) {
  return fma((V)((Bits)x >> 12 | (Bits)broadcast(1.0)), 4096.0, -(4096.0 + 1023));
}
KERMACK_INLINE V rough_exp2(V x) { return (V)((Bits)fma(x, 1.0 / 4096, 1 + 1023.0 / 4096) << 12); }

}  // namespace kermack::KERMACK_ISA::wide
