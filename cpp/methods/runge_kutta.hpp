// Explicit Runge-Kutta pairs whose last stage is the next step's first. A tableau has
//
//   kStages           evaluations in a step; row kStages of `a` gives the solution
//   kAllStages        rows of `a` and `c`, with those that only the interpolant needs
//   e, kEstimates     weights of the error estimates; error() makes one norm of their squares
//   d, kDenseRows     weights of the interpolant's terms after the three of Hermite's cubic
//   kErrorOrder, kStabilityLimit, kUnderstatement
//
// No row's first weight may be zero. Stiffness is seen only if the step's last two stages are both
// at its end.
#pragma once

#include "kernels/exact_kernel.hpp"
#include "methods/stepper.hpp"

namespace kermack::KERMACK_ISA {

// How many of the stages after the first are of no use once the solution is being formed.
template <class Tableau>
constexpr int count_spent_stages() {
  for (int stage = 1;; ++stage) {
    bool used = false;
    for (int row = Tableau::kStages; row < Tableau::kAllStages; ++row)
      used |= Tableau::a[row][stage] != 0;
    for (const auto& weights : Tableau::e) used |= weights[stage] != 0;
    for (const auto& weights : Tableau::d) used |= weights[stage] != 0;
    if (used) return stage - 1;
  }
}

template <class Tableau, class ExactKernel>
class RungeKutta final : public Stepper {
  static constexpr int kLast = Tableau::kStages, kTerms = 3 + Tableau::kDenseRows;
  static constexpr int kSpent = count_spent_stages<Tableau>();
  static_assert(kSpent <= kTerms);
  // In a mean over more states than this, the quiet ones could hide the error of the rest.
  static constexpr int kMostAveraged = 1024;
  // z is h times the fastest rate. A step that went wild says little about the next.
  static constexpr double kLargestLog2Z = 7, kLargestRememberedLog2Z = 3.3, kForgetting = 0.1;

 public:
  explicit RungeKutta(ExactKernel& kernel)
      : Stepper({Tableau::kErrorOrder, kLast, group_of(kLast), kTerms,
                 Tableau::kAllStages - 1 - kSpent + kTerms, kLanes, Tableau::kStabilityLimit,
                 kernel.may_be_steep() ? Tableau::kUnderstatement : 1}),
        kernel_(kernel) {}

  void attempt(Block& b, double rtol) override {
    if constexpr (!ExactKernel::kStates) kernel_.hold(b.y, b.y_new, b.used);
    evaluate_stages<1, kLast + 1>(b);
    const int n = moving();
    const Index stride = group_size(b);
    const Row *const y = b.y, *const y_new = b.y_new, *const floor = b.floor, *const k = b.slope,
                     &h = b.step.h;
    const Row* const near_end = dense(b);
    Row &error = b.step.error, &seen_log2_z = b.step.log2_z, &log2_rate = b.run.log2_rate;
    const double per_state = 1.0 / (n < kMostAveraged ? n : kMostAveraged);
#pragma GCC unroll 1
    for (int u = 0, used = b.used; u < used; ++u) {
      V squares[Tableau::kEstimates] = {}, slope_gaps{}, state_gaps{};
      for_each_place(n, u, [&](auto at) KERMACK_INLINE_LAMBDA {
        const auto slope = [&](int j) { return at(k + group_of(j) * stride); };
        const auto step = at.each(h[u]),
                   weight = rough_reciprocal(error_scale(at(y), at(y_new), at(floor), rtol));
        unrolled<0, Tableau::kEstimates>([&](auto e) KERMACK_INLINE_LAMBDA {
          const auto estimate = weighted_sum<Tableau::e, e.value, kLast + 1>(slope);
          squares[e.value] = at.add_squares(step * estimate * weight, squares[e.value]);
        });
        slope_gaps = at.add_squares(step * (slope(kLast) - slope(kLast - 1)) * weight, slope_gaps);
        state_gaps = at.add_squares((at(y_new) - at(near_end)) * weight, state_gaps);
      });
      // The last two stages are at one time, so the ratio of their gaps is the fastest rate (Hairer
      // & Wanner, Solving Ordinary Differential Equations II, IV.2). The gaps can vanish by chance,
      // so the estimate falls only slowly.
      const V log2_h = rough_log2(h[u]);
      const V seen = seen_log2_z[u] =
          0.5 * (rough_log2(slope_gaps) - rough_log2(state_gaps + 1e-300));
      const V log2_z = min(max(seen, log2_rate[u] + log2_h - kForgetting), kLargestLog2Z);
      log2_rate[u] = min(log2_z, kLargestRememberedLog2Z) - log2_h;
      error[u] = Tableau::error(squares, log2_z) * per_state;
    }
  }

