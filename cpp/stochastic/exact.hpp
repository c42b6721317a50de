// One event at a time: Gillespie's direct method (1977), and for rates or conditions that depend
// on time, thinning (Lewis and Shedler 1979).
#pragma once

#include "stochastic/course.hpp"

namespace kermack::KERMACK_ISA {

// Sets t_new to the time of the next event at this total rate, and the target that picks it.
// If that is not before `end`, the step ends there with no event.
KERMACK_INLINE void draw_events(Runs& b, const Row& total, const Row& end, int used) {
  Streams& streams = b.run.streams;
  const Row& t = b.t;
  Row wait, pick;
  for (int u = 0; u < used; ++u) {
    Stream<Bits> stream = streams.vector(u);
    wait[u] = uniform(stream);
    pick[u] = uniform(stream);
    streams.keep(u, stream);
  }
  for (int u = 0; u < used; ++u) {
    const V time = t[u] + minus_log(wait[u]) / total[u];
    const Mask in_time = less(time, end[u]);
    b.t_new[u] = min(time, end[u]);
    b.target[u] = select(in_time, pick[u] * total[u], kInfinity);
  }
}

class Direct final : public Course {
 public:
  using Course::Course;

  void step() override {
    runs.used == kVectors ? step_vectors(kVectors) : step_vectors(runs.used);
    pacer_.spend((rates_.cost + 4 * m_ + 40) * runs.used);
  }

 private:
  KERMACK_INLINE void step_vectors(int used) {
    draw_events(runs, add_up(read(runs.live, used), used), runs.run.stop, used);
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
    const int used = runs.used;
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
    draw_events(runs, ceiling, end, used);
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
