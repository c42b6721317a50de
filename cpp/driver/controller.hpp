// The step controller: it plans each lane's step, accepts or rejects it, and proposes the next.
#pragma once

#include "driver/layout.hpp"
#include "driver/tolerance.hpp"
#include "methods/stepper.hpp"

namespace kermack::KERMACK_ISA {

// A shorter step would barely move t, and rounding could undo its shrinking after a rejection.
KERMACK_INLINE V shortest_step(V t) { return fma(abs(t), 16 * kEpsilon, kSmallestState); }

// The time since the last jump. Steps are short only in relation to this, so that a quick start is
// followed alike whatever the clock shows.
KERMACK_INLINE V age(const Block& b, int u) { return b.t[u] - b.run.jumped_at[u] + b.run.lag[u]; }

// A step too brief for t keeps its length, and t catches up once the lag is large enough. The first
// such step moves t at once, since an output at the time of the jump belongs before it.
inline void plan_brief_steps(Block& b, int u, Mask brief) {
  const V t = b.t[u], h = b.run.h[u], stop = b.run.stop[u];
  const V least = select(equal(t, b.run.jumped_at[u]), fma(abs(t), kEpsilon, t), t);
  b.step.h[u] = select(brief, min(h, stop - t), b.step.h[u]);
  b.t_new[u] = select(brief, min(max(t + (h + b.run.lag[u]), least), stop), b.t_new[u]);
}

inline void plan_steps(Block& b) {
  Ledger& run = b.run;
  Row &t = b.t, &t_new = b.t_new, &h = b.step.h;
  for (int u = 0, used = b.used; u < used; ++u) {
    // A first try that would leave a sliver before the stop is stretched to reach it.
    const V stretch = select(less(run.memory[u], 0.0), 1.0, 1.01);
    const V end =
        select(less(fma(run.h[u], stretch, t[u]), run.stop[u]), t[u] + run.h[u], run.stop[u]);
    h[u] = end - t[u];
    t_new[u] = end;
    const Mask brief = less(run.h[u], shortest_step(t[u]));
    if (__builtin_expect(any(brief), false)) plan_brief_steps(b, u, brief);
  }
}

// The lanes that need more than another step.
struct Attention {
  LaneSet at_stop, below_zero, collapsed, out_of_steps;
};

class Controller {
 public:
  Controller(const Job& job, const MethodTraits& method) : job_(job), method_(method) {
    for (int i = 0; i < job.kernel.states; ++i) any_noisy_ |= !job.atol && (job.traits[i] & kNoisy);
  }

  // The accepted lanes. A step also fails if it leaves the numbers, or overdraws a compartment.
  template <class Layout>
  LaneSet judge(Block& b, Layout layout) const {
    const Row *const y_new = b.y_new, *const floor = b.floor,
                     *const slope = b.group(method_.end_slope);
    Row& errors = b.step.error;
    LaneSet accepted = 0;
    if (method_.understatement > 1) beware_of_steep_changes(b);
    for (int u = 0, used = b.used; u < used; ++u) {
      V total{}, margin{};
      for_each_stretch(layout, u,
                       [&](Segment kind, auto at, Index end, int step) KERMACK_INLINE_LAMBDA {
                         auto totals = at.each(total), margins = at.each(margin);
                         for (; at.i < end; at.i += step) {
                           totals += at(y_new) + at(slope);
                           if (kind.non_negative) margins = min(at(y_new) + at(floor), margins);
                         }
                         total = at.sum(totals);
                         margin = at.least(margins);
                       });
      errors[u] =
          fma(total, 0.0, select(less(margin, 0.0), max(kOverdrawnError, errors[u]), errors[u]));
      accepted |= lanes_of(at_most(errors[u], 1.0), u);
    }
    return accepted;
  }

