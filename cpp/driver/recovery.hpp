// What to do for a run that cannot simply take another step.
#pragma once

#include "driver/starter.hpp"

namespace kermack::KERMACK_ISA {

// Sets to zero what is negative within its tolerance, or has underflowed. True if anything had.
inline bool zero_negligible_states(const Job& job, Block& b, int lane) {
  bool underflow = false;
  for (int i = 0; i < b.n; ++i) {
    double& y = b.y[i].lane(lane);
    const bool tiny = y != 0 && __builtin_fabs(y) < kSmallestState;
    if (tiny || (y < 0 && job.traits[i] & kNonNegative)) y = 0;
    underflow |= tiny;
  }
  return underflow;
}

// Follows the slopes until a state is zero, so that what it held goes where its flows lead. This
// must happen within the `instant`, and change no state by more than is `negligible`.
inline bool empty_a_state(Block& b, int lane, double instant, double negligible) {
  int first = -1;
  double steepest = 0;
  for (int i = 0; i < b.n; ++i) {
    const double y = b.y[i].lane(lane), slope = b.slope[i].lane(lane), time = -y / slope;
    steepest = __builtin_fmax(steepest, __builtin_fabs(slope));
    if (time > 0 && time <= instant) {
      instant = time;
      first = i;
    }
  }
  if (first < 0 || instant * steepest > negligible) return false;
  for (int i = 0; i < b.n; ++i) b.y[i].lane(lane) += instant * b.slope[i].lane(lane);
  b.y[first].lane(lane) = 0;
  return true;
}

// The step has shrunk to nothing. Either a state is reaching zero in finite time, or a rate jumps
// and no relative tolerance can be met across it. If neither remedy applies, the run has failed.
inline Fault rescue(const Job& job, Block& b, int lane) {
  constexpr double kFloorShare = 1e-6, kLeastNegligibleShare = 1e-9;
  const int u = lane / kWidth, within = lane % kWidth;
  const double t = age(b, u)[within], instant = 2500 * shortest_step(age(b, u))[within];
  const double scale = max(largest_state(b, u), b.run.first_scale[u])[within];
  b.run.h.lane(lane) = instant;
  if (empty_a_state(b, lane, instant, scale * __builtin_fmax(job.rtol, kLeastNegligibleShare))) {
    zero_negligible_states(job, b, lane);
    return {Status::kOk, -1};
  }
  if (t - b.run.rescued_at.lane(lane) < instant) {
    int largest = 0;
    for (int i = 1; i < b.n; ++i) {
      if (__builtin_fabs(b.y[i].lane(lane)) > __builtin_fabs(b.y[largest].lane(lane))) largest = i;
    }
    const bool finite = __builtin_isfinite(b.step.error.lane(lane));
    return {finite ? Status::kStepTooSmall : Status::kNotFinite, largest};
  }
  b.run.rescued_at.lane(lane) = t;
  const double floor = scale * kFloorShare * job.rtol;
  for (int i = 0; i < b.n && !job.atol; ++i)
    b.floor[i].lane(lane) = __builtin_fmax(b.floor[i].lane(lane), floor);
  return {Status::kOk, -1};
}

// Whether an explicit method should give the run up: stability has held its step down for several
// tests in a row, and the rest would take too many such steps.
inline bool too_stiff(const Job& job, const Kernel& kernel, const Stepper& stepper, Block& b,
                      int lane) {
  const double steps = b.run.steps.lane(lane);
  double& strikes = b.run.strikes.lane(lane);
  // A rate that the solution really follows keeps z below 2, unless the tolerance is loose.
  const double z = __builtin_exp2(b.step.log2_z.lane(lane));
  strikes = z > (job.rtol < 1e-5 ? 2 : 0.7 * stepper.traits.stability_limit) ? strikes + 1 : 0;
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
  // Short of the limit, accuracy has a part in the step's size, and the gain is less sure.
  const double margin = z > 0.7 * stepper.traits.stability_limit ? 6 : 60;
  return job.switch_when_stiff && steps_left > margin * __builtin_pow(job.rtol, -0.25) * step_price;
}

}  // namespace kermack::KERMACK_ISA
