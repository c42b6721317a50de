// RODAS, the stiffly accurate Rosenbrock 4(3) pair with an interpolant of order 3, from Hairer &
// Wanner, Solving Ordinary Differential Equations II, VI.4. Each stage solves
//
//   (1 / (gamma h) - J) u_s = f(t + c_s h, y + sum a_sj u_j) + sum g_sj u_j / h + time_s h df/dt
#include "methods/linear.hpp"
#include "methods/stepper.hpp"

namespace kermack::KERMACK_ISA {

struct Rodas {
  static constexpr int kStages = 6;
  static constexpr double kGamma = 0.25;
  static constexpr double c[kStages] = {0, 0.386, 0.21, 0.63, 1, 1};
  static constexpr double time[kStages] = {0.25, -0.1043, 0.1035, -0.0362, 0, 0};
  // The last row gives the solution, and the last stage is its error.
  static constexpr double a[kStages + 1][kStages] = {
      {},
      {1.544},
      {0.9466785280815826, 0.2557011698983284},
      {3.314825187068521, 2.896124015972201, 0.9986419139977817},
      {1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950},
      {1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950, 1},
      {1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950, 1, 1}};
  static constexpr double g[kStages][kStages] = {
      {},
      {-5.6688},
      {-2.430093356833875, -0.2063599157091915},
      {-0.1073529058151375, -9.594562251023355, -20.47028614809616},
      {7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160},
      {8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136,
       -6.058818238834054}};
  static constexpr double d[2][kStages] = {
      {10.12623508344586, -7.487995877610167, -34.80091861555747, -7.992771707568823,
       1.025137723295662},
      {-0.6762803392801253, 6.087714651680015, 16.43084320892478, 24.76722511418386,
       -6.594389125716872}};
};

class Rosenbrock final : public Stepper {
  // Groups 1 to kStages hold the stages u.
  static constexpr int kStages = Rodas::kStages, kEndSlope = kStages + 1, kTerms = 3;

 public:
  Rosenbrock(Kernel& kernel, Pacer& pacer)
      : Stepper({4, kStages, kEndSlope, kTerms, kEndSlope + kTerms,
                 kernel.states <= 32 ? kLanes : kWidth, kInfinity, 1}),
        kernel_(kernel),
        pacer_(pacer),
        n(kernel.states),
        columns_(n + 1),
        entries_(kernel.outputs * columns_),
        matrices_(entries_ * vectors_for(traits.lanes)),
        x_(n),
        last_residual_(n) {}

  void attempt(Block& b, double rtol) override {
    build_matrices(b, b.y);
    Row *const input = dense(b), *const rates = b.group(kEndSlope);
    solve_stage<0>(b, b.slope);
    unrolled<1, kStages>([&](auto stage) {
      constexpr int s = stage.value;
      for (int u = 0; u < b.used; ++u) {
        for (int i = 0; i < n; ++i) input[i][u] = b.y[i][u] + stage_sum<Rodas::a, s, s>(b, i, u);
        input[n][u] = fma(b.step.h[u], Rodas::c[s], b.t[u]);
      }
      kernel_.rates(input, b.parameters, rates, b.used);
      solve_stage<s>(b, rates);
    });
    for (int u = 0; u < b.used; ++u) {
      for (int i = 0; i < n; ++i)
        b.y_new[i][u] = b.y[i][u] + stage_sum<Rodas::a, kStages, kStages>(b, i, u);
      b.step.error[u] = norm(b, u, rtol, [&](int i) { return b.group(kStages)[i][u]; });
    }
    check_interpolant(b, rtol);
    kernel_.rates(b.y_new, b.parameters, rates, b.used);
    check_stiffness_lasts(b, rtol);
  }

  void count_gains(Block& b, int count) override {
    for (int total = 0; total < count; ++total) {
      for (int u = 0; u < b.used; ++u)
        b.gains[total][u] = stage_sum<Rodas::a, kStages, kStages>(b, n + total, u);
    }
  }

  void interpolate(Block& b, int rows) override {
    Row* const c = dense(b);
    for (int i = 0; i < rows; ++i) {
      for (int u = 0; u < b.used; ++u) {
        c[i][u] = i < n ? b.y_new[i][u] - b.y[i][u] : b.gains[i - n][u];
        c[b.stride + i][u] = stage_sum<Rodas::d, 0, kStages>(b, i, u);
        c[2 * b.stride + i][u] = stage_sum<Rodas::d, 1, kStages>(b, i, u);
      }
    }
  }

 private:
  template <const auto& kTable, int kRow, int kCount>
  KERMACK_INLINE V stage_sum(const Block& b, int i, int u) const {
    V sum = kTable[kRow][0] * b.group(1)[i][u];
    for (int j = 1; j < kCount; ++j) {
      if (kTable[kRow][j] != 0) sum = fma(kTable[kRow][j], b.group(j + 1)[i][u], sum);
    }
    return sum;
  }

  // A fast state is right at the end of any step, so the estimate above lets steps grow until the
  // interpolant is far off. Its defect, through the step's own matrix, measures that.
  void check_interpolant(Block& b, double rtol) {
    interpolate(b, n);
    // Not half-way, where that error changes sign.
    constexpr double x = 0.25;
    Row *const c = dense(b), *const point = c + b.stride, *const rates = b.group(kEndSlope);
    for (int u = 0; u < b.used; ++u) {
      for (int i = 0; i < n; ++i) {
        const V first = c[i][u], second = c[b.stride + i][u], third = c[2 * b.stride + i][u];
        point[i][u] = b.y[i][u] + x * (first + (1 - x) * (second + x * third));
        c[i][u] = (first + (1 - 2 * x) * second + x * (2 - 3 * x) * third) / b.step.h[u];
      }
      point[n][u] = fma(b.step.h[u], x, b.t[u]);
    }
    kernel_.rates(point, b.parameters, rates, b.used);
    for (int u = 0; u < b.used; ++u) {
      for (int i = 0; i < n; ++i) x_[i] = rates[i][u] - c[i][u];
      solve(matrices_.get() + u * entries_, n, columns_, x_.get());
      b.step.error[u] += norm(b, u, rtol, [&](int i) { return x_[i]; });
    }
  }

