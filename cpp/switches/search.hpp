// Finds the first point in each lane's step at which a surface's value passes its limits.
#pragma once

#include "output/crossings.hpp"
#include "switches/locator.hpp"
#include "switches/samples.hpp"
#include "switches/watch.hpp"

namespace kermack::KERMACK_ISA {

// At least the gap to the next number, and less than two such gaps.
KERMACK_INLINE V tick(V t, V h) { return max(abs(t) * (0.6 * kEpsilon), 1e-20 * h); }

KERMACK_INLINE V time_at(const Block& b, int u, V x) {
  return min(fma(x, b.step.h[u], b.t[u]), b.t_new[u]);
}

template <int kTerms>
class Search {
  static constexpr int kDegree = 4;  // of the polynomial through a value's samples
  static constexpr Sampling<kDegree> kSampling{};

 public:
  Search(const Job& job, Pacer& pacer)
      : traits_(job.kernel.switches->surfaces.items),
        count_(job.kernel.switches->surfaces.count),
        idle_row_(job.kernel.switches->note_row + kIdleCut),
        finest_(1e-8 * (job.times[job.time_count - 1] - job.times[0])),
        watch_(job.kernel, pacer),
        samples_(Index{kDegree + 1} * count_),
        probed_(count_),
        leads_(count_) {}

  // Among `lanes`. A step too long to follow a value through gets a larger error, and no cut.
  Cuts find(Block& b, const Row* dense, LaneSet lanes) {
    watch_.begin(b, dense, sample(0), sample(kDegree));
    for (int i = 1; i < kDegree; ++i) {
      for (int u = 0; u < b.used; ++u) {
        probe_.x[u] = broadcast(kSampling.at[i]);
        probe_.t[u] = time_at(b, u, probe_.x[u]);
      }
      watch_.look(b, probe_, lanes, sample(i));
    }
    found_ = 0;
    for (int u = 0; u < b.used; ++u) bracket(b, u);
    for (int k = 0; k < count_; ++k) {
      LaneSet doubtful = 0;
      for (int u = 0; u < b.used; ++u) doubtful |= lanes_of(inspect(b, k, u, lanes), u);
      if (doubtful &= lanes) try_turning_points(b, k, doubtful);
    }
    found_ &= lanes;
    if (!found_) return {};
    const LaneSet abrupt = narrow(b);
    for (int u = 0; u < b.used; ++u) {
      // After a cut that changed nothing, the same crossing must not hold the run where it is.
      const Mask again = equal(b.parameters[idle_row_][u], b.t[u]) &
                         less(high_.x[u], kLeastAfterIdle) & !mask_of(by_clock_, u);
      high_.set(u, again, broadcast(kLeastAfterIdle), time_at(b, u, broadcast(kLeastAfterIdle)));
    }
    return {found_, abrupt};
  }

  const Points& points() const { return high_; }

 private:
  // The highest term of a value's polynomial may be this share of its range and its distance.
  static constexpr double kResolution = 1e-3;
  static constexpr double kLeastAfterIdle = 1e-3;

  struct Lead {
    Row low, high;  // the values at the ends of the bracket
    Row range;      // of the samples
    Row limit;      // the one that is passed
    Row scale;      // makes the distance to it positive before, and about a share of the step; or 0
  };

  Row* sample(int i) const { return samples_.get() + Index{i} * count_; }