  // Moves the accepted lanes on, and sizes every lane's next step.
  template <class Layout>
  Attention advance(Block& b, Layout layout, LaneSet accepted_lanes) const {
    Ledger& run = b.run;
    Row *const y = b.y, *const floor = b.floor, *const slope = b.slope;
    const Row *const y_new = b.y_new, *const end_slope = b.group(method_.end_slope);
    const Attempt& step = b.step;
    const int n = layout.size, totals = layout.totals;
    const bool relative = !job_.atol, any_noisy = any_noisy_;
    const double max_step = job_.max_step, max_steps = static_cast<double>(job_.max_steps);
    const double exponent = -0.5 / method_.error_order;
    Attention attention{};
    for (int u = 0, used = b.used; u < used; ++u) {
      const Mask accepted = mask_of(accepted_lanes, u);
      V least = broadcast(1.0);
      for_each_stretch(
          layout, u, [&](Segment kind, auto at, Index end, int rows) KERMACK_INLINE_LAMBDA {
            const auto moves = at.each(accepted);
            auto leasts = at.each(least);
            for (; at.i < end; at.i += rows) {
              const auto before = at(y), after = select(moves, at(y_new), before);
              if (relative && !kind.noisy)
                at.set(floor, floor_after_step(at(floor), before, after, moves));
              at.set(y, after);
              at.set(slope, select(moves, at(end_slope), at(slope)));
              leasts = select(differs(after, 0.0),
                              min(kind.non_negative ? after : abs(after), leasts), leasts);
            }
            least = at.least(leasts);
          });
      for (int i = n; i < n + totals; ++i)
        slope[i][u] = select(accepted, end_slope[i][u], slope[i][u]);
      const V t_old = y[n][u], t = y[n][u] = select(accepted, y_new[n][u], y[n][u]);

      const Mask at_stop = accepted & equal(t, run.stop[u]);
      const V h =
          min(next_step(step.h[u], step.error[u], exponent, accepted, run.memory[u]), max_step);
      // A step cut short by a stop says little about the next.
      run.h[u] = select(at_stop, max(h, run.h[u]), h);
      run.steps[u] += 1;
      attention.at_stop |= lanes_of(at_stop, u);
      const Mask below_zero = accepted & less(least, kSmallestState),
                 brief = less(min(run.h[u], step.h[u]), shortest_step(t)),
                 out_of_steps = at_most(max_steps, run.steps[u]);
      if (__builtin_expect(any(below_zero | brief | out_of_steps), false)) {
        run.lag[u] += select(accepted & brief, step.h[u] - (t - t_old), 0.0);
        const Mask collapsed = brief & less(run.h[u], shortest_step(max(age(b, u), 0.0)));
        attention.below_zero |= lanes_of(below_zero, u);
        attention.collapsed |= lanes_of(collapsed, u);
        attention.out_of_steps |= lanes_of(out_of_steps, u);
      }
    }
    for (int u = 0; any_noisy && u < b.used; ++u)
      raise_noisy_floors(job_, b, u, mask_of(accepted_lanes, u));
    return attention;
  }

 private:
  static constexpr double kOverdrawnError = 1e4, kSurprisingError = 1e3;
  // As powers of two.
  static constexpr double kSafety = -0.15, kMostShrinkage = -2.4, kMostGrowth = 3;
  // An estimate is sometimes small by chance, and trusting it in full lets a poor step through.
  // Following only this share of its advice takes a tenth fewer steps for the same worst error.
  static constexpr double kGain = 0.4;

  // A step that fails by far, straight after a good one, has met a steep change in a rate. Until
  // that stretch is behind the run, the estimate is taken for as little as it may be worth there.
  void beware_of_steep_changes(Block& b) const {
    Ledger& run = b.run;
    const double distrust = method_.understatement * method_.understatement;
    for (int u = 0, used = b.used; u < used; ++u) {
      const V error = b.step.error[u], until = run.wary_until[u];
      const Mask surprised = less(kSurprisingError, error) & equal(run.memory[u], 0.0) &
                             less(run.jumped_at[u], b.t[u]);
      b.step.error[u] = select(less(b.t[u], until), distrust * error, error);
      run.wary_until[u] = select(surprised, max(until, b.t_new[u]), until);
    }
  }

  static KERMACK_INLINE V next_step(V h, V error, double exponent, Mask accepted, V& memory) {
    const V gain = select(accepted, kGain * exponent, exponent);
    const V change = max(fma(rough_log2(error), gain, kSafety), kMostShrinkage);
    const V limited = min(change, kMostGrowth + memory);
    // No growth straight after a rejection.
    memory = select(accepted, 0.0, -kMostGrowth);
    return h * rough_exp2(limited);
  }

  const Job& job_;
  const MethodTraits method_;
  bool any_noisy_ = false;
};

}  // namespace kermack::KERMACK_ISA
