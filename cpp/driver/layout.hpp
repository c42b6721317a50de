// What kinds of state a model has. Loops that run at every step are also compiled for the
// commonest.
#pragma once

#include "engine.hpp"

namespace kermack::KERMACK_ISA {

struct AnyLayout {
  int size, totals;
  const std::uint8_t* traits;

  bool non_negative(int state) const { return traits[state] & kNonNegative; }
  bool noisy(int state) const { return traits[state] & kNoisy; }
};

template <int kSize>
struct Compartments {
  static constexpr int size = kSize, totals = 1;

  static constexpr bool non_negative(int) { return true; }
  static constexpr bool noisy(int) { return false; }
};

// Chooses a job's layout once, and then calls actions with it.
class Layouts {
 public:
  explicit Layouts(const Job& job)
      : any_{job.kernel.states, job.kernel.outputs - job.kernel.states, job.traits},
        compartments_(any_.totals == 1 ? any_.size : 0) {
    for (int i = 0; i < any_.size; ++i) {
      if (any_.noisy(i) || !any_.non_negative(i)) compartments_ = 0;
    }
  }

  template <class Action>
  auto visit(Action action) const {
    if (compartments_ == 3) return action(Compartments<3>{});
    if (compartments_ == 4) return action(Compartments<4>{});
    return action(any_);
  }

 private:
  const AnyLayout any_;
  int compartments_;
};

}  // namespace kermack::KERMACK_ISA
