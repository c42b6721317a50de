// Loops over a group of rows. A vector holds one state of several runs; but a lone run's states
// lie side by side, and there it holds several states. An action written for `auto at` does both.
#pragma once

#include "simd/rows.hpp"

namespace kermack::KERMACK_ISA {

// Row i, for the runs of vector u.
struct Place {
  using Value = V;
  Index i;
  int u;

  KERMACK_INLINE V operator()(const Row* rows) const { return rows[i][u]; }
  KERMACK_INLINE void set(Row* rows, V value) const { rows[i][u] = value; }
  // What belongs to a whole run, for each state here.
  static KERMACK_INLINE V each(V value) { return value; }
  static KERMACK_INLINE Mask each(Mask mask) { return mask; }
  // And back.
  static KERMACK_INLINE V sum(V values) { return values; }
  static KERMACK_INLINE V least(V values) { return values; }
  static KERMACK_INLINE V add_squares(V values, V sum) { return fma(values, values, sum); }
};

#if KERMACK_LANES == 1
// A vector's worth of rows from i on.
struct Places {
  using Value = wide::V;
  Index i;
  int u;

  KERMACK_INLINE Value operator()(const Row* rows) const { return wide::load(&rows[i].vectors->x); }
  KERMACK_INLINE void set(Row* rows, Value value) const { wide::store(&rows[i].vectors->x, value); }
  static KERMACK_INLINE Value each(V value) { return wide::broadcast(value.x); }
  static KERMACK_INLINE wide::Mask each(Mask mask) { return wide::from_bits(mask.m ? ~0u : 0); }
  static KERMACK_INLINE V sum(Value values) {
    V sum = values[0];
    for (int j = 1; j < wide::kWidth; ++j) sum += values[j];
    return sum;
  }
  static KERMACK_INLINE V least(Value values) {
    V least = values[0];
    for (int j = 1; j < wide::kWidth; ++j) least = min(values[j], least);
    return least;
  }
  // In the order of the states, which gives a run the bits that it has in a batch.
  static KERMACK_INLINE V add_squares(Value values, V sum) {
    for (int j = 0; j < wide::kWidth; ++j) sum = fma(values[j], values[j], sum);
    return sum;
  }
};
#endif

// Calls loop(first, end, step) with the first place of each kind, for the rows from begin to end.
template <class Loop>
KERMACK_INLINE void for_each_kind_of_place(Index begin, Index end, int u, Loop loop) {
#if KERMACK_LANES == 1
  const Index whole = begin + ((end - begin) & -wide::kWidth);
  if (whole > begin) loop(Places{begin, u}, whole, wide::kWidth);
  if ((begin = whole) == end) return;
#endif
  loop(Place{begin, u}, end, 1);
}

// In the order of the rows, for the runs of vector u.
template <class Action>
KERMACK_INLINE void for_each_place(Index rows, int u, Action action) {
  for_each_kind_of_place(0, rows, u, [&](auto at, Index end, int step) KERMACK_INLINE_LAMBDA {
    for (; at.i < end; at.i += step) action(at);
  });
}

// In the order of memory, for the first `used` vectors.
template <bool kUnrolled = false, class Action>
KERMACK_INLINE void for_all_places(Index rows, int used, Action action) {
  for_each_kind_of_place(0, rows, 0, [&](auto at, Index end, int step) KERMACK_INLINE_LAMBDA {
#pragma GCC unroll 1
    for (; at.i < end; at.i += step) {
      if (kVectors == 1 || (kUnrolled && used == kVectors)) {
#pragma GCC unroll 8
        for (at.u = 0; at.u < kVectors; ++at.u) action(at);
      } else {
#pragma GCC unroll 1
        for (at.u = 0; at.u < used; ++at.u) action(at);
      }
    }
  });
}

}  // namespace kermack::KERMACK_ISA
