// Schedules and pulses, for whole individuals. Their times are stops, as in a deterministic run.
#pragma once

#include "driver/events.hpp"
#include "stochastic/counts.hpp"
#include "stochastic/runs.hpp"

namespace kermack::KERMACK_ISA {

// False if a count grew too large to be exact.
inline bool draw_pulse(const Job& job, const Pulse& pulse, Runs& b, int lane) {
  const double* const sizes = locate(pulse.size, job.batch, b.member(lane));
  LaneStream stream = b.run.streams.lane(lane);
  bool exact = true;
  for (int i = 0; i < pulse.count; ++i) {
    double moved = sizes[i * pulse.size.row_stride];
    if (pulse.source >= 0) {
      double& source = b.y[pulse.source + i].lane(lane);
      moved = pulse.by_amount ? __builtin_fmin(moved, source) : binomial(stream, source, moved);
      source -= moved;
    }
    if (pulse.target < 0) continue;
    double& target = b.y[pulse.target + i].lane(lane);
    exact &= moved <= kLargestCount - target;
    target += moved;
  }
  b.run.streams.keep_lane(lane, stream);
  return exact;
}

// Applies what is due at the lane's time, and finds its next stop. False if a count grew too large.
inline bool keep_timetable(const Job& job, Runs& b, int lane) {
  const double t = b.t.lane(lane);
  double stop = end_time(job);
  bool exact = true;
  for (int s = 0; s < job.schedules.count; ++s)
    stop = __builtin_fmin(stop, apply_schedule(job, job.schedules.items[s], b, lane, t));
  b.edition += job.schedules.count;
  for (int p = 0; p < job.pulses.count; ++p) {
    const Pulse& pulse = job.pulses.items[p];
    const auto [due, next] = time_pulse(job, pulse, b.member(lane), t);
    if (due) exact &= draw_pulse(job, pulse, b, lane);
    stop = __builtin_fmin(stop, next);
  }
  b.run.stop.lane(lane) = stop;
  return exact;
}

}  // namespace kermack::KERMACK_ISA
