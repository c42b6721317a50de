// Records the final state, the total of new infections, and the peak of the watched states' sum.
//
// Few steps can hold a peak, but nearly every block has one that does. Such steps are set aside
// until they fill a block, and only then taken again and interpolated.
#pragma once

#include "driver/controller.hpp"
#include "output/interpolant.hpp"
#include "output/recorder.hpp"

namespace kermack::KERMACK_ISA {

class SummaryRecorder final : public Recorder {
  // The highest value at the end of any step, its time, and the infections so far.
  enum Note { kBest, kBestTime, kInfections };

 public:
  SummaryRecorder(const Job& job, const Kernel& kernel, Stepper& stepper)
      : job_(job),
        stepper_(stepper),
        aside_(kernel, stepper.traits.workspace),
        watched_(kernel.states) {
    for (int i = 0; i < kernel.states; ++i) {
      if (job.traits[i] & kWatched) watched_[watched_count_++] = i;
    }
  }

  void start(Block& b, int count) override {
    for (int u = 0; u < b.used; ++u) {
      b.run.notes[kBest][u] = sum(b.y, u);
      b.run.notes[kBestTime][u] = b.t[u];
      b.run.notes[kInfections][u] = V{};
    }
    for (int lane = 0; lane < count; ++lane) job_.peak[b.member(lane)] = -kInfinity;
  }

  void record(Block& b, LaneSet accepted) override {
    stepper_.count_infections(b);
    add_infections(b, accepted, b.run.notes[kInfections]);
    const Row* const end_slope = b.group(stepper_.traits.end_slope);
    LaneSet candidates = 0;
    for (int u = 0; u < b.used; ++u) {
      const V before = sum(b.y, u), after = sum(b.y_new, u), half = 0.5 * b.step.h[u];
      // The start of a step differs from the end of the last only after a pulse.
      const Mask rose = less(before, after);
      const V higher = select(rose, after, before);
      V& best = b.run.notes[kBest][u];
      const Mask improved = mask_of(accepted, u) & less(best, higher);
      best = select(improved, higher, best);
      b.run.notes[kBestTime][u] =
          select(improved, select(rose, b.t_new[u], b.t[u]), b.run.notes[kBestTime][u]);
      // A hump stays below the tangents at its ends.
      const V bound = max(fma(half, sum(b.slope, u), before), fma(-half, sum(end_slope, u), after));
      candidates |= lanes_of(less(fma(abs(best), kNegligibleGain, best), bound), u);
    }
    for_each_lane(candidates & accepted, [&](int lane) {
      aside_.copy_run(waiting_++, b, lane);
      if (waiting_ == stepper_.traits.lanes) flush();
    });
  }

  void finish(Block& b, int lane, bool ok) override {
    const Index member = b.member(lane);
    write_state(b, lane, ok, job_.states + member * b.n);
    job_.infections[member] = ok ? b.run.notes[kInfections].lane(lane) : kNaN;
    if (!ok) {
      // No later offer compares above NaN.
      job_.peak[member] = job_.peak_time[member] = kNaN;
      return;
    }
    double last = 0;
    for (int w = 0; w < watched_count_; ++w) last += b.y[watched_[w]].lane(lane);
    offer(member, b.run.notes[kBest].lane(lane), b.run.notes[kBestTime].lane(lane));
    offer(member, last, b.t.lane(lane));
  }

  void flush() override {
    if (!waiting_) return;
    Block& b = aside_;
    b.used = vectors_for(waiting_);
    plan_steps(b);
    stepper_.attempt(b, job_.rtol);
    stepper_.interpolate(b, b.n);
    const int terms = stepper_.traits.dense_terms;
    for (int u = 0; u < b.used; ++u) {
      V c[kMostTerms], powers[kMostTerms + 1];
      for (int term = 0; term < terms; ++term)
        c[term] = sum(stepper_.dense(b) + term * (b.n + 1), u);
      to_powers(c, terms, powers);
      const V x = highest_point(powers, terms);
      const V value = sum(b.y, u) + polynomial(powers, terms, x),
              time = fma(x, b.step.h[u], b.t[u]);
      for (int j = 0; j < kWidth && u * kWidth + j < waiting_; ++j) {
        if (x[j] > 0 && x[j] < 1) offer(b.member(u * kWidth + j), value[j], time[j]);
      }
    }
    waiting_ = 0;
  }

 private:
  static constexpr double kNegligibleGain = 1e-13;

  KERMACK_INLINE V sum(const Row* rows, int u) const {
    V total = rows[watched_[0]][u];
    for (int w = 1; w < watched_count_; ++w) total += rows[watched_[w]][u];
    return total;
  }

  // The best of a few samples on [0, 1], refined by Newton's method within its neighbours.
  static V highest_point(const V* powers, int degree) {
    constexpr int kSamples = 8;
    V x{}, best{}, slope[kMostTerms], curvature[kMostTerms];
    for (int sample = 1; sample <= kSamples; ++sample) {
      const V at = broadcast(1.0 * sample / kSamples), value = polynomial(powers, degree, at);
      x = select(less(best, value), at, x);
      best = max(value, best);
    }
    differentiate(powers, degree, slope);
    differentiate(slope, degree - 1, curvature);
    const V sampled = x, low = max(x - 1.0 / kSamples, 0.0), high = min(x + 1.0 / kSamples, 1.0);
    for (int iteration = 0; iteration < 4; ++iteration) {
      const V bend = abs(polynomial(curvature, degree - 2, x));
      x = min(max(x + polynomial(slope, degree - 1, x) / bend, low), high);
    }
    return select(at_most(best, polynomial(powers, degree, x)), x, sampled);
  }

  // The outcome does not depend on the order of the offers: of equal values, the earliest wins.
  void offer(Index member, double value, double time) {
    double &peak = job_.peak[member], &peak_time = job_.peak_time[member];
    if (value > peak || (value == peak && time < peak_time)) {
      peak = value;
      peak_time = time;
    }
  }

  const Job& job_;
  Stepper& stepper_;
  Block aside_;
  Buffer<int> watched_;
  int watched_count_ = 0, waiting_ = 0;
};

}  // namespace kermack::KERMACK_ISA
