// Where an explicit method keeps its stages, and how it evaluates them.
//
// What depends on the tableau alone is a template on that alone, so that it is compiled once and
// not for every kernel.
#pragma once

#include "methods/stepper.hpp"

namespace kermack::KERMACK_ISA {

// How many of the stages after the first are of no use once the solution is being formed.
template <class Tableau>
constexpr int count_spent_stages() {
  for (int stage = 1;; ++stage) {
    bool used = false;
    for (int row = Tableau::kStages; row < Tableau::kAllStages; ++row)
      used |= Tableau::a[row][stage] != 0;
    for (const auto& weights : Tableau::e) used |= weights[stage] != 0;
    for (const auto& weights : Tableau::d) used |= weights[stage] != 0;
    if (used) return stage - 1;
  }
}

template <class Tableau>
struct Stages {
  static constexpr int kLast = Tableau::kStages, kSpent = count_spent_stages<Tableau>();
  static constexpr int kFirstDense = Tableau::kAllStages - kSpent;

  // The spent stages lie where the interpolant will, which spares memory and the cache.
  template <int kStage>
  static constexpr int kGroup = kStage == 0       ? 0
                                : kStage > kSpent ? kStage - kSpent
                                                  : kFirstDense + kStage - 1;

  // The first kCount stages' slopes at a place, weighted by a row of a table.
  template <const auto& kTable, int kRow, int kCount, class At>
  static KERMACK_INLINE auto sum(At at, const Row* k, Index stride) {
    return weigh<kTable, kRow>(at, k, stride, Count<1, kCount>{});
  }

  template <const auto& kTable, int kRow, class At, int... j>
  static KERMACK_INLINE auto weigh(At at, const Row* k, [[maybe_unused]] Index stride,
                                   Numbers<j...>) {
    static_assert(kTable[kRow][0] != 0);
    auto sum = kTable[kRow][0] * at(k);
    ((kTable[kRow][j] != 0 ? void(sum = fma(kTable[kRow][j], at(k + kGroup<j> * stride), sum))
                           : void()),
     ...);
    return sum;
  }

  // The state and the time at which stage s evaluates the kernel.
  template <int s>
  struct Point {
    const Row *y, *h;
    Row *k, *y_new;
    Index n, stride;

    template <class At>
    KERMACK_INLINE auto operator()(At at) const {
      const auto value = fma(at.each((*h)[at.u]), sum<Tableau::a, s, s>(at, k, stride), at(y));
      // For the estimate of stiffness.
      if constexpr (s == kLast - 1) at.set(k + kFirstDense * stride, value);
      if constexpr (s == kLast) at.set(y_new, value);
      return value;
    }

    KERMACK_INLINE V time(int u) const {
      return s == kLast ? y_new[n][u] : fma((*h)[u], Tableau::c[s], y[n][u]);
    }
  };

  template <class ExactKernel, int... s>
  __attribute__((noinline)) static void evaluate(ExactKernel& kernel, Block& b, Numbers<s...>) {
    [[maybe_unused]] const Index n = ExactKernel::kStates ? ExactKernel::kStates : b.n,
                                 stride = ExactKernel::kStates ? n + 1 : b.stride;
    [[maybe_unused]] Row *const y = b.y, *const h = &b.step.h, *const k = b.slope,
                                *const y_new = b.y_new, *const parameters = b.parameters;
    [[maybe_unused]] const int used = b.used;
    (kernel.stage(Point<s>{y, h, k, y_new, n, stride}, parameters, k + kGroup<s> * stride, used),
     ...);
  }
};

}  // namespace kermack::KERMACK_ISA
