// Schedules and pulses. Their times are stops: a step ends there exactly, and the run starts anew.
#pragma once

#include "driver/fields.hpp"
#include "driver/tolerance.hpp"

namespace kermack::KERMACK_ISA {

inline double end_time(const Job& job) { return job.times[job.time_count - 1]; }

// Sets the lane's parameters to what the schedule has at time t. Returns its next change.
template <class Runs>
double apply_schedule(const Job& job, const Schedule& schedule, Runs& b, int lane, double t) {
  const double* const times = locate(schedule.times, job.batch, b.member(lane));
  Index begun = 0;
  for (Index later = schedule.times.rows; begun < later;) {
    const Index middle = (begun + later) / 2;
    if (times[middle * schedule.times.row_stride] <= t) {
      begun = middle + 1;
    } else {
      later = middle;
    }
  }
  const double* const values = locate(schedule.values, job.batch, b.member(lane));
  const Index first = (begun ? begun - 1 : 0) * schedule.count;
  for (int i = 0; i < schedule.count; ++i)
    b.parameters[schedule.parameter + i].lane(lane) =
        values[(first + i) * schedule.values.row_stride];
  return begun < schedule.times.rows ? times[begun * schedule.times.row_stride] : kInfinity;
}

struct PulseTiming {
  bool due;     // at t
  double next;  // after t
};

// Each repeat is reckoned from the pulse's own time, so that rounding does not build up.
inline PulseTiming time_pulse(const Job& job, const Pulse& pulse, Index member, double t) {
  const double first = *locate(pulse.time, job.batch, member),
               every = *locate(pulse.every, job.batch, member);
  if (first > t) return {false, first};
  bool due = first == t;
  for (int later = 0; later < 3 && every > 0; ++later) {
    const double time = first + (__builtin_floor((t - first) / every) + later) * every;
    if (time > t) return {due, time};
    due |= time == t;
  }
  return {due, kInfinity};
}

inline void apply_pulse(const Job& job, const Pulse& pulse, Block& b, int lane) {
  const double* const sizes = locate(pulse.size, job.batch, b.member(lane));
  for (int i = 0; i < pulse.count; ++i) {
    const double size = sizes[i * pulse.size.row_stride];
    double moved = size;
    if (pulse.source >= 0) {
      double& source = b.y[pulse.source + i].lane(lane);
      const int n = job.kernel.responses;
      if (pulse.source + i < n && (pulse.target < 0 || pulse.target + i < n)) {
        // An amount stays the same, unless it is all that there is.
        double& response = b.y[n + pulse.source + i].lane(lane);
        const double part = response * (pulse.by_amount ? source < size : size);
        response -= part;
        if (pulse.target >= 0) b.y[n + pulse.target + i].lane(lane) += part;
      }
      moved = pulse.by_amount ? __builtin_fmin(size, __builtin_fmax(source, 0)) : size * source;
      source = pulse.by_amount ? source - moved : source * (1 - size);
    }
    if (pulse.target >= 0 && moved != 0) {
      b.y[pulse.target + i].lane(lane) += moved;
      // A state that is seeded is no longer young.
      if (!job.atol) b.floor[pulse.target + i].lane(lane) = kNoFloor;
    }
  }
}

// Applies what is due at the lane's present time, and finds its next stop.
inline void apply_events(const Job& job, Block& b, int lane) {
  const Index member = b.member(lane);
  const double t = b.t.lane(lane);
  double stop = end_time(job);
  for (int s = 0; s < job.schedules.count; ++s)
    stop = __builtin_fmin(stop, apply_schedule(job, job.schedules.items[s], b, lane, t));
  for (int p = 0; p < job.pulses.count; ++p) {
    const Pulse& pulse = job.pulses.items[p];
    const auto [due, next] = time_pulse(job, pulse, member, t);
    if (due) apply_pulse(job, pulse, b, lane);
    stop = __builtin_fmin(stop, next);
  }
  b.run.stop.lane(lane) = stop;
}

}  // namespace kermack::KERMACK_ISA
