// Carries the responses of a run (see KernelSpec) through an instant at which its modes change or
// `when` lines fire. A change in the parameters delays that instant, and so the responses jump.
//
// While the instant is settled they follow it: each has its rate times the delay added, which is
// taken off again at the end with the new rates. That is the saltation matrix (Aizerman and
// Gantmakher, 1958), whatever the assignments and modes do in between.
#pragma once

#include "driver/block.hpp"
#include "switches/slider.hpp"

namespace kermack::KERMACK_ISA {

class Responses {
 public:
  Responses(const KernelSpec& kernel, Pacer& pacer)
      : kernel_(kernel),
        spec_(*kernel.switches),
        count_(spec_.surfaces.count),
        formula_(spec_.sides),
        slider_(kernel, pacer),
        delays_(count_),
        crossed_(count_) {}

  void begin() {
    for (int k = 0; k < count_; ++k) crossed_[k] = 0;
  }

  // Before the surface's mode may change.
  void remember(const Block& b, int k) {
    for (int u = 0; u < b.used; ++u) {
      mode_[u] = b.parameters[spec_.mode_row + k][u];
      slide_[u] = b.parameters[spec_.slide_row + k][u];
    }
  }

  // Afterwards, for the lanes in which its value has moved across by itself.
  void cross(Block& b, int k, LaneSet lanes) {
    if (!lanes) return;
    exchange(b, k);
    end(b, lanes);
    const Row* const out = evaluate(b);
    for (int u = 0; u < b.used; ++u) {
      const V delay = -out[kernel_.outputs + count_ + k][u] / out[kernel_.outputs + k][u];
      delays_[k][u] =
          select(mask_of(lanes, u), select(is_finite(delay), delay, 0.0), delays_[k][u]);
    }
    crossed_[k] |= lanes;
    follow(b, out, delays_[k], lanes);
    exchange(b, k);
  }

  // Before a line fires. Surfaces that are crossed together may each have a delay of their own.
  void fire(Block& b, const When& when, LaneSet lanes) {
    for (int j = 0; j < when.reads.count; ++j) {
      const int k = when.reads.items[j];
      if (lanes & crossed_[k]) follow(b, evaluate(b), delays_[k], lanes & crossed_[k]);
    }
  }

  void end(Block& b, LaneSet lanes) {
    LaneSet delayed = 0;
    for (int u = 0; u < b.used; ++u) delayed |= lanes_of(differs(delay(b)[u], 0.0), u);
    if (lanes & delayed) follow(b, evaluate(b), Row{}, lanes & delayed);
  }

 private:
  Row& delay(const Block& b) const { return b.parameters[spec_.note_row + kDelay]; }

  void exchange(Block& b, int k) {
    for (int u = 0; u < b.used; ++u) {
      V &mode = b.parameters[spec_.mode_row + k][u], &slide = b.parameters[spec_.slide_row + k][u];
      const V other_mode = mode_[u], other_slide = slide_[u];
      mode_[u] = mode;
      slide_[u] = slide;
      mode = other_mode;
      slide = other_slide;
    }
  }

  // The outputs of `sides`, with the rates at which the run really moves.
  const Row* evaluate(const Block& b) {
    formula_.bind(b.parameters, b.used);
    Row* const out = formula_.run(b.y, b.used);
    slider_.correct(b.y, b.parameters, out, kernel_.outputs + count_, b.used);
    return out;
  }

  void follow(Block& b, const Row* rates, const Row& wanted, LaneSet lanes) {
    for (int u = 0; u < b.used; ++u) {
      const V more = select(mask_of(lanes, u), wanted[u] - delay(b)[u], 0.0);
      const Mask moves = differs(more, 0.0);
      for_each_response(kernel_, [&](int own, int response) {
        V& value = response < b.n ? b.y[response][u] : b.totals[response - b.n][u];
        value = select(moves, fma(rates[own][u], more, value), value);
      });
      delay(b)[u] = select(moves, wanted[u], delay(b)[u]);
    }
  }

  const KernelSpec& kernel_;
  const SwitchSpec& spec_;
  const int count_;
  Evaluator formula_;
  Slider slider_;
  Buffer<Row> delays_;  // of each surface, in the lanes that have crossed it at this instant
  Buffer<LaneSet> crossed_;
  Row mode_{}, slide_{};
};

}  // namespace kermack::KERMACK_ISA
