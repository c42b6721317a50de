// Each state's absolute tolerance, its "floor", where the caller gave none.
//
// A state is normally held to a relative tolerance alone, however small it is. Two kinds cannot be:
//   young  It was exactly zero and still grows by leaps, like t^k. Its floor is far below the
//          smallest settled state, until it settles too.
//   noisy  Its derivative is a difference, so its floor is the rounding of the largest state.
#pragma once

#include "driver/block.hpp"

namespace kermack::KERMACK_ISA {

// Smaller states are set to zero, which keeps the arithmetic clear of subnormal numbers.
constexpr double kSmallestState = 1e-300;
constexpr double kNoFloor = 1e-304, kHighestFloor = 1e304;
constexpr double kYoungShare = 1e-24;
constexpr double kSettledGrowth = 4;
constexpr double kRoundingShare = 8 * kEpsilon;

template <class T, class Truth>
KERMACK_INLINE T floor_after_step(T floor, T y, T y_new, Truth accepted) {
  return select(accepted & less(abs(y_new), kSettledGrowth * abs(y)), kNoFloor, floor);
}

inline V largest_state(const Block& b, int u) {
  V largest{};
  for (int i = 0; i < b.n; ++i) largest = max(abs(b.y[i][u]), largest);
  return largest;
}

inline void raise_noisy_floors(const Job& job, Block& b, int u, Mask lanes) {
  const V noise = kRoundingShare * largest_state(b, u);
  for (int i = 0; i < b.n; ++i) {
    if (job.traits[i] & kNoisy)
      b.floor[i][u] = select(lanes, max(b.floor[i][u], noise), b.floor[i][u]);
  }
}

// After the first step is sized, since a state that leaves zero at once counts by its first gain.
inline void mark_young_states(const Job& job, Block& b, int u, Mask lanes, Mask jumped) {
  V smallest = broadcast(kInfinity);
  for (int i = 0; i < b.n; ++i) {
    const Mask zero = equal(b.y[i][u], 0.0);
    const V size = abs(select(zero, b.slope[i][u] * b.run.h[u], b.y[i][u]));
    const Mask settled =
        zero | equal(b.floor[i][u], kNoFloor) | less(b.floor[i][u], job.rtol * size);
    smallest = select(settled & less(0.0, size), min(size, smallest), smallest);
  }
  const V floor =
      max(select(is_finite(smallest), smallest, 1.0) * (kYoungShare * job.rtol), kNoFloor);
  for (int i = 0; i < b.n; ++i) {
    // Without a jump, a floor that was raised to rescue the run must stand.
    const V young = select(jumped, floor, max(b.floor[i][u], floor));
    b.floor[i][u] = select(lanes & equal(b.y[i][u], 0.0), young, b.floor[i][u]);
  }
}

}  // namespace kermack::KERMACK_ISA
