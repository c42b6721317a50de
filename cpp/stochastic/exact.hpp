// One event at a time: Gillespie's direct method (1977), and for rates or conditions that depend
// on time, thinning (Lewis and Shedler 1979).
#pragma once

#include "stochastic/course.hpp"

namespace kermack::KERMACK_ISA {

// Sets t_new to the time of each lane's next event at this total rate, and the target that picks
// it.
KERMACK_INLINE void draw_events(Runs& b, const Row& total, int used) {
  const Row& t = b.t;
  Row wait;
  draw_pairs(b.run.streams, wait, b.target, used);
  for (int u = 0; u < used; ++u) {
    b.t_new[u] = t[u] + wait[u] / total[u];
    b.target[u] = fma(b.target[u], total[u], b.idle[u]);
  }
}

// A step whose event is not before `end` ends there, with none.
KERMACK_INLINE void cut_steps(Runs& b, const Row& end, int used) {
  for (int u = 0; u < used; ++u) {
    b.target[u] = select(less(b.t_new[u], end[u]), b.target[u], kInfinity);
    b.t_new[u] = min(b.t_new[u], end[u]);
  }
}

class Direct final : public Course {
 public:
  using Course::Course;

  void step() override {
    const int used = runs.used();
    int events = 0;
    if (!has_few_flows()) {
      draw_events(runs, add_up(read(runs.live, used), used), used);
      finish_step(used);
    } else if (used == 1) {
      events = run_freely<1>();
      finish_step(1);
    } else {
      // With so little to do, loops of a known length are worth some idle vectors.
      events = run_freely<kVectors>();
      finish_step(kVectors);
    }
    pacer_.spend((events + 1) * (rates_.cost + 4 * m_ + 40) * used);
  }

 private:
  static constexpr double kLongestStretch = 256;

  // Takes events for as long as no run needs anything else, and draws one more.
  template <int kUsed>
  KERMACK_INLINE int run_freely() {
    const LaneSet live = runs.live;
    Row& t = runs.t;
    V horizon[kUsed];
    for (int u = 0; u < kUsed; ++u)
      horizon[u] = select(equal(runs.idle[u], 0.0), scribe_.horizon(u), kNaN);
    for (int events = 0, most = 0;; uncounted_ = ++events) {
      draw_events(runs, add_up(read(runs.live, kUsed), kUsed), kUsed);
      Mask late = at_most(horizon[0], runs.t_new[0]);
      for (int u = 1; u < kUsed; ++u) late = late | at_most(horizon[u], runs.t_new[u]);
      const bool free = !any(late) && runs.live == live;
      if (free && !events) most = longest_stretch(kUsed);
      if (!free || events >= most) {
        for (int u = 0; events && u < kUsed; ++u) runs.run.steps[u] += events;
        uncounted_ = 0;
        return events;
      }
      for (int u = 0; u < kUsed; ++u) t[u] = runs.t_new[u];
      fire_by_masks<kUsed>();
    }
  }

  KERMACK_INLINE int longest_stretch(int used) const {
    // A trigger may move a count anywhere.
    if (chain_.triggers.count || !has_room(kLongestStretch)) return 0;
    V left = broadcast(kLongestStretch);
    for (int u = 0; u < used; ++u)
      left = min(runs.run.review[u] - runs.run.steps[u] + runs.idle[u], left);
    double most = left[0];
    for (int lane = 1; lane < kWidth; ++lane) most = left[lane] < most ? left[lane] : most;
    return static_cast<int>(most) - 1;
  }

  KERMACK_INLINE void finish_step(int used) {
    cut_steps(runs, runs.run.stop, used);
    scribe_.pass(runs.live, used);
    Row& t = runs.t;
    for (int u = 0; u < used; ++u) t[u] = runs.t_new[u];
    fire(used);
    close(runs.live, used, false);
  }
};

// Candidates come at a rate that bounds the true one over a window of time, and each is an event
// with the ratio of the two as its chance. That is exact for any window, so its length is free to
// adapt. No window holds a change of a condition, unless it ends at the very next float.
class Thinning final : public Course {
  enum Bound { kUndecided, kAboveSum, kBelowEach };

 public:
  Thinning(const Ensemble& task, Host& host, Pacer& pacer)
      : Course(task, host, pacer), bounds_(*chain_.window, runs) {}

  void step() override {
    const int used = runs.used();
    add_up(read(runs.live, used), used);
    Row &h = runs.run.h, &t = runs.t, &end = *runs.window, ceiling;
    for (int u = 0; u < used; ++u) {
      h[u] = select(equal(h[u], 0.0), span_, h[u]);
      end[u] = min(max(t[u] + h[u], next_float(t[u])), runs.run.stop[u]);
    }
    const Row* const bounds = bounds_.evaluate(runs.window);
    for (int u = 0; u < used; ++u) {
      const V width = end[u] - t[u];
      const Mask bounded = less(bounds[kAboveSum][u], kInfinity);
      // Short windows make sure that a rate is seen if it turns negative.
      const Mask doubtful = less(bounds[kBelowEach][u], 0.0) & less(span_ / 256, width);
      const Mask too_wide = (differs(bounds[kUndecided][u], 0.0) | doubtful | !bounded) &
                            less(next_float(t[u]), end[u]);
      ceiling[u] = select(bounded, max(bounds[kAboveSum][u], 0.0), 0.0);
      end[u] = select(too_wide, t[u], end[u]);
      h[u] = select(too_wide, 0.25 * width, max(min(h[u], span_), width));
    }
    draw_events(runs, ceiling, used);
    cut_steps(runs, end, used);
    scribe_.pass(runs.live, used);
    for (int u = 0; u < used; ++u) t[u] = runs.t_new[u];

    const Row* const rates = rates_.evaluate(runs.y);
    scribe_.observe(rates, used);
    const Row& total = add_up(rates, used);
    for (int u = 0; u < used; ++u) {
      const V target = runs.target[u];
      h[u] *= select(less(target, total[u]), 1.0, select(less(target, kInfinity), 0.5, 2.0));
    }
    fire(used);
    close(runs.live, used, true);
    pacer_.spend((2 * rates_.cost + bounds_.cost + 8 * m_ + 80) * used);
  }

 private:
  // Floats are too dense near zero to visit them all.
  V next_float(V t) const { return t + max(abs(t) * (0.6 * kEpsilon), span_ * 0x1p-100); }

  Formulas bounds_;
};

}  // namespace kermack::KERMACK_ISA
