// Records the final state, the totals, and the peak of the watched states' sum or of a total's
// rate.
//
// Few steps can hold a peak, but nearly every block has one that does. Such steps are set aside
// until they fill a block, and only then taken again and interpolated.
#pragma once

#include "driver/controller.hpp"
#include "output/interpolant.hpp"
#include "output/recorder.hpp"

namespace kermack::KERMACK_ISA {

class SummaryRecorder final : public Recorder {
  // The highest value at the end of any step, and its time.
  enum Note { kBest, kBestTime };

 public:
  SummaryRecorder(const Job& job, Kernel& kernel, Stepper& stepper)
      : job_(job),
        kernel_(kernel),
        stepper_(stepper),
        aside_(kLanes > 1 ? new Block(kernel, stepper.traits.workspace) : nullptr),
        point_(job.peak_of_rate ? kernel.states + 1 : 0),
        rates_(job.peak_of_rate ? kernel.outputs : 0),
        watched_(kernel.states),
        rate_row_(kernel.states + job.total_count - 1) {
    for (int i = 0; i < kernel.states; ++i) {
      if (job.traits[i] & kWatched) watched_[watched_count_++] = i;
    }
  }

  void start(Block& b, int count) override {
    for (int u = 0; u < b.used; ++u) {
      b.run.notes[kBest][u] = value(b, u);
      b.run.notes[kBestTime][u] = b.t[u];
    }
    clear_totals(b, job_.total_count);
    for (int lane = 0; lane < count; ++lane) job_.peak[b.member(lane)] = -kInfinity;
  }

  void record(Block& b, LaneSet accepted) override {
    stepper_.count_gains(b, job_.total_count);
    add_gains(b, job_.total_count, accepted);
    LaneSet candidates = 0;
    for (int u = 0; u < b.used; ++u) {
      const auto [before, after, bound] = job_.peak_of_rate ? rate_hump(b, u) : state_hump(b, u);
      // The start of a step differs from the end of the last only after a pulse.
      const Mask rose = less(before, after);
      const V higher = select(rose, after, before);
      V& best = b.run.notes[kBest][u];
      const Mask improved = mask_of(accepted, u) & less(best, higher);
      best = select(improved, higher, best);
      b.run.notes[kBestTime][u] =
          select(improved, select(rose, b.t_new[u], b.t[u]), b.run.notes[kBestTime][u]);
      candidates |= lanes_of(less(fma(abs(best), kNegligibleGain, best), bound), u);
    }
    for_each_lane(candidates & accepted, [&](int lane) {
      if (kLanes == 1) return offer_peaks(b, 1);
      aside_->copy_run(waiting_++, b, lane);
      if (waiting_ == stepper_.traits.lanes) flush();
    });
  }

  void finish(Block& b, int lane, bool ok) override {
    const Index member = b.member(lane);
    write_state(b, lane, ok, job_.states + member * b.n);
    for (int total = 0; total < job_.total_count; ++total)
      job_.totals[total * job_.batch.size + member] = ok ? b.totals[total].lane(lane) : kNaN;
    if (!ok) {
      // No later offer compares above NaN.
      job_.peak[member] = job_.peak_time[member] = kNaN;
      return;
    }
    // A pulse at the very end leaves the rates behind.
    if (job_.peak_of_rate) renew_rates(b, b.y, lane / kWidth + 1);
    const double last =
        job_.peak_of_rate ? rates_[rate_row_].lane(lane) : sum(b.y, lane / kWidth)[lane % kWidth];
    offer(member, b.run.notes[kBest].lane(lane), b.run.notes[kBestTime].lane(lane));
    offer(member, last, b.t.lane(lane));
  }

  void flush() override {
    if (!waiting_) return;
    Block& b = *aside_;
    b.used = vectors_for(waiting_);
    plan_steps(b);
    stepper_.attempt(b, job_.rtol);
    offer_peaks(b, waiting_);
    waiting_ = 0;
  }

 private:
  static constexpr double kNegligibleGain = 1e-13;