  // The first sample that is out of range, and the one before it.
  KERMACK_INLINE void bracket(const Block& b, int u) {
    Mask passed[kDegree + 1] = {}, found{};
    for (int k = 0; k < count_; ++k) {
      for (int i = 1; i <= kDegree; ++i)
        passed[i] = passed[i] | watch_.limits(k).passed(sample(i)[k][u], u);
    }
    V low{}, high = broadcast(1.0);
    for (int i = kDegree; i > 0; --i) {
      found = found | passed[i];
      low = select(passed[i], kSampling.at[i - 1], low);
      high = select(passed[i], kSampling.at[i], high);
    }
    for (int k = 0; k < count_; ++k) {
      V before = sample(kDegree - 1)[k][u], after = sample(kDegree)[k][u];
      for (int i = kDegree - 1; i > 0; --i) {
        before = select(passed[i], sample(i - 1)[k][u], before);
        after = select(passed[i], sample(i)[k][u], after);
      }
      leads_[k].low[u] = before;
      leads_[k].high[u] = after;
    }
    found_ |= lanes_of(found, u);
    low_.x[u] = low;
    high_.x[u] = high;
    low_.t[u] = time_at(b, u, low);
    high_.t[u] = select(equal(high, 1.0), b.t_new[u], time_at(b, u, high));
  }

  // The lanes in which the value may go out of range and come back between samples.
  KERMACK_INLINE Mask inspect(Block& b, int k, int u, LaneSet& lanes) {
    const Limits& limits = watch_.limits(k);
    const V first = sample(0)[k][u], lower = limits.lower[u] - first,
            upper = limits.upper[u] - first;
    V changes[kDegree + 1], range{};
    for (int i = 1; i <= kDegree; ++i) {
      changes[i] = sample(i)[k][u] - first;
      range = max(abs(changes[i]), range);
    }
    leads_[k].range[u] = range;
    const auto combine = [&](const double* weights) KERMACK_INLINE_LAMBDA {
      V sum = weights[1] * changes[1];
      for (int i = 2; i <= kDegree; ++i) sum = fma(weights[i], changes[i], sum);
      return sum;
    };

    // The highest term, as a Chebyshev polynomial's coefficient, is more than all that is left out.
    const V doubt = doubt_[u] =
        abs(combine(kSampling.powers[kDegree])) * (2.0 / (1 << 2 * kDegree));
    if (const Mask curved = watch_.curved(b, k, u); any(curved)) {
      const V excess = doubt / fma(kResolution, range + min(-lower, upper), limits.noise[u]);
      V& error = b.step.error[u];
      const Mask worse =
          curved & mask_of(lanes, u) & less(finest_, b.step.h[u]) & less(error, excess * excess);
      error = select(worse, excess * excess, error);
      lanes &= ~lanes_of(worse & less(1.0, error), u);
    }

    Mask fell = from_bits(0), rose = fell, returns = fell;
    for (int j = 1; j <= kDegree; ++j) {
      const V bound = j < kDegree ? combine(kSampling.bernstein[j]) : changes[kDegree];
      returns = returns | (fell & !less(bound, lower)) | (rose & !less(upper, bound));
      fell = fell | less(bound - doubt, lower);
      rose = rose | less(upper, bound + doubt);
    }
    return returns;
  }

  // Looks at the value wherever its polynomial turns round near a limit, or past it.
  void try_turning_points(const Block& b, int k, LaneSet lanes) {
    const Limits& limits = watch_.limits(k);
    Row turns[kDegree] = {};
    LaneSet having[kDegree] = {};
    for_each_lane(lanes, [&](int lane) {
      const double first = sample(0)[k].lane(lane), doubt = doubt_.lane(lane);
      double powers[kDegree + 1] = {first}, ends[kMostTerms];
      for (int j = 1; j <= kDegree; ++j) {
        for (int i = 1; i <= kDegree; ++i)
          powers[j] += kSampling.powers[j][i] * (sample(i)[k].lane(lane) - first);
      }
      const int pieces = monotonic_pieces(powers, kDegree, ends);
      for (int piece = 0, kept = 0; piece + 1 < pieces; ++piece) {
        const double value = polynomial(powers, kDegree, ends[piece]);
        if (value - doubt < limits.lower.lane(lane) || value + doubt > limits.upper.lane(lane)) {
          turns[kept].lane(lane) = ends[piece];
          having[kept++] |= only(lane);
        }
      }
    });
    for (int turn = 0; turn < kDegree && having[turn]; ++turn)
      home_in(b, k, having[turn], turns[turn]);
  }

