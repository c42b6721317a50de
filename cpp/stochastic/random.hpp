// Random numbers: one stream of Doty-Humphrey's SFC64 for each run. It needs no multiplication, so
// a vector of streams costs as little as one.
#pragma once

#include "simd/rows.hpp"

namespace kermack::KERMACK_ISA {

template <class To, class From>
KERMACK_INLINE To with_bits_of(From value) {
  To result;
  __builtin_memcpy(&result, &value, sizeof result);
  return result;
}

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
    const auto word = [=](const Row& row) { return with_bits_of<std::uint64_t>(row.lane(index)); };
    return {word(a), word(b), word(c), word(counter)};
  }
  void keep_lane(int index, const LaneStream& stream) {
    a.lane(index) = with_bits_of<double>(stream.a);
    b.lane(index) = with_bits_of<double>(stream.b);
    c.lane(index) = with_bits_of<double>(stream.c);
    counter.lane(index) = with_bits_of<double>(stream.counter);
  }
};

constexpr std::uint64_t kBitsOfOne = std::uint64_t{1023} << 52;
// A word's top 52 bits make a number in [1, 2). Less this, it lies strictly between 0 and 1.
constexpr double kJustBelowOne = 1 - 0x1p-53;

KERMACK_INLINE V uniform(Stream<Bits>& stream) {
  return (V)(stream.next() >> 12 | kBitsOfOne) - kJustBelowOne;
}

KERMACK_INLINE double uniform(LaneStream& stream) {
  return with_bits_of<double>(stream.next() >> 12 | kBitsOfOne) - kJustBelowOne;
}

// Turns numbers x in (0, 1) into -log(x), to 1e-15 of itself. It is `log` without the special
// cases, and a stage at a time across the vectors: one after another, they would wait on their own
// results.
KERMACK_INLINE void take_minus_logs(Row& x, int used) {
  Row s, square;
  for (int u = 0; u < used; ++u) {
    const Bits biased = ((Bits)x[u] + (kBitsOfOne - (Bits)broadcast(0.7071067811865476))) >> 52;
    const V m = (V)((Bits)x[u] - (biased << 52) + kBitsOfOne);
    x[u] = (0x1p52 + 1023) - (V)(biased | (Bits)broadcast(0x1p52));
    s[u] = (1 - m) / (1 + m);
  }
  // A Chebyshev fit of 2 atanh(s) / s.
  static constexpr double kSeries[] = {
      0.16837659970680488, 0.18121934431215214, 0.22223434547517906, 0.2857141602110767,
      0.40000000061741614, 0.6666666666655292,  2.0000000000000004};
  V series[kVectors];
  for (int u = 0; u < used; ++u) {
    square[u] = s[u] * s[u];
    series[u] = fma(square[u], kSeries[0], kSeries[1]);
  }
#pragma GCC unroll 1
  for (int term = 2; term < 7; ++term) {
    for (int u = 0; u < used; ++u) series[u] = fma(series[u], square[u], kSeries[term]);
  }
  for (int u = 0; u < used; ++u) x[u] = fma(series[u], s[u], x[u] * 0.6931471805599453);
}

// For each lane: a waiting time at rate 1, and a uniform number.
KERMACK_INLINE void draw_pairs(Streams& streams, Row& wait, Row& pick, int used) {
  for (int u = 0; u < used; ++u) {
    Stream<Bits> stream = streams.vector(u);
    wait[u] = uniform(stream);
    pick[u] = uniform(stream);
    streams.keep(u, stream);
  }
  take_minus_logs(wait, used);
}

}  // namespace kermack::KERMACK_ISA