  void count_gains(Block& b, int count) override {
    const Index stride = group_size(b);
    const Row& h = b.step.h;
    for (int total = 0; total < count; ++total) {
      const Row* const rates = b.slope + size(b) + total;
      Row& gain = b.gains[total];
#pragma GCC unroll 1
      for (int u = 0, used = b.used; u < used; ++u) {
        gain[u] = h[u] * weighted_sum<Tableau::a, kLast, kLast>(
                             [=](int j) { return rates[group_of(j) * stride][u]; });
      }
    }
  }

  void interpolate(Block& b, int rows) override {
    evaluate_stages<kLast + 1, Tableau::kAllStages>(b);
    const int n = size(b), used = b.used;
    const Index stride = group_size(b);
    const Row *const y = b.y, *const y_new = b.y_new, *const k = b.slope, *const gains = b.gains;
    const Row& step = b.step.h;
    Row* const c = dense(b);
    const auto set_terms = [&](auto at, auto change) KERMACK_INLINE_LAMBDA {
      const auto slope = [=](int j) { return at(k + group_of(j) * stride); };
      const auto h = at.each(step[at.u]);
      decltype(change) terms[kTerms] = {change, fma(h, slope(0), -change)};
      terms[2] = fma(-h, slope(kLast), change) - terms[1];
      unrolled<3, kTerms>([&](auto term) KERMACK_INLINE_LAMBDA {
        terms[term.value] =
            h * weighted_sum<Tableau::d, term.value - 3, Tableau::kAllStages>(slope);
      });
      for (int term = 0; term < kTerms; ++term) at.set(c + term * stride, terms[term]);
    };
    if constexpr (kLanes > 1) {
      for_all_places(rows, used, [&, first_held = moving()](Place at) KERMACK_INLINE_LAMBDA {
        // The terms of a state that is held stay zero.
        if (at.i < first_held || at.i >= n)
          set_terms(at, at.i < n ? at(y_new) - at(y) : at(gains - n));
      });
    } else {
      for_each_place(n, 0,
                     [&](auto at) KERMACK_INLINE_LAMBDA { set_terms(at, at(y_new) - at(y)); });
      for (Place at{n, 0}; at.i < rows; ++at.i) set_terms(at, at(gains - n));
    }
  }

 private:
  // The spent stages lie where the interpolant will, which spares memory and the cache.
  static constexpr int group_of(int stage) {
    if (stage == 0 || stage > kSpent) return stage ? stage - kSpent : 0;
    return Tableau::kAllStages - kSpent + stage - 1;
  }

  static KERMACK_INLINE int size(const Block& b) {
    return ExactKernel::kStates ? ExactKernel::kStates : b.n;
  }

  KERMACK_INLINE int moving() const {
    return ExactKernel::kStates ? ExactKernel::kStates : kernel_.moving;
  }

  static KERMACK_INLINE Index group_size(const Block& b) {
    return ExactKernel::kOutputs ? ExactKernel::kOutputs : b.stride;
  }

  template <int kBegin, int kEnd>
  KERMACK_INLINE void evaluate_stages(Block& b) {
    const int n = size(b), used = b.used;
    const Index stride = group_size(b);
    const Row *const y = b.y, &h = b.step.h;
    Row *const k = b.slope, *const y_new = b.y_new, *const near_end = dense(b),
               *const parameters = b.parameters;
    unrolled<kBegin, kEnd>([&](auto stage) KERMACK_INLINE_LAMBDA {
      constexpr int s = stage.value;
      const auto input = [&](auto at) KERMACK_INLINE_LAMBDA {
        const auto slope = [&](int j) { return at(k + group_of(j) * stride); };
        const auto value = fma(at.each(h[at.u]), weighted_sum<Tableau::a, s, s>(slope), at(y));
        if (s == kLast - 1) at.set(near_end, value);
        if (s == kLast) at.set(y_new, value);
        return value;
      };
      const auto time = [&](int u) {
        return s == kLast ? y_new[n][u] : fma(h[u], Tableau::c[s], y[n][u]);
      };
      kernel_.stage(input, time, parameters, k + group_of(s) * stride, used);
    });
  }

  ExactKernel& kernel_;
};

template <class Tableau>
struct RungeKuttaMaker {
  template <class ExactKernel>
  Stepper* operator()(ExactKernel& kernel) const {
    return new RungeKutta<Tableau, ExactKernel>(kernel);
  }
};

template <class Tableau>
Stepper* make_runge_kutta(Kernel& kernel) {
  return with_exact_kernel(kernel, RungeKuttaMaker<Tableau>{});
}

}  // namespace kermack::KERMACK_ISA
