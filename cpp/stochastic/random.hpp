// Random numbers: one stream of Doty-Humphrey's SFC64 for each run. It needs no multiplication, so
// a vector of streams costs as little as one.
#pragma once

#include "simd/rows.hpp"

namespace kermack::KERMACK_ISA {

// The output function of SplitMix64 (Steele, Lea and Flood 2014), which is one to one.
template <class Word>
KERMACK_INLINE Word scramble(Word x) {
  x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9;
  x = (x ^ x >> 27) * 0x94D049BB133111EB;
  return x ^ x >> 31;
}

// `Word` is one 64-bit word, or a vector of them.
template <class Word>
struct Stream {
  Word a, b, c, counter;

  // Streams with different seeds do not overlap within 2^64 draws.
  static Stream seeded(Word a, Word b, Word c) {
    Stream stream{scramble(a), scramble(b), scramble(c), Word{} + 1};
#pragma GCC unroll 1
    for (int round = 0; round < 12; ++round) stream.next();
    return stream;
  }

  KERMACK_INLINE Word next() {
    const Word result = a + b + counter;
    counter += 1;
    a = b ^ b >> 11;
    b = c + (c << 3);
    c = (c << 24 | c >> 40) + result;
    return result;
  }
};

using LaneStream = Stream<std::uint64_t>;

// The streams of a block, with their words kept as the bits of doubles.
struct Streams {
  Row a, b, c, counter;

  KERMACK_INLINE Stream<Bits> vector(int u) const {
    return {(Bits)a[u], (Bits)b[u], (Bits)c[u], (Bits)counter[u]};
  }
  KERMACK_INLINE void keep(int u, const Stream<Bits>& stream) {
    a[u] = (V)stream.a;
    b[u] = (V)stream.b;
    c[u] = (V)stream.c;
    counter[u] = (V)stream.counter;
  }

  LaneStream lane(int index) const {
    const auto word = [=](const Row& row) {
      return __builtin_bit_cast(std::uint64_t, row.lane(index));
    };
    return {word(a), word(b), word(c), word(counter)};
  }
  void keep_lane(int index, const LaneStream& stream) {
    a.lane(index) = __builtin_bit_cast(double, stream.a);
    b.lane(index) = __builtin_bit_cast(double, stream.b);
    c.lane(index) = __builtin_bit_cast(double, stream.c);
    counter.lane(index) = __builtin_bit_cast(double, stream.counter);
  }
};

constexpr std::uint64_t kBitsOfOne = std::uint64_t{1023} << 52;
// A word's top 52 bits make a number in [1, 2). Less this, it lies strictly between 0 and 1.
constexpr double kJustBelowOne = 1 - 0x1p-53;

KERMACK_INLINE V uniform(Stream<Bits>& stream) {
  return (V)(stream.next() >> 12 | kBitsOfOne) - kJustBelowOne;
}

KERMACK_INLINE double uniform(LaneStream& stream) {
  return __builtin_bit_cast(double, stream.next() >> 12 | kBitsOfOne) - kJustBelowOne;
}

// -log(x) for x in (0, 1), to 1e-15 of itself. It is `log` without the special cases.
KERMACK_INLINE V minus_log(V x) {
  const Bits biased = ((Bits)x + (kBitsOfOne - (Bits)broadcast(0.7071067811865476))) >> 52;
  const V m = (V)((Bits)x - (biased << 52) + kBitsOfOne);
  const V halvings = (0x1p52 + 1023) - (V)(biased | (Bits)broadcast(0x1p52));
  const V s = (1 - m) / (1 + m), square = s * s;
  // A Chebyshev fit of 2 atanh(s) / s.
  constexpr double kSeries[] = {
      0.14809710360655276, 0.1531252814836419, 0.18183631680229329, 0.22222197056726048,
      0.2857142876064168,  0.3999999999930234, 0.6666666666666765,  2.0};
  V series = broadcast(kSeries[0]);
#pragma GCC unroll 8
  for (int term = 1; term < 8; ++term) series = fma(series, square, kSeries[term]);
  return fma(halvings, 0.6931471805599453, s * series);
}

}  // namespace kermack::KERMACK_ISA
