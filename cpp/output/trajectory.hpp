// Records the states at given times, and the new infections between them.
//
// A time at the very end of a step is left to the next step, so that it shows any pulse there.
#pragma once

#include "output/interpolant.hpp"
#include "output/recorder.hpp"

namespace kermack::KERMACK_ISA {

template <int kTerms>
class TrajectoryRecorder final : public Recorder {
  // The next output, its time, and the infections from the last output up to t.
  enum Note { kCursor, kDue, kPending };

 public:
  TrajectoryRecorder(const Job& job, Stepper& stepper)
      : job_(job), stepper_(stepper), last_(job.time_count - 1) {}

  void start(Block& b, int count) override {
    for (int u = 0; u < b.used; ++u) {
      b.run.notes[kCursor][u] = broadcast(1.0);
      b.run.notes[kDue][u] = broadcast(last_ ? job_.times[1] : kInfinity);
      b.run.notes[kPending][u] = V{};
    }
    for (int lane = 0; lane < count; ++lane) write_state(b, lane, true, states(b, lane));
  }

  void record(Block& b, LaneSet accepted) override {
    LaneSet due = 0;
    for (int u = 0; u < b.used; ++u) due |= lanes_of(less(b.run.notes[kDue][u], b.t_new[u]), u);
    if (job_.infections) stepper_.count_infections(b);
    if (due &= accepted) {
      stepper_.interpolate(b, job_.infections ? b.n + 1 : b.n);
      for_each_lane(due, [&](int lane) { write_step(b, lane); });
    }
    if (job_.infections) add_infections(b, accepted, b.run.notes[kPending]);
  }

  void finish(Block& b, int lane, bool ok) override {
    for (Index at = static_cast<Index>(b.run.notes[kCursor].lane(lane)); at <= last_; ++at) {
      const bool reached = ok || job_.times[at] <= b.t.lane(lane);
      write_state(b, lane, reached, states(b, lane) + at * b.n);
      if (job_.infections)
        infections(b, lane)[at - 1] = reached ? b.run.notes[kPending].lane(lane) : kNaN;
    }
  }

 private:
  double* states(const Block& b, int lane) const {
    return job_.states + b.member(lane) * job_.time_count * b.n;
  }
  double* infections(const Block& b, int lane) const {
    return job_.infections + b.member(lane) * last_;
  }

  // Here a vector holds consecutive output times of the one run.
  KERMACK_INLINE void write_step(Block& b, int lane) {
    const int n = b.n;
    const Index stride = n + 1;
    const Row* const c = stepper_.dense(b);
    const double t = b.t.lane(lane), t_new = b.t_new.lane(lane), per_h = 1 / b.step.h.lane(lane);
    double* const out = states(b, lane);
    Index at = static_cast<Index>(b.run.notes[kCursor].lane(lane));
    do {
      const V times = times_from(at), x = (times - t) * per_h;
      const int count = lowest(~lanes_of(less(times, t_new), 0));
      const auto change = [&](int i) KERMACK_INLINE_LAMBDA {
        return interpolated_change<kTerms>(
            x, [&](int term) { return c[term * stride + i].lane(lane); });
      };
      for (int i = 0; i < n; ++i) {
        V values = b.y[i].lane(lane) + change(i);
        if (job_.traits[i] & kNonNegative) values = max(0.0, values);
        double* const first = out + at * n + i;
        if (at + kWidth <= last_) {
          // Writing the whole vector spares a branch; later steps overwrite what is not yet due.
#pragma GCC unroll 8
          for (int j = 0; j < kWidth; ++j) first[j * n] = values[j];
        } else {
          for (int j = 0; j < count; ++j) first[j * n] = values[j];
        }
      }
      if (job_.infections) write_infections(b, lane, at, count, change(n));
      at += count;
    } while (job_.times[at] < t_new);
    b.run.notes[kCursor].lane(lane) = static_cast<double>(at);
    b.run.notes[kDue].lane(lane) = job_.times[at];
  }

  void write_infections(Block& b, int lane, Index at, int count, V since_step_began) {
    double& pending = b.run.notes[kPending].lane(lane);
    for (int j = 0; j < count; ++j) {
      infections(b, lane)[at + j - 1] = pending + since_step_began[j];
      pending = -since_step_began[j];
    }
  }

  KERMACK_INLINE V times_from(Index at) const {
    V times;
    if (at + kWidth <= job_.time_count) {
      __builtin_memcpy(&times, job_.times + at, sizeof times);
    } else {
      times = broadcast(job_.times[last_]);
      for (int j = 0; at + j < last_; ++j) times[j] = job_.times[at + j];
    }
    return times;
  }

  const Job& job_;
  Stepper& stepper_;
  const Index last_;
};

}  // namespace kermack::KERMACK_ISA