  // Follows parabolas through ever closer points from x to the value's own turning point.
  void home_in(const Block& b, int k, LaneSet lanes, Row x) {
    for (double spread = 0.03; spread > 1e-5; spread *= 0.03) {
      Row values[3];
      for (int side = -1; side <= 1; ++side) {
        for (int u = 0; u < b.used; ++u) {
          probe_.x[u] = min(max(x[u], spread), 1 - spread) + side * spread;
          probe_.t[u] = time_at(b, u, probe_.x[u]);
        }
        try_probe(b, k, lanes);
        for (int u = 0; u < b.used; ++u) values[side + 1][u] = probed_[k][u];
      }
      for (int u = 0; u < b.used; ++u) {
        const V fall = values[0][u] - values[1][u], rise = values[2][u] - values[1][u];
        const V move = 0.5 * spread * (fall - rise) / (fall + rise);
        x[u] = select(less(abs(move), 0.25), probe_.x[u] - spread + move, x[u]);
      }
    }
  }

  // Ends the bracket at the probe if that is earlier, and out of the surface's range.
  void try_probe(const Block& b, int k, LaneSet lanes) {
    watch_.look(b, probe_, lanes, probed_.get());
    for (int u = 0; u < b.used; ++u) {
      const Mask earlier = mask_of(lanes, u) & less(0.0, probe_.x[u]) &
                           less(probe_.x[u], high_.x[u]) &
                           watch_.limits(k).passed(probed_[k][u], u);
      if (!any(earlier)) continue;
      found_ |= lanes_of(earlier, u);
      low_.set(u, earlier, V{}, b.t[u]);
      high_.set(u, earlier, probe_.x[u], probe_.t[u]);
      for (int other = 0; other < count_; ++other) {
        Lead& lead = leads_[other];
        lead.low[u] = select(earlier, sample(0)[other][u], lead.low[u]);
        lead.high[u] = select(earlier, probed_[other][u], lead.high[u]);
      }
    }
  }

  struct Verdict {
    V distance;  // the least, to a limit that is known to be passed within the bracket
    Mask passed, there;
  };

  template <class Value>
  KERMACK_INLINE Verdict judge(int u, Mask lanes, Value value_of) {
    V distance = broadcast(kInfinity);
    Mask passed = from_bits(0), near = passed, beyond = passed;
    for (int k = 0; k < count_; ++k) {
      const Limits& limits = watch_.limits(k);
      Lead& lead = leads_[k];
      const V value = value_of(k);
      const Mask out = lanes & limits.passed(value, u);
      if (const Mask news = out & equal(lead.scale[u], 0.0); any(news)) {
        const Mask over = less(limits.upper[u], value);
        const V scale = select(over, -1.0, 1.0) / max(lead.range[u], 1e-300);
        lead.limit[u] = select(news, select(over, limits.upper[u], limits.lower[u]), lead.limit[u]);
        lead.scale[u] = select(news, scale, lead.scale[u]);
        if (traits_[k] & kClock) by_clock_ |= lanes_of(news, u);
      }
      const Mask leads = differs(lead.scale[u], 0.0);
      const V gap = value - lead.limit[u];
      const Mask close = leads & less(abs(gap), 0.5 * limits.noise[u]);
      distance = select(leads, min(gap * lead.scale[u], distance), distance);
      passed = passed | out;
      near = near | close;
      beyond = beyond | (out & !close);
    }
    return {distance, passed, lanes & near & !beyond};
  }

