#include "switches/locator.hpp"

#include "switches/search.hpp"

namespace kermack::KERMACK_ISA {
namespace {

// Makes c the terms of the same curve over the share x of the step; see output/interpolant.hpp.
template <int kTerms>
KERMACK_INLINE void shorten_interpolant(V* c, V x) {
  // To powers of the share, from the innermost bracket out. p[j] goes with the power j - term + 1.
  V p[kTerms];
  unrolled<0, kTerms>([&](auto turn) KERMACK_INLINE_LAMBDA {
    constexpr int term = kTerms - 1 - turn.value;
    p[term] = c[term];
    if constexpr (term % 2 == 0) {
      unrolled<term + 1, kTerms>([&](auto j) KERMACK_INLINE_LAMBDA {
        p[j.value - 1] += p[j.value];
        p[j.value] = -p[j.value];
      });
    }
  });
  V scale = x;
  unrolled<0, kTerms>([&](auto j) KERMACK_INLINE_LAMBDA {
    c[j.value] = p[j.value] * scale;
    scale *= x;
  });
  // And back, by undoing each of those steps.
  unrolled<0, kTerms>([&](auto term) KERMACK_INLINE_LAMBDA {
    if constexpr (term.value % 2 == 0) {
      unrolled<1, kTerms - term.value>([&](auto back) KERMACK_INLINE_LAMBDA {
        constexpr int j = kTerms - back.value;
        c[j] = -c[j];
        c[j - 1] -= c[j];
      });
    }
  });
}

struct Tangent {
  V change, slope;  // by the share of the step
};

template <int kTerms>
KERMACK_INLINE Tangent tangent_at(V x, const Row* c, Index stride, int u) {
  const V rest = 1 - x;
  V sum = c[(kTerms - 1) * stride][u], slope{};
  unrolled<1, kTerms>([&](auto turn) KERMACK_INLINE_LAMBDA {
    constexpr int term = kTerms - 1 - turn.value;
    slope = term % 2 ? fma(slope, x, sum) : fma(slope, rest, -sum);
    sum = fma(sum, term % 2 ? x : rest, c[term * stride][u]);
  });
  return {x * sum, fma(slope, x, sum)};
}

template <int kTerms>
class LocatorOf final : public Locator {
 public:
  LocatorOf(Stepper* stepper, const Job& job, Kernel& kernel, Pacer& pacer)
      : Locator(stepper->traits),
        stepper_(stepper),
        job_(job),
        kernel_(kernel),
        moving_(job.kernel.switches->moving),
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
      if (any_in(cuts.lanes, u)) cut(b, u, mask_of(cuts.lanes, u), rtol);
    }
    unshortened_ = cuts.lanes;
    if (cuts.lanes && job_.peak_of_rate) renew_end_rates(b);
  }

  void interpolate(Block& b, int) override {
    for (int u = 0; u < b.used; ++u) {
      if (!any_in(unshortened_, u)) continue;
      const Mask lanes = mask_of(unshortened_, u);
      for (int m = 0; m < moving_.count + job_.total_count; ++m) {
        Row* const terms =
            dense(b) + (m < moving_.count ? moving_.items[m] : b.n + m - moving_.count);
        V c[kTerms];
        for (int term = 0; term < kTerms; ++term) c[term] = terms[term * b.stride][u];
        shorten_interpolant<kTerms>(c, search_.points().x[u]);
        for (int term = 0; term < kTerms; ++term)
          terms[term * b.stride][u] = select(lanes, c[term], terms[term * b.stride][u]);
      }
    }
    unshortened_ = 0;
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
    const V x = search_.points().x[u], t = b.t[u], whole = tried[u] = b.step.h[u];
    const V end = min(max(search_.points().t[u], t + tick(t, whole)), b.t_new[u]);
    const V per_h = 1 / whole, rounding = 2 * tick(end, whole);
    const Row* const c = dense(b);
    Row* const end_slope = b.group(traits.end_slope);
    V shrinkage{};  // the most by which a state's tolerance falls with the part that is cut off
    for (int m = 0; m < moving_.count; ++m) {
      const int i = moving_.items[m];
      const auto [change, slope] = tangent_at<kTerms>(x, c + i, b.stride, u);
      const V before = b.y[i][u], after = before + change, rate = slope * per_h;
      const V scale = max(abs(before), abs(b.y_new[i][u]));
      const Mask emptied =
          less(abs(after), min(fma(rounding, abs(rate), kEmptied * scale), abs(before)));
      // A state that comes back to zero was about this far from it on the way.
      const V reached = max(max(abs(before), abs(after)), 0.25 * abs(x * slope));
      const V floor = b.floor[i][u];
      shrinkage =
          max(fma(scale, rtol, floor) * rough_reciprocal(fma(reached, rtol, floor)), shrinkage);
      b.y_new[i][u] = select(lanes, select(emptied, 0.0, after), b.y_new[i][u]);
      end_slope[i][u] = select(lanes, rate, end_slope[i][u]);
    }
    for (int i = b.n; i < rows_; ++i) {
      const auto [change, slope] = tangent_at<kTerms>(x, c + i, b.stride, u);
      b.gains[i - b.n][u] = select(lanes, change, b.gains[i - b.n][u]);
      end_slope[i][u] = select(lanes, slope * per_h, end_slope[i][u]);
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
  const List<int> moving_;
  const int rows_;
  Search<kTerms> search_;
  Buffer<Row> rates_;
  LaneSet unshortened_ = 0;  // cut, but for their interpolants
};

}  // namespace

Locator* Locator::around(Stepper* stepper, const Job& job, Kernel& kernel, Pacer& pacer) {
  return with_dense_terms(*stepper, [&](auto terms) -> Locator* {
    return new LocatorOf<terms.value>(stepper, job, kernel, pacer);
  });
}

}  // namespace kermack::KERMACK_ISA
