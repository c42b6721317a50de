// What to do for a run that cannot simply take another step.
#pragma once

#include "driver/starter.hpp"

namespace kermack::KERMACK_ISA {

// Sets to zero what has underflowed, or is negative within its tolerance.
inline void zero_negligible_states(const Job& job, Block& b, int lane) {
  for (int i = 0; i < b.n; ++i) {
    double& y = b.y[i].lane(lane);
    if ((job.traits[i] & kNonNegative ? y : __builtin_fabs(y)) < kSmallestState) y = 0;
  }
}

// The step has shrunk to nothing. Either a state is reaching zero in finite time, or a rate jumps
// and no relative tolerance can be met across it. If neither remedy applies, the run has failed.
inline Fault rescue(const Job& job, Block& b, int lane) {
  const int u = lane / kWidth, within = lane % kWidth;
  const double t = b.t.lane(lane), instant = 1e4 * shortest_step(b.t[u])[within];
  bool emptied = false;
  for (int i = 0; i < b.n; ++i) {
    double& y = b.y[i].lane(lane);
    const double later = y + instant * b.slope[i].lane(lane);
    if ((y > 0 && later <= 0) || (y < 0 && later >= 0)) {
      y = 0;
      emptied = true;
    }
  }
  if (!emptied) {
    if (t - b.run.rescued_at.lane(lane) < instant) {
      int largest = 0;
      for (int i = 1; i < b.n; ++i) {
        if (__builtin_fabs(b.y[i].lane(lane)) > __builtin_fabs(b.y[largest].lane(lane)))
          largest = i;
      }
      const bool finite = __builtin_isfinite(b.step.error.lane(lane));
      return {finite ? Status::kStepTooSmall : Status::kNotFinite, largest};
    }
    b.run.rescued_at.lane(lane) = t;
    const V largest = largest_state(b, u);
    const double floor = young_floor(select(equal(largest, 0.0), 1.0, largest), job.rtol)[within];
    for (int i = 0; i < b.n && !job.atol; ++i)
      b.floor[i].lane(lane) = __builtin_fmax(b.floor[i].lane(lane), floor);
  }
  b.run.h.lane(lane) = instant;
  return {Status::kOk, -1};
}

// Whether an explicit method should give the run up: stability has held its step down for several
// tests in a row, and the rest would take too many such steps.
inline bool too_stiff(const Job& job, const Kernel& kernel, const Stepper& stepper, Block& b,
                      int lane) {
  const double steps = b.run.steps.lane(lane);
  double& strikes = b.run.strikes.lane(lane);
  strikes = stepper.stiffness(b, lane) > 0.7 ? strikes + 1 : 0;
  const bool confirmed = strikes >= 4;
  b.run.next_check.lane(lane) =
      steps + (strikes > 0 && !confirmed ? 2 : Starter::kStepsBetweenChecks);
  if (!confirmed) return false;

  const double steps_left = (end_time(job) - b.t.lane(lane)) / b.step.h.lane(lane);
  if (steps + steps_left > static_cast<double>(job.max_steps)) return true;
  // A Rosenbrock step also builds and factorises the Jacobian, and its order is low.
  const double n = b.n, cost = static_cast<double>(kernel.cost);
  const double step_price =
      1 + (2 * n * cost + n * n * n / 3) / (stepper.traits.stages * (cost + 5 * n));
  return job.switch_when_stiff && steps_left > 6 * __builtin_pow(job.rtol, -0.25) * step_price;
}

}  // namespace kermack::KERMACK_ISA