  // Of the steps that the first `count` lanes have just tried.
  void offer_peaks(Block& b, int count) {
    Row x, peak;
    job_.peak_of_rate ? find_rate_peaks(b, x, peak) : find_state_peaks(b, x, peak);
    for (int u = 0; u < b.used; ++u) {
      const V time = fma(x[u], b.step.h[u], b.t[u]);
      for (int j = 0; j < kWidth && u * kWidth + j < count; ++j) {
        if (x[u][j] > 0 && x[u][j] < 1) offer(b.member(u * kWidth + j), peak[u][j], time[j]);
      }
    }
  }

  // What is watched, at a step's two ends, and what it cannot pass between them.
  struct Hump {
    V before, after, bound;
  };

  V value(const Block& b, int u) const {
    return job_.peak_of_rate ? b.slope[rate_row_][u] : sum(b.y, u);
  }

  // A hump stays below the tangents at its ends.
  KERMACK_INLINE Hump state_hump(const Block& b, int u) const {
    const Row* const end_slope = b.group(stepper_.traits.end_slope);
    const V before = sum(b.y, u), after = sum(b.y_new, u), half = 0.5 * b.step.h[u];
    return {before, after,
            max(fma(half, sum(b.slope, u), before), fma(-half, sum(end_slope, u), after))};
  }

  // A rate's tangents are not known. Those of the parabola with its mean stand in, with a margin.
  Hump rate_hump(const Block& b, int u) const {
    const V before = b.slope[rate_row_][u],
            after = b.group(stepper_.traits.end_slope)[rate_row_][u];
    const V middle = 0.5 * (before + after), mean = b.gains[rate_row_ - b.n][u] / b.step.h[u];
    return {before, after, fma(6.0, abs(mean - middle), middle)};
  }

  void find_state_peaks(Block& b, Row& x, Row& peak) {
    stepper_.interpolate(b, b.n);
    const int terms = stepper_.traits.dense_terms;
    for (int u = 0; u < b.used; ++u) {
      V c[kMostTerms], powers[kMostTerms + 1];
      for (int term = 0; term < terms; ++term)
        c[term] = sum(stepper_.dense(b) + term * b.stride, u);
      to_powers(c, terms, powers);
      x[u] = highest_point(powers, terms);
      peak[u] = sum(b.y, u) + polynomial(powers, terms, x[u]);
    }
  }

  // By a golden-section search along the interpolant, which a kink at the peak does not mislead.
  void find_rate_peaks(Block& b, Row& x, Row& peak) {
    stepper_.interpolate(b, b.n);
    constexpr double kGolden = 0.3819660112501051;
    Row low{}, high, probe;
    for (int u = 0; u < b.used; ++u) {
      high[u] = broadcast(1.0);
      x[u] = probe[u] = broadcast(kGolden);
      peak[u] = broadcast(-kInfinity);
    }
    for (int round = 0; round < 36; ++round) {
      interpolate_states(b, stepper_, probe, point_.get());
      renew_rates(b, point_.get(), b.used);
      for (int u = 0; u < b.used; ++u) {
        const V rate = rates_[rate_row_][u];
        const Mask better = less(peak[u], rate);
        const V worse = select(better, x[u], probe[u]);
        x[u] = select(better, probe[u], x[u]);
        peak[u] = select(better, rate, peak[u]);
        low[u] = select(less(worse, x[u]), worse, low[u]);
        high[u] = select(less(x[u], worse), worse, high[u]);
        const V far = select(less(x[u] - low[u], high[u] - x[u]), high[u], low[u]);
        probe[u] = fma(kGolden, far - x[u], x[u]);
      }
    }
  }

  void renew_rates(Block& b, const Row* point, int used) {
    kernel_.prepare(b.parameters, used);
    kernel_.rates(point, b.parameters, rates_.get(), used);
  }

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
  Kernel& kernel_;
  Stepper& stepper_;
  Owned<Block> aside_;
  Buffer<Row> point_, rates_;
  Buffer<int> watched_;
  const int rate_row_;
  int watched_count_ = 0, waiting_ = 0;
};

}  // namespace kermack::KERMACK_ISA
