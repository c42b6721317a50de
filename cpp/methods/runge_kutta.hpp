// Explicit Runge-Kutta pairs whose last stage is the next step's first. A tableau has
//
//   kStages           evaluations in a step; row kStages of `a` gives the solution
//   kAllStages        rows of `a` and `c`, with those that only the interpolant needs
//   e, kEstimates     weights of the error estimates; combine() makes one norm of their squares
//   d, kDenseRows     weights of the interpolant's terms after the three of Hermite's cubic
//   kErrorOrder, kStabilityLimit
#pragma once

#include "methods/stepper.hpp"

namespace kermack::KERMACK_ISA {

// What does not gain from being compiled for each kernel.
template <class Tableau>
class RungeKuttaBase : public Stepper {
  static constexpr int kLast = Tableau::kStages, kTerms = 3 + Tableau::kDenseRows;

 public:
  explicit RungeKuttaBase(Kernel& kernel)
      : Stepper(
            {Tableau::kErrorOrder, kLast, kLast, kTerms, Tableau::kAllStages - 1 + kTerms, kLanes}),
        kernel_(kernel) {}

  void count_infections(Block& b) override {
    const Row* const rates = b.slope + b.n;
    const Index stride = b.n + 1;
    for (int u = 0, used = b.used; u < used; ++u) {
      b.step.infections[u] = b.step.h[u] * weighted_sum<Tableau::a, kLast, kLast>(
                                               [=](int j) { return rates[j * stride][u]; });
    }
  }

  void interpolate(Block& b, int rows) override {
    const int n = b.n, used = b.used;
    const Index stride = n + 1;
    const Row *const y = b.y, &h = b.step.h;
    Row *const k = b.slope, *const c = dense(b);
    unrolled<kLast + 1, Tableau::kAllStages>([&](auto stage) {
      constexpr int s = stage.value;
      for (int u = 0; u < used; ++u) {
        for (int i = 0; i < n; ++i) {
          c[i][u] =
              fma(h[u], weighted_sum<Tableau::a, s, s>([=](int j) { return k[j * stride + i][u]; }),
                  y[i][u]);
        }
        c[n][u] = fma(h[u], Tableau::c[s], y[n][u]);
      }
      kernel_.rates(c, b.parameters, k + s * stride, used);
    });
    for (int i = 0; i < rows; ++i) {
      for (int u = 0; u < used; ++u) {
        const auto slope = [=](int j) { return k[j * stride + i][u]; };
        const V change = i < n ? b.y_new[i][u] - y[i][u] : b.step.infections[u];
        V terms[kTerms] = {change, fma(h[u], slope(0), -change)};
        terms[2] = fma(-h[u], slope(kLast), change) - terms[1];
        unrolled<3, kTerms>([&](auto term) KERMACK_INLINE_LAMBDA {
          terms[term.value] =
              h[u] * weighted_sum<Tableau::d, term.value - 3, Tableau::kAllStages>(slope);
        });
        for (int term = 0; term < kTerms; ++term) c[term * stride + i][u] = terms[term];
      }
    }
  }

  // The last two stages are at the same time, so their slopes differ by the Jacobian times the
  // difference of their states (Hairer & Wanner, Solving Ordinary Differential Equations II, IV.2).
  double stiffness(const Block& b, int lane) const override {
    double slopes = 0, states = 0;
    for (int i = 0; i < b.n; ++i) {
      double gap = 0;
      for (int j = 0; j < kLast; ++j)
        gap += (Tableau::a[kLast][j] - Tableau::a[kLast - 1][j]) * b.group(j)[i].lane(lane);
      const double scale = __builtin_fabs(b.y_new[i].lane(lane)) + b.floor[i].lane(lane);
      const double slope_gap =
          (b.group(kLast)[i].lane(lane) - b.group(kLast - 1)[i].lane(lane)) / scale;
      slopes += slope_gap * slope_gap;
      states += (gap / scale) * (gap / scale);
    }
    return states > 0 ? __builtin_sqrt(slopes / states) / Tableau::kStabilityLimit : 0;
  }

 protected:
  Kernel& kernel_;
};

template <class Tableau, class ExactKernel>
class RungeKutta final : public RungeKuttaBase<Tableau> {
  static constexpr int kLast = Tableau::kStages;

 public:
  explicit RungeKutta(ExactKernel& kernel) : RungeKuttaBase<Tableau>(kernel) {}

  void attempt(Block& b, double rtol) override {
    auto& kernel = static_cast<ExactKernel&>(this->kernel_);
    const int n = kernel.size(), used = b.used;
    const Index stride = n + 1;
    const Row *const y = b.y, *const floor = b.floor, &h = b.step.h;
    Row *const k = b.slope, *const y_new = b.y_new, *const parameters = b.parameters,
               &error = b.step.error;

    unrolled<1, kLast + 1>([&](auto stage) KERMACK_INLINE_LAMBDA {
      constexpr int s = stage.value;
      const auto input = [&](int i, int u) KERMACK_INLINE_LAMBDA {
        const V value =
            fma(h[u], weighted_sum<Tableau::a, s, s>([&](int j) { return k[j * stride + i][u]; }),
                y[i][u]);
        if (s == kLast) y_new[i][u] = value;
        return value;
      };
      const auto time = [&](int u) {
        return s == kLast ? y_new[n][u] : fma(h[u], Tableau::c[s], y[n][u]);
      };
      kernel.stage(input, time, parameters, k + s * stride, used);
    });

    const double per_state = 1.0 / n;
#pragma GCC unroll 1
    for (int u = 0; u < used; ++u) {
      V squares[Tableau::kEstimates] = {};
#pragma GCC unroll 4
      for (int i = 0; i < n; ++i) {
        const V scale = error_scale(y[i][u], y_new[i][u], floor[i][u], rtol);
        unrolled<0, Tableau::kEstimates>([&](auto e) KERMACK_INLINE_LAMBDA {
          const V estimate = weighted_sum<Tableau::e, e.value, kLast + 1>(
              [&](int j) { return k[j * stride + i][u]; });
          const V share = rough_quotient(h[u] * estimate, scale);
          squares[e.value] = fma(share, share, squares[e.value]);
        });
      }
      error[u] = Tableau::combine(squares) * per_state;
    }
  }
};

}  // namespace kermack::KERMACK_ISA
