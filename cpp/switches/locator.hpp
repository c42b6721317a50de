// A stepper that ends another's step where a surface's value first leaves the range of its mode.
//
// It rewrites the step as a shorter one along the same interpolant, so no recorder sees the rest.
#pragma once

#include "methods/stepper.hpp"

namespace kermack::KERMACK_ISA {

struct Cuts {
  LaneSet lanes;
  LaneSet abrupt;  // a value jumped over its level, as at a pole

  Cuts among(LaneSet chosen) const { return {lanes & chosen, abrupt & chosen}; }
};

class Locator : public Stepper {
 public:
  using Stepper::Stepper;

  // It owns the stepper from then on.
  static Locator* around(Stepper* stepper, const Job& job, Kernel& kernel, Pacer& pacer);

  // `attempt` has done it already.
  void count_gains(Block&, int) final {}

  // Of the last attempt.
  Cuts cuts{};
  Row tried{};  // the steps' lengths before they were cut
};

}  // namespace kermack::KERMACK_ISA
