// Explicit Runge-Kutta pairs whose last stage is the next step's first. A tableau has
//
//   kStages           evaluations in a step; row kStages of `a` gives the solution
//   kAllStages        rows of `a` and `c`, with those that only the interpolant needs
//   e, kEstimates     weights of the error estimates; error() makes one norm of their squares
//   d, kDenseRows     weights of the interpolant's terms after the three of Hermite's cubic
//   Own               the tableau itself; one that only adds an estimate to it inherits this
//   kErrorOrder, kStabilityLimit, kUnderstatement
//
// No row's first weight may be zero. Stiffness is seen only if the step's last two stages are both
// at its end.
#pragma once

#include "kernels/buffered.hpp"
#include "kernels/compiled.hpp"
#include "methods/stages.hpp"
#include "models/catalogue.hpp"

namespace kermack::KERMACK_ISA {

// All but evaluating the stages, which is the same for every kernel with kStates states.
template <class Tableau, int kStates>
class Combiner : public Stepper {
 protected:
  using Own = Stages<typename Tableau::Own>;
  static constexpr int kLast = Own::kLast, kTerms = 3 + Tableau::kDenseRows;
  static constexpr int kEndSlope = Own::template kGroup<kLast>;
  static_assert(Own::kSpent <= kTerms);

  explicit Combiner(const Kernel& kernel)
      : Stepper({Tableau::kErrorOrder, kLast, kEndSlope, kTerms, Own::kFirstDense - 1 + kTerms,
                 kLanes, Tableau::kStabilityLimit,
                 kernel.may_be_steep() ? Tableau::kUnderstatement : 1}),
        moving_(kernel.moving) {}

  __attribute__((noinline)) void estimate_error(Block& b, double rtol) {
    const int n = kStates ? kStates : moving_;
    const Index stride = group_size(b);
    const Row *const y = b.y, *const y_new = b.y_new, *const floor = b.floor, *const k = b.slope,
                     &h = b.step.h;
    const Row *const near_end = k + Own::kFirstDense * stride, *const end_slope =
                                                                   k + kEndSlope * stride;
    Row &error = b.step.error, &seen_log2_z = b.step.log2_z, &log2_rate = b.run.log2_rate;
    const double per_state = 1.0 / (n < kMostAveraged ? n : kMostAveraged);
#pragma GCC unroll 1
    for (int u = 0, used = b.used; u < used; ++u) {
      V squares[Tableau::kEstimates] = {}, slope_gaps{}, state_gaps{};
      for_each_place(n, u, [&](auto at) KERMACK_INLINE_LAMBDA {
        const auto step = at.each(h[u]),
                   weight = rough_reciprocal(error_scale(at(y), at(y_new), at(floor), rtol));
        unrolled<0, Tableau::kEstimates>([&](auto e) KERMACK_INLINE_LAMBDA {
          const auto estimate = Own::template sum<Tableau::e, e.value, kLast + 1>(at, k, stride);
          squares[e.value] = at.add_squares(step * estimate * weight, squares[e.value]);
        });
        slope_gaps =
            at.add_squares(step * (at(end_slope) - at(end_slope - stride)) * weight, slope_gaps);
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
      for (int u = 0, used = b.used; u < used; ++u)
        gain[u] = h[u] * Own::template sum<Tableau::a, kLast, kLast>(Place{0, u}, rates, stride);
    }
  }

  __attribute__((noinline)) void set_dense_terms(Block& b, int rows) {
    const int n = size(b), moving = kStates ? kStates : moving_;
    const Index stride = group_size(b);
    const Row *const y = b.y, *const y_new = b.y_new, *const k = b.slope, *const gains = b.gains;
    const Row& step = b.step.h;
    Row* const c = dense(b);
    const auto set_terms = [&](auto at, auto change) KERMACK_INLINE_LAMBDA {
      const auto h = at.each(step[at.u]);
      decltype(change) terms[kTerms] = {change, fma(h, at(k), -change)};
      terms[2] = fma(-h, at(k + kEndSlope * stride), change) - terms[1];
      unrolled<3, kTerms>([&](auto term) KERMACK_INLINE_LAMBDA {
        terms[term.value] =
            h * Own::template sum<Tableau::d, term.value - 3, Tableau::kAllStages>(at, k, stride);
      });
      for (int term = 0; term < kTerms; ++term) at.set(c + term * stride, terms[term]);
    };
    if constexpr (kLanes > 1) {
      for_all_places(rows, b.used, [&](Place at) KERMACK_INLINE_LAMBDA {
        // The terms of a state that is held stay zero.
        if (at.i < moving || at.i >= n) set_terms(at, at.i < n ? at(y_new) - at(y) : at(gains - n));
      });
    } else {
      for_each_place(n, 0,
                     [&](auto at) KERMACK_INLINE_LAMBDA { set_terms(at, at(y_new) - at(y)); });
      for (Place at{n, 0}; at.i < rows; ++at.i) set_terms(at, at(gains - n));
    }
  }

 private:
  // In a mean over more states than this, the quiet ones could hide the error of the rest.
  static constexpr int kMostAveraged = 1024;
  // z is h times the fastest rate. A step that went wild says little about the next.
  static constexpr double kLargestLog2Z = 7, kLargestRememberedLog2Z = 3.3, kForgetting = 0.1;

  static KERMACK_INLINE int size(const Block& b) { return kStates ? kStates : b.n; }
  static KERMACK_INLINE Index group_size(const Block& b) {
    return kStates ? kStates + 1 : b.stride;
  }

  const int moving_;
};

template <class Tableau, class ExactKernel = BufferedKernel>
class RungeKutta final : public Combiner<Tableau, ExactKernel::kStates> {
  using Own = Stages<typename Tableau::Own>;

 public:
  template <class GivenKernel>
  explicit RungeKutta(GivenKernel& kernel) : RungeKutta::Combiner(kernel), kernel_(kernel) {}

  void attempt(Block& b, double rtol) override {
    if constexpr (!ExactKernel::kStates) kernel_.hold(b.y, b.y_new, b.used);
    Own::evaluate(kernel_, b, Count<1, Own::kLast + 1>{});
    this->estimate_error(b, rtol);
  }

  void interpolate(Block& b, int rows) override {
    Own::evaluate(kernel_, b, Count<Own::kLast + 1, Tableau::kAllStages>{});
    this->set_dense_terms(b, rows);
  }

 private:
  ExactKernel kernel_;
};

// With a whole block of runs, it pays to compile the stages for each model of the catalogue.
template <class Tableau>
Stepper* make_runge_kutta(Kernel& kernel) {
  Stepper* fused = nullptr;
  if constexpr (kLanes == 32) {
    Catalogue::visit(kernel.catalogue_index, [&](auto model) {
      using Compiled = CompiledKernel<decltype(model)>;
      fused = new RungeKutta<Tableau, Compiled>(static_cast<Compiled&>(kernel));
    });
  }
  return fused ? fused : new RungeKutta<Tableau>(kernel);
}

}  // namespace kermack::KERMACK_ISA
