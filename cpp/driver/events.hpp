// Schedules and pulses. Their times are stops: a step ends there exactly, and the run starts anew.
#pragma once

#include "driver/fields.hpp"
#include "driver/tolerance.hpp"

namespace kermack::KERMACK_ISA {

inline double end_time(const Job& job) { return job.times[job.time_count - 1]; }

// Applies what is due at the lane's present time, and finds its next stop.
inline void apply_events(const Job& job, Block& b, int lane) {
  const Index member = b.member(lane);
  const double t = b.t.lane(lane);
  double stop = end_time(job);

  for (int s = 0; s < job.schedules.count; ++s) {
    const Schedule& schedule = job.schedules.items[s];
    const double* const times = locate(schedule.times, job.batch, member);
    Index begun = 0;
    for (Index later = schedule.times.rows; begun < later;) {
      const Index middle = (begun + later) / 2;
      if (times[middle * schedule.times.row_stride] <= t) {
        begun = middle + 1;
      } else {
        later = middle;
      }
    }
    const Index entry = begun ? begun - 1 : 0;
    b.parameters[schedule.parameter].lane(lane) =
        locate(schedule.values, job.batch, member)[entry * schedule.values.row_stride];
    if (begun < schedule.times.rows)
      stop = __builtin_fmin(stop, times[begun * schedule.times.row_stride]);
  }

  for (int p = 0; p < job.pulses.count; ++p) {
    const Pulse& pulse = job.pulses.items[p];
    const double time = *locate(pulse.time, job.batch, member);
    if (time > t) stop = __builtin_fmin(stop, time);
    if (time != t) continue;
    double& source = b.y[pulse.source].lane(lane);
    const double fraction = *locate(pulse.fraction, job.batch, member);
    if (pulse.target >= 0 && fraction * source != 0) {
      b.y[pulse.target].lane(lane) += fraction * source;
      // A state that is seeded is no longer young.
      if (!job.atol) b.floor[pulse.target].lane(lane) = kNoFloor;
    }
    source *= 1 - fraction;
  }
  b.run.stop.lane(lane) = stop;
}

}  // namespace kermack::KERMACK_ISA
