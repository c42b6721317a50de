// The surfaces' values along a step's interpolant, and the ranges that they must keep to.
// Along a surface on which a lane slides, the value is the share of the other side.
#pragma once

#include "output/interpolant.hpp"
#include "switches/slider.hpp"

namespace kermack::KERMACK_ISA {

// Points within each lane's step.
struct Points {
  Row x, t;  // the share of the step, and the time

  KERMACK_INLINE void set(int u, Mask lanes, V share, V time) {
    x[u] = select(lanes, share, x[u]);
    t[u] = select(lanes, time, t[u]);
  }
};

struct Limits {
  Row lower, upper;
  Row noise;  // by which both are widened; none on a clock's surface
  Row mode;   // NaN where the value is, and must stay so

  KERMACK_INLINE Mask passed(V value, int u) const {
    const Mask inside = at_most(lower[u], value) & at_most(value, upper[u]);
    const Mask was_number = equal(mode[u], mode[u]);
    return (inside & !was_number) | (was_number & !inside);
  }
};

template <int kTerms>
class Watch {
 public:
  Watch(const KernelSpec& kernel, Pacer& pacer)
      : spec_(*kernel.switches),
        count_(spec_.surfaces.count),
        values_(spec_.values),
        gauges_(spec_.gauges),
        slider_(Slider::make(kernel, pacer)),
        point_(kernel.states + 1),
        limits_(count_) {}

  // Gives the values at the step's two ends, and sets the limits.
  void begin(const Block& b, const Row* dense, Row* first, Row* last) {
    dense_ = dense;
    sliding_ = slider_ ? slider_->bind(b.parameters, b.used) : 0;
    values_.bind(b.parameters, b.used);
    gauges_.bind(b.parameters, b.used);
    Row* const readings = gauges_.run(b.y, b.used);
    put_shares(b, b.y, readings);
    values_.run(b.y_new, last, b.used);
    put_shares(b, b.y_new, last);
    for (int k = 0; k < count_; ++k) {
      for (int u = 0; u < b.used; ++u) {
        const V value = first[k][u] = readings[k][u];
        const V noise = fma(kRounding, abs(last[k][u] - value), readings[count_ + k][u]);
        set_limits(b, k, u, value, noise);
      }
    }
  }

  // The values of other lanes than these may be wrong.
  void look(const Block& b, const Points& at, LaneSet lanes, Row* values) {
    for (int w = 0, count = sliding_ ? b.n : spec_.watched.count; w < count; ++w) {
      const int i = sliding_ ? w : spec_.watched.items[w];
      for (int u = 0; u < b.used; ++u) {
        if (!any_in(lanes, u)) continue;
        point_[i][u] = b.y[i][u] + interpolated_change<kTerms>(at.x[u], [&](int term) {
                         return dense_[term * b.stride + i][u];
                       });
      }
    }
    for (int u = 0; u < b.used; ++u) point_[b.n][u] = at.t[u];
    values_.run(point_.get(), values, b.used);
    put_shares(b, point_.get(), values);
  }

  const Limits& limits(int surface) const { return limits_[surface]; }

  // Whether the value may change faster than the states do.
  Mask curved(const Block& b, int k, int u) const {
    return spec_.surfaces.items[k] & kCurved ? !from_bits(0) : slides(b, k, u);
  }

 private:
  static constexpr double kRounding = 16 * kEpsilon, kShareNoise = 1e-10, kLeastNumber = 0x1p-1022;

  Mask slides(const Block& b, int k, int u) const {
    return differs(b.parameters[spec_.slide_row + k][u], 0.0);
  }

  void put_shares(const Block& b, const Row* point, Row* values) {
    if (!sliding_) return;
    slider_->blend(point);
    for (int k = 0; k < count_; ++k) {
      for (int u = 0; u < b.used; ++u)
        values[k][u] = select(slides(b, k, u), slider_->share(k)[u], values[k][u]);
    }
  }

  KERMACK_INLINE void set_limits(const Block& b, int k, int u, V first, V noise) {
    const int traits = spec_.surfaces.items[k];
    const V mode = b.parameters[spec_.mode_row + k][u];
    V lower = mode, upper = mode + 1;
    if (!(traits & kFloor)) {
      lower = select(equal(mode, kBelow), -kInfinity, 0.0);
      upper = select(equal(mode, kAbove), kInfinity, 0.0);
    }
    if (traits & kClock) {
      // The limits are the last numbers that still have this mode.
      noise = V{};
      if (traits & kFloor) {
        upper -= max(abs(upper) * (0.6 * kEpsilon), kLeastNumber);
      } else {
        upper = select(equal(mode, kBelow), -kLeastNumber, max(first, upper));
        if (traits & kThreeWay)
          lower = select(equal(mode, kAbove), kLeastNumber, min(first, lower));
      }
    } else {
      const Mask sliding = slides(b, k, u);
      noise = select(sliding, kShareNoise, select(is_finite(noise), noise, 0.0));
      // A run that has just turned back or ceased to slide may start a little outside.
      lower = min(first, select(sliding, 0.0, lower)) - noise;
      upper = max(first, select(sliding, 1.0, upper)) + noise;
    }
    Limits& limits = limits_[k];
    const Mask number = equal(mode, mode) & equal(lower, lower) & equal(upper, upper);
    limits.lower[u] = select(number, lower, -kInfinity);
    limits.upper[u] = select(number, upper, kInfinity);
    limits.noise[u] = noise;
    limits.mode[u] = mode;
  }

  const SwitchSpec& spec_;
  const int count_;
  Evaluator values_, gauges_;
  Owned<Slider> slider_;
  Buffer<Row> point_;
  Buffer<Limits> limits_;
  const Row* dense_ = nullptr;
  LaneSet sliding_ = 0;
};

}  // namespace kermack::KERMACK_ISA
