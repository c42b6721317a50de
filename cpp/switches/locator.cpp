#include "switches/locator.hpp"

#include "switches/search.hpp"

namespace kermack::KERMACK_ISA {
namespace {

// The terms of the same curve over the share x of the step; see output/interpolant.hpp.
template <int kTerms>
KERMACK_INLINE void shorten_interpolant(V* c, V x) {
  V powers[kTerms + 1], scale = x;
  to_powers(c, kTerms, powers);
  for (int j = 1; j <= kTerms; ++j, scale *= x) powers[j] *= scale;
  // Divide by x and by 1 - x in turn. Each remainder is a term.
  V* rest = powers + 1;
  for (int term = 0, degree = kTerms - 1; term < kTerms; ++term, --degree, ++rest) {
    for (int j = degree - 1; j >= 0 && term % 2 == 0; --j) rest[j] += rest[j + 1];
    c[term] = rest[0];
    for (int j = 1; j <= degree && term % 2 == 0; ++j) rest[j] = -rest[j];
  }
}

template <int kTerms>
class LocatorOf final : public Locator {
 public:
  LocatorOf(Stepper* stepper, const Job& job, Kernel& kernel, Pacer& pacer)
      : Locator(stepper->traits),
        stepper_(stepper),
        job_(job),
        kernel_(kernel),
        rows_(kernel.states + job.total_count),
        search_(job, pacer),
        rates_(kernel.outputs) {}

  void attempt(Block& b, double rtol) override {
    stepper_->attempt(b, rtol);
    stepper_->count_gains(b, job_.total_count);
    stepper_->interpolate(b, rows_);
    const double span = job_.times[job_.time_count - 1] - job_.times[0];
    LaneSet lanes = 0;
    for (int u = 0; u < b.used; ++u) {
      const Mask good = at_most(b.step.error[u], 1.0);
      const Mask stuck = less(b.step.h[u], kInstant * max(abs(b.t[u]), span)) & !good;
      if (any(stuck)) go_straight(b, u, stuck);
      lanes |= lanes_of((good | stuck) & less(0.0, b.step.h[u]), u);
    }
    cuts = search_.find(b, dense(b), lanes);
    for (int u = 0; u < b.used; ++u) {
      if (const Mask chosen = mask_of(cuts.lanes, u); any(chosen)) cut(b, u, chosen, rtol);
    }
    if (cuts.lanes && job_.peak_of_rate) renew_end_rates(b);
  }

 private:
  static constexpr double kInstant = 1e-11, kNextToStart = 1e-6;
  // A state that a cut leaves within this share of its size at the step's ends has reached zero.
  static constexpr double kEmptied = 256 * kEpsilon;

  // A rate may be undefined past its switch, so that no step gets there. The last instant of the
  // way is a straight line.
  void go_straight(Block& b, int u, Mask lanes) {
    Row* const c = dense(b);
    for (int i = 0; i < rows_; ++i) {
      const V change = b.step.h[u] * b.slope[i][u];
      for (int term = 0; term < kTerms; ++term) {
        V& value = c[term * b.stride + i][u];
        value = select(lanes, term ? V{} : change, value);
      }
      if (i < b.n) b.y_new[i][u] = select(lanes, b.y[i][u] + change, b.y_new[i][u]);
    }
  }

  void cut(Block& b, int u, Mask lanes, double rtol) {
    const V x = search_.points().x[u], t = b.t[u], whole = b.step.h[u];
    const V end = min(max(search_.points().t[u], t + tick(t, whole)), b.t_new[u]);
    const V per_h = 1 / (x * whole), rounding = 2 * tick(end, whole);
    Row *const dense_rows = dense(b), *const end_slope = b.group(traits.end_slope);
    V shrinkage{};  // the most by which a state's tolerance falls with the part that is cut off
    for (int i = 0; i < rows_; ++i) {
      V c[kTerms];
      for (int term = 0; term < kTerms; ++term) c[term] = dense_rows[term * b.stride + i][u];
      const V change = interpolated_change<kTerms>(x, [&](int term) { return c[term]; });
      shorten_interpolant<kTerms>(c, x);
      c[0] = change;
      for (int term = 0; term < kTerms; ++term) {
        V& value = dense_rows[term * b.stride + i][u];
        value = select(lanes, c[term], value);
      }
      const V slope = (c[0] - c[1] - c[2]) * per_h;
      end_slope[i][u] = select(lanes, slope, end_slope[i][u]);
      if (i >= b.n) {
        b.gains[i - b.n][u] = select(lanes, change, b.gains[i - b.n][u]);
        continue;
      }
      const V before = b.y[i][u], after = before + change;
      const V negligible =
          fma(rounding, abs(slope), kEmptied * max(abs(before), abs(b.y_new[i][u])));
      const Mask emptied = less(abs(after), min(negligible, abs(before)));
      const V reached = max(abs(after), abs(fma(0.25, c[1], fma(0.5, change, before))));
      shrinkage = max(error_scale(before, b.y_new[i][u], b.floor[i][u], rtol) *
                          rough_reciprocal(error_scale(before, reached, b.floor[i][u], rtol)),
                      shrinkage);
      b.y_new[i][u] = select(lanes, select(emptied, 0.0, after), b.y_new[i][u]);
    }
    b.t_new[u] = select(lanes, end, b.t_new[u]);
    b.step.h[u] = select(lanes, select(less(t, end), end - t, x * whole), whole);
    // The error was judged against the whole step. Near its start, it grows like the square of x.
    const V excess = select(less(x, kNextToStart), 0.0, shrinkage * min(4 * x * x, 0.25));
    V& error = b.step.error[u];
    error =
        select(lanes, select(at_most(error, 1.0), error * max(excess * excess, 1.0), 1.0), error);
  }

  // The interpolant's slope is less exact than a peak must be.
  void renew_end_rates(Block& b) {
    kernel_.rates(b.y_new, b.parameters, rates_.get(), b.used);
    Row* const end_slope = b.group(traits.end_slope);
    for (int i = b.n; i < rows_; ++i) {
      for (int u = 0; u < b.used; ++u) {
        const Mask lanes = mask_of(cuts.lanes, u) & is_finite(rates_[i][u]);
        end_slope[i][u] = select(lanes, rates_[i][u], end_slope[i][u]);
      }
    }
  }

  const Owned<Stepper> stepper_;
  const Job& job_;
  Kernel& kernel_;
  const int rows_;
  Search<kTerms> search_;
  Buffer<Row> rates_;
};

template <int kTerms = kMostTerms>
Locator* make_locator(Stepper* stepper, const Job& job, Kernel& kernel, Pacer& pacer) {
  if constexpr (kTerms > 3) {
    if (stepper->traits.dense_terms < kTerms)
      return make_locator<kTerms - 1>(stepper, job, kernel, pacer);
  }
  return new LocatorOf<kTerms>(stepper, job, kernel, pacer);
}

}  // namespace

Locator* Locator::around(Stepper* stepper, const Job& job, Kernel& kernel, Pacer& pacer) {
  return make_locator(stepper, job, kernel, pacer);
}

}  // namespace kermack::KERMACK_ISA
