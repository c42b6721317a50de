// Ends steps where a min, max or abs changes branch. A step across such a kink has a low order, and
// its error estimate can be small by chance while the step is far off.
#pragma once

#include "driver/controller.hpp"
#include "kernels/tape.hpp"

namespace kermack::KERMACK_ISA {

class KinkFinder {
 public:
  explicit KinkFinder(const Job& job)
      : spec_(job.kernel),
        count_(spec_.kinks->rows[kOutput]),
        tape_(*spec_.kinks),
        fixed_(spec_.kinks->rows[kFixed]),
        before_(count_),
        after_(count_),
        near_(0.1 * __builtin_fmin(job.rtol, 1e-6)) {}

  // After an attempt: the lanes that crossed a kink, which must try again.
  LaneSet find(const Block& b) {
    for (int i = 0; i < spec_.parameters; ++i) fixed_[i] = b.parameters[i];
    tape_.setup(fixed_.get(), b.used);
    tape_.run(b.y, fixed_.get(), before_.get(), b.used);
    tape_.run(b.y_new, fixed_.get(), after_.get(), b.used);
    LaneSet crossed = 0;
    for (int u = 0; u < b.used; ++u) {
      const V h = b.step.h[u], tick = shortest_step(b.t_new[u]);
      const V at_start = max(4 * tick / h, near_);
      V share = broadcast(1.0);
      for (int k = 0; k < count_; ++k) {
        const V secant = before_[k][u] / (before_[k][u] - after_[k][u]);
        share = select(less(at_start, secant), min(secant, share), share);
      }
      crossed |= lanes_of(less(share, 1.0), u);
      // Aim just short. The secant may keep falling on one side, so a second try moves twice as
      // far.
      share = select(less(b.run.memory[u], 0.0) & less(0.5, share), share * share, share);
      aim_[u] = h * share * (1 - 0.5 * near_) - tick;
    }
    return crossed;
  }

  // After the controller has had its say.
  void shorten(Block& b, LaneSet crossed) const {
    for_each_lane(crossed, [&](int lane) { b.run.h.lane(lane) = aim_.lane(lane); });
  }

 private:
  const KernelSpec& spec_;
  const int count_;
  Tape tape_;
  Buffer<Row> fixed_, before_, after_;
  Row aim_{};
  const double near_;  // a kink within this share of a step's start does no harm
};

}  // namespace kermack::KERMACK_ISA