  // By a secant and then hyperbolas through three probes (Jarratt and Nudds, 1965), or by halves
  // where those stray. A clock's crossing is found to the very number.
  // Returns the lanes whose crossing was abrupt.
  LaneSet narrow(const Block& b) {
    constexpr int kRoundsTrusted = 10;
    // The last three probes, their distances, and that at `high_`.
    Row x0{}, x1{}, x2{}, d0{}, d1{}, d2{}, overshoot{};
    LaneSet open = 0, abrupt = 0;
    by_clock_ = 0;
    for (int u = 0; u < b.used; ++u) {
      if (!any_in(found_, u)) continue;
      const Mask found = mask_of(found_, u);
      for (int k = 0; k < count_; ++k) leads_[k].scale[u] = V{};
      const Verdict at_high = judge(u, found, [&](int k) { return leads_[k].high[u]; });
      overshoot[u] = d2[u] = at_high.distance;
      d1[u] = judge(u, from_bits(0), [&](int k) { return leads_[k].low[u]; }).distance;
      x1[u] = low_.x[u];
      x2[u] = high_.x[u];
      open |= lanes_of(found & !at_high.there, u);
    }
    for (int round = 0; open; ++round) {
      for (int u = 0; u < b.used; ++u) {
        if (!any_in(open, u)) continue;
        const V far = x2[u] - x0[u], near = x2[u] - x1[u];
        V above = near * d2[u], below = d1[u] - d2[u];
        if (round) {
          const V bent = fma(far * below, d0[u], near * (d2[u] - d0[u]) * d1[u]);
          const Mask fits = less(0.0, abs(bent)) & is_finite(bent);
          above = select(fits, above * far * (d0[u] - d1[u]), above);
          below = select(fits, bent, below);
        }
        const bool trusted = round < kRoundsTrusted || round % 2;
        const Mask room = aim(b, u, trusted ? x2[u] + above / below : broadcast(kNaN));
        open &= ~lanes_of(!room, u);
      }
      if (!open) break;
      watch_.look(b, probe_, open, probed_.get());
      for (int u = 0; u < b.used; ++u) {
        if (!any_in(open, u)) continue;
        const Mask lanes = mask_of(open, u);
        const auto [distance, passed, there] =
            judge(u, lanes, [&](int k) { return probed_[k][u]; });
        high_.set(u, passed | there, probe_.x[u], probe_.t[u]);
        low_.set(u, lanes & !passed, probe_.x[u], probe_.t[u]);
        overshoot[u] = select(passed | there, distance, overshoot[u]);
        x0[u] = x1[u];
        d0[u] = d1[u];
        x1[u] = x2[u];
        d1[u] = d2[u];
        x2[u] = probe_.x[u];
        d2[u] = distance;
        open &= ~lanes_of(there, u);
      }
    }
    for (int u = 0; u < b.used; ++u) {
      abrupt |= lanes_of(less(overshoot[u], -1.0), u);
    }
    return abrupt & found_;
  }

  // Sets the probe strictly inside the bracket, near x. Returns the lanes that have room for it.
  KERMACK_INLINE Mask aim(const Block& b, int u, V x) {
    const V low = low_.x[u], high = high_.x[u], h = b.step.h[u], slack = 1e-3 * (high - low);
    x = select(less(low - slack, x) & less(x, high + slack), x, 0.5 * (low + high));
    probe_.x[u] = min(max(x, low + kEpsilon), high - kEpsilon);
    probe_.t[u] = time_at(b, u, probe_.x[u]);
    const Mask clock = mask_of(by_clock_, u), room = less(2 * kEpsilon, high - low);
    if (!any(clock)) return room;
    const V next = low_.t[u] + tick(low_.t[u], h);
    const V t = max(min(fma(x, h, b.t[u]), high_.t[u] - tick(high_.t[u], h)), next);
    probe_.set(u, clock, (t - b.t[u]) / h, t);
    return (clock & less(next, high_.t[u])) | (room & !clock);
  }

  const std::uint8_t* const traits_;
  const int count_, idle_row_;
  const double finest_;  // a step this short is not made shorter to follow a value
  Watch<kTerms> watch_;
  Buffer<Row> samples_, probed_;
  Buffer<Lead> leads_;
  Points low_{}, high_{}, probe_{};
  Row doubt_{};
  LaneSet found_ = 0, by_clock_ = 0;
};

}  // namespace kermack::KERMACK_ISA
