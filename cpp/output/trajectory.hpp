// Records the states at given times, and what the totals gain between them.
//
// A time at the very end of a step is left to the next step, so that it shows any pulse there.
#pragma once

#include "driver/layout.hpp"
#include "output/interpolant.hpp"
#include "output/recorder.hpp"

namespace kermack::KERMACK_ISA {

template <int kTerms>
class TrajectoryRecorder final : public Recorder {
  // The next output, and its time. The block's totals run from the last output up to t.
  enum Note { kCursor, kDue };

 public:
  TrajectoryRecorder(const Job& job, Stepper& stepper)
      : job_(job), stepper_(stepper), last_(job.time_count - 1), layouts_(job) {}

  void start(Block& b, int count) override {
    for (int u = 0; u < b.used; ++u) {
      b.run.notes[kCursor][u] = broadcast(1.0);
      b.run.notes[kDue][u] = broadcast(last_ ? job_.times[1] : kInfinity);
    }
    clear_totals(b, job_.total_count);
    for (int lane = 0; lane < count; ++lane) write_state(b, lane, true, states(b, lane));
  }

  void record(Block& b, LaneSet accepted) override {
    LaneSet due = 0;
    for (int u = 0; u < b.used; ++u) due |= lanes_of(less(b.run.notes[kDue][u], b.t_new[u]), u);
    if (job_.total_count) stepper_.count_gains(b, job_.total_count);
    if (due &= accepted) {
      stepper_.interpolate(b, b.n + job_.total_count);
      layouts_.visit([&](auto layout) { write_outputs(b, layout, due); });
    }
    add_gains(b, job_.total_count, accepted);
  }

  void finish(Block& b, int lane, bool ok) override {
    for (Index at = static_cast<Index>(b.run.notes[kCursor].lane(lane)); at <= last_; ++at) {
      const bool reached = ok || job_.times[at] <= b.t.lane(lane);
      write_state(b, lane, reached, states(b, lane) + at * b.n);
      for (int total = 0; total < job_.total_count; ++total)
        totals(b, lane, total)[at - 1] = reached ? b.totals[total].lane(lane) : kNaN;
    }
  }

 private:
  double* states(const Block& b, int lane) const {
    return job_.states + b.member(lane) * job_.time_count * b.n;
  }
  double* totals(const Block& b, int lane, int total) const {
    return job_.totals + (total * job_.batch.size + b.member(lane)) * last_;
  }

  // Up to a vector of one run's consecutive output times, as shares x of its step.
  struct Stretch {
    V x;
    Index at;
    int lane, count;
  };

  // Finding every lane's stretch before evaluating any keeps the chains of dependence short.
  template <class Layout>
  void write_outputs(Block& b, Layout layout, LaneSet due) {
    Row per_h;
    for (int u = 0; u < b.used; ++u) per_h[u] = 1 / b.step.h[u];
    Row &cursor = b.run.notes[kCursor], &due_time = b.run.notes[kDue];
    const Row &t = b.t, &t_new = b.t_new;
    while (const LaneSet lanes = due) {
      Stretch stretches[kLanes], *end = stretches;
      due = 0;
      for_each_lane(lanes, [&](int lane) KERMACK_INLINE_LAMBDA {
        const Index at = static_cast<Index>(cursor.lane(lane));
        const V times = times_from(at);
        const int count = lowest(~lanes_of(less(times, t_new.lane(lane)), 0));
        *end++ = {(times - t.lane(lane)) * per_h.lane(lane), at, lane, count};
        cursor.lane(lane) = static_cast<double>(at + count);
        const double next = due_time.lane(lane) = job_.times[at + count];
        due |= LaneSet{next < t_new.lane(lane)} << lane;
      });
      write_states(b, layout, stretches, end);
      for (int total = 0; total < job_.total_count; ++total) {
        for (const Stretch* s = stretches; s != end; ++s) write_total(b, total, *s);
      }
    }
  }

  static KERMACK_INLINE V change(const Row* c, Index stride, V x, int lane) {
    return interpolated_change<kTerms>(x, [&](int term) { return c[term * stride].lane(lane); });
  }

  template <class Layout>
  void write_states(const Block& b, Layout layout, const Stretch* s, const Stretch* end) const {
    const Row *const c = stepper_.dense(b), *const y = b.y, &member = b.run.member;
    const Index n = layout.size, last = last_;
    double* const states = job_.states;
    for (; s != end; ++s) {
      const auto [x, at, lane, count] = *s;
      double* const out = states + (static_cast<Index>(member.lane(lane)) * (last + 1) + at) * n;
      // With few states a whole vector spares a branch. Later steps overwrite what is not yet due.
      write_times(layout, c, y, x, lane, n < 8 && at + kWidth <= last ? kWidth : count, out);
    }
  }

  // `count` times of one run.
  template <class Layout>
  static KERMACK_INLINE void write_times(Layout layout, const Row* c, const Row* y, V x, int lane,
                                         int count, double* out) {
    const Index n = layout.size, stride = aligned(n + layout.totals);
    if constexpr (kLanes == 1) {
      for_each_stretch(
          layout, 0, [&](Segment kind, auto at, Index end, int step) KERMACK_INLINE_LAMBDA {
            for (; at.i < end; at.i += step) {
              const auto values = at(y) + interpolated_change<kTerms>(at.each(x), [&](int term) {
                                    return at(c + term * stride);
                                  });
              at.set(reinterpret_cast<Row*>(out), kind.non_negative ? max(0.0, values) : values);
            }
          });
    } else {
      layout.for_each_segment([&](Segment kind) KERMACK_INLINE_LAMBDA {
        const auto state = [&](int i) KERMACK_INLINE_LAMBDA {
          const V values = y[i].lane(lane) + change(c + i, stride, x, lane);
          return kind.non_negative ? max(0.0, values) : values;
        };
        if (count < kWidth) return write_lanes(n, kind, state, count, out);
        write_vector(layout, kind, state, out);
        // So many runs write at once that the hardware does not fetch ahead for them.
        for (int line = 0; line < 2; ++line)
          __builtin_prefetch(out + kWidth * n + 8 * (line + 1), 1);
      });
    }
  }

  template <class State>
  static KERMACK_INLINE void write_lanes(Index n, Segment states, State state, int count,
                                         double* out) {
    for (int i = states.begin; i < states.end; ++i) {
      const V values = state(i);
#pragma GCC unroll 8
      for (int j = 0; j < kWidth && j < count; ++j) out[j * n + i] = values[j];
    }
  }

  template <class State>
  static KERMACK_INLINE void write_vector(AnyLayout layout, Segment states, State state,
                                          double* out) {
    write_lanes(layout.size, states, state, kWidth, out);
  }

  template <int kSize, class State>
  static KERMACK_INLINE void write_vector(Compartments<kSize>, Segment, State state, double* out) {
    V values[kSize];
    for (int i = 0; i < kSize; ++i) values[i] = state(i);
    store_interleaved(values, out);
  }

  void write_total(Block& b, int total, const Stretch& s) {
    const V since_step_began = change(stepper_.dense(b) + b.n + total, b.stride, s.x, s.lane);
    double& pending = b.totals[total].lane(s.lane);
    for (int j = 0; j < s.count; ++j) {
      totals(b, s.lane, total)[s.at + j - 1] = pending + since_step_began[j];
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
  const Layouts layouts_;
};

}  // namespace kermack::KERMACK_ISA
