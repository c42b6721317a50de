// A stepper tries one step in every lane. It decides nothing, and keeps only run.log2_rate.
#pragma once

#include "driver/block.hpp"
#include "driver/pacer.hpp"

namespace kermack::KERMACK_ISA {

struct MethodTraits {
  int error_order;  // the error estimate shrinks like h to this power
  int stages;       // evaluations of the kernel in a step
  int end_slope;    // the group that holds the kernel's output at (y_new, t_new)
  int dense_terms;  // the last groups of the workspace hold these
  int workspace;
  int lanes;               // the most that it should be given at once
  double stability_limit;  // of h times the fastest rate
  double understatement;   // the true error over the estimate, where a rate leaps within the step
};

class Stepper {
 public:
  explicit Stepper(const MethodTraits& traits) : traits(traits) {}
  virtual ~Stepper() = default;

  // From y, t, slope, step.h and t_new, sets y_new, the end slope and step.error.
  virtual void attempt(Block& block, double rtol) = 0;
  // After `attempt`: sets the gains of the first `count` totals.
  virtual void count_gains(Block& block, int count) = 0;
  // After `attempt`: sets the terms c of the interpolant (see output/interpolant.hpp) for the first
  // `rows` rows. Those from n on, the totals since the step began, need `count_gains` first.
  virtual void interpolate(Block& block, int rows) = 0;

  Row* dense(const Block& block) const {
    return block.group(traits.workspace + 1 - traits.dense_terms);
  }

  const MethodTraits traits;
};

#define KERMACK_DECLARE(name, ...) Stepper* make_##name(Kernel& kernel, Pacer& pacer);
KERMACK_METHODS(KERMACK_DECLARE)
#undef KERMACK_DECLARE

inline Stepper* make_stepper(Method method, Kernel& kernel, Pacer& pacer) {
#define KERMACK_MAKER(name, ...) make_##name,
  constexpr Stepper* (*kMakers[])(Kernel&, Pacer&) = {KERMACK_METHODS(KERMACK_MAKER)};
#undef KERMACK_MAKER
  return kMakers[static_cast<int>(method)](kernel, pacer);
}

// What the error in a state is measured against.
template <class T>
KERMACK_INLINE T error_scale(T y, T y_new, T floor, double rtol) {
  return fma(max(abs(y), abs(y_new)), rtol, floor);
}

template <int kValue>
struct Constant {
  static constexpr int value = kValue;
};

// Calls action(Constant<terms>) for the number of terms in a stepper's interpolant.
template <class Action>
auto with_dense_terms(const Stepper& stepper, Action action) {
#define KERMACK_TRY(name, terms) \
  if (stepper.traits.dense_terms == terms) return action(Constant<terms>{});
  KERMACK_METHODS(KERMACK_TRY)
#undef KERMACK_TRY
  __builtin_trap();
}

template <int... kValues>
struct Numbers {};

template <int kBegin, int kEnd, int... kLater>
constexpr auto count_down() {
  if constexpr (kBegin < kEnd) {
    return count_down<kBegin, kEnd - 1, kEnd - 1, kLater...>();
  } else {
    return Numbers<kLater...>{};
  }
}

// The Numbers from kBegin up to kEnd.
template <int kBegin, int kEnd>
using Count = decltype(count_down<kBegin, kEnd>());

template <class Action, int... kValues>
KERMACK_INLINE void for_each_number(Numbers<kValues...>, [[maybe_unused]] Action action) {
  (action(Constant<kValues>{}), ...);
}

// Calls action(Constant<i>) for i from kBegin up to kEnd.
template <int kBegin, int kEnd, class Action>
KERMACK_INLINE void unrolled(Action action) {
  for_each_number(Count<kBegin, kEnd>{}, action);
}

}  // namespace kermack::KERMACK_ISA
