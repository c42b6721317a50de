// The rates of a run that slides along surfaces: the blend of the sides' rates that keeps it on
// them (Filippov, Differential Equations with Discontinuous Righthand Sides, 1988).
//
// With k surfaces it blends k + 1 sides: that of the present modes, and then those reached by
// crossing one more surface at a time, the one with the largest share first. So the weights are
// never negative, and the rates do not jump when a surface is joined or left.
#pragma once

#include "driver/pacer.hpp"
#include "switches/formula.hpp"

namespace kermack::KERMACK_ISA {

class Slider {
 public:
  Slider(const KernelSpec& kernel, Pacer& pacer);

  // Null for a kernel that cannot slide.
  static Slider* make(const KernelSpec& kernel, Pacer& pacer) {
    return kernel.switches && kernel.switches->sides.tape ? new Slider(kernel, pacer) : nullptr;
  }

  // Takes the parameters for later calls of `blend`. Returns the lanes that slide.
  LaneSet bind(const Row* parameters, int used);
  void blend(const Row* point);

  // After `blend`, for the lanes that slide. A share is that of the side across the surface; it is
  // outside [0, 1] if the surface cannot hold the run.
  const Row& share(int surface) const { return shares_[surface]; }
  const Row& rate_of_value(int surface) const { return blended_[outputs_ + surface]; }

  // Replace what the kernel gave, in the lanes that slide.
  void correct_rates(const Row* point, const Row* parameters, Row* out, int used) {
    correct(point, parameters, out, outputs_, used);
  }
  void correct(const Row* point, const Row* parameters, Row* out, int rows, int used);
  void correct_jacobian(const Row* point, const Row* parameters, V* out, int used);

 private:
  Row* side(int index) const { return sides_->get() + Index{index} * width_; }
  Mask slides(int surface, int u) const { return differs(slides_[surface][u], 0.0); }
  void evaluate_sides(const Row* point);
  void solve(int u, bool for_responses = false);
  bool reorder(int u);
  void add_up(int u);
  void add_responses(int u);

  const KernelSpec& kernel_;
  const SwitchSpec& spec_;
  Pacer& pacer_;
  const int states_, outputs_, width_;
  Evaluator formula_;
  Buffer<Row> ranks_, shares_, blended_, shifted_, difference_;
  Buffer<int> active_;  // the surfaces along which any lane slides
  // These grow with the number of sides.
  Owned<Buffer<Row>> sides_, weights_;
  Owned<Buffer<V>> matrix_;
  int room_ = 0;

  const Row *modes_ = nullptr, *slides_ = nullptr;
  Row* side_modes_ = nullptr;
  Row count_{}, loose_{};  // of each lane's surfaces, and of those that the last order did not hold
  int used_ = 0, active_count_ = 0, most_ = 0;
};

}  // namespace kermack::KERMACK_ISA