  // Both estimates pass through the matrix of the step's start. Where stiffness ends inside the
  // step, that matrix pins a state that should move, and hides the error too. So a step fails if
  // the matrix at its end is much less stiff, as the pivots show in any units.
  void check_stiffness_lasts(Block& b, double rtol) {
    constexpr double kMostSoftening = 2, kSoftenedError = 1e3;
    const LaneSet doubtful = slow_to_converge(b, rtol);
    if (!doubtful) return;
    const auto inverse_pivot = [&](int i, int u) {
      return abs(matrices_[u * entries_ + i * columns_ + i]);
    };
    Row* const before = dense(b);
    for (int u = 0; u < b.used; ++u) {
      for (int i = 0; i < n; ++i) before[i][u] = inverse_pivot(i, u);
    }
    build_matrices(b, b.y_new);
    for (int u = 0; u < b.used; ++u) {
      for (int i = 0; i < n; ++i) {
        const Mask softened = less(kMostSoftening * before[i][u], inverse_pivot(i, u));
        b.step.error[u] = select(mask_of(doubtful, u) & softened, kSoftenedError, b.step.error[u]);
      }
    }
  }

  // The last stage is one Newton iteration with the step's matrix, and the end slope gives its
  // residual for free. These lanes would pass, although a residual that matters hardly fell.
  LaneSet slow_to_converge(const Block& b, double rtol) const {
    constexpr double kSlowFall = 0.25, kShareThatMatters = 0.1;
    LaneSet lanes = 0;
    for (int u = 0; u < b.used; ++u) {
      const V h = b.step.h[u];
      Mask slow = from_bits(0);
      for (int i = 0; i < n; ++i) {
        const V lag = fma(b.group(kStages)[i][u], -1 / Rodas::kGamma,
                          stage_sum<Rodas::g, kStages - 1, kStages - 1>(b, i, u));
        const V residual = abs(fma(h, b.group(kEndSlope)[i][u], lag));
        const V tolerance = error_scale(b.y[i][u], b.y_new[i][u], b.floor[i][u], rtol);
        slow = slow |
               less(max(kSlowFall * h * abs(last_residual_[i][u]), kShareThatMatters * tolerance),
                    residual);
      }
      lanes |= lanes_of(slow & at_most(b.step.error[u], 1.0), u);
    }
    return lanes;
  }

  template <class Error>
  KERMACK_INLINE V norm(const Block& b, int u, double rtol, Error error) const {
    V squares{};
    for (int i = 0; i < n; ++i) {
      const V share =
          error(i) * rough_reciprocal(error_scale(b.y[i][u], b.y_new[i][u], b.floor[i][u], rtol));
      squares = fma(share, share, squares);
    }
    return squares * (1.0 / n);
  }

  // Every entry becomes -J, so column n holds -df/dt and the later rows the totals' gradients,
  // negated.
  void build_matrices(Block& b, const Row* at) {
    kernel_.jacobian(at, b.parameters, matrices_.get(), b.used);
    for (int u = 0; u < b.used; ++u) {
      V* const matrix = matrices_.get() + u * entries_;
      // sqrt(S) has an infinite slope at S = 0, where nothing flows.
      for (Index e = 0; e < entries_; ++e)
        matrix[e] = select(is_finite(matrix[e]), -matrix[e], 0.0);
      const V diagonal = 1 / (Rodas::kGamma * b.step.h[u]);
      for (int i = 0; i < n; ++i) matrix[i * columns_ + i] += diagonal;
      factorize(matrix, n, columns_, pacer_);
    }
  }

  template <int s>
  void solve_stage(Block& b, const Row* rates) {
    Row* const out = b.group(s + 1);
    V* const x = x_.get();
    for (int u = 0; u < b.used; ++u) {
      const V* const matrix = matrices_.get() + u * entries_;
      const V h = b.step.h[u], per_h = 1 / h;
      const auto right_side = [&](int i) {
        const V value = fma(-Rodas::time[s] * h, matrix[i * columns_ + n], rates[i][u]);
        if constexpr (s == 0) {
          return value;
        } else {
          return fma(per_h, stage_sum<Rodas::g, s, s>(b, i, u), value);
        }
      };
      for (int i = 0; i < n; ++i) x[i] = right_side(i);
      for (int i = 0; s == kStages - 1 && i < n; ++i) last_residual_[i][u] = x[i];
      solve(matrix, n, columns_, x);
      for (int i = 0; i < n; ++i) out[i][u] = x[i];
      // Nothing depends on a total, so its row needs no elimination.
      for (int row = n; row < b.outputs; ++row) {
        V rate = right_side(row);
        for (int i = 0; i < n; ++i) rate = fma(-matrix[row * columns_ + i], x[i], rate);
        out[row][u] = Rodas::kGamma * h * rate;
      }
    }
    pacer_.spend(entries_ * b.used);
  }

  Kernel& kernel_;
  Pacer& pacer_;
  const int n;
  const Index columns_, entries_;  // of one matrix
  Buffer<V> matrices_, x_;
  Buffer<Row> last_residual_;  // of the last stage's equation, before its iteration
};

Stepper* make_rosenbrock(Kernel& kernel, Pacer& pacer) { return new Rosenbrock(kernel, pacer); }

}  // namespace kermack::KERMACK_ISA
