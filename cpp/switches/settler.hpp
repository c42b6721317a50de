// Brings the modes in line with the states at one instant, and fires the `when` lines.
//
// It goes round until nothing changes. In a round, a lane does the first of these that applies:
//   1. A value that has jumped, or is a clock's, gets the mode that it says.
//   2. The conditions that have turned true fire, in the order of their lines.
//   3. The run slides along a surface that it has just crossed, if the rates turn it straight back.
//   4. A surface that cannot hold the run lets go of it.
//   5. A value at the edge of its range and heading out gets the next mode.
// The rate of a swinging value ceases to stand in for it before all these, and begins to after
// them.
#pragma once

#include "driver/tolerance.hpp"
#include "switches/locator.hpp"
#include "switches/responses.hpp"
#include "switches/slider.hpp"

namespace kermack::KERMACK_ISA {

class Settler {
 public:
  Settler(const Job& job, Host& host, Pacer& pacer);

  // These two return the lanes that have failed.
  LaneSet start(Block& b, LaneSet lanes);
  LaneSet settle(Block& b, LaneSet lanes, Cuts cuts);

  // Before anything else changes the states or parameters of lanes that are then settled.
  void mark(const Block& b);

  // The status is kOk if the lane has not failed here.
  Fault fault(const Block& b, int lane) const;
  void name_causes(const Block& b, int lane, Failure& failure) const;

 private:
  // For each surface, while one instant is settled.
  struct Track {
    Row value;  // in the round before
    Row came;   // the way in which it has been crossed, 1 or -1; or 0
    LaneSet reset, touched;
  };

  LaneSet go_round(Block& b, LaneSet lanes);
  LaneSet follow_jumps(Block& b, LaneSet lanes);
  LaneSet note_nearness(Block& b, LaneSet lanes, bool near);
  LaneSet fire(Block& b, LaneSet lanes);
  void assign(Block& b, int when, const Row* values, LaneSet lanes);
  LaneSet let_go(Block& b, LaneSet lanes);
  LaneSet cross(Block& b, LaneSet lanes, LaneSet sliding, bool only_to_slide);
  bool waits(int surface) const;
  const Row* paces(const Block& b);
  void count_cuts(Block& b, LaneSet lanes);
  void blame(Block& b, LaneSet lanes, int cause);
  void fail(Block& b, int lane, Status status, int state);

  Row& note(const Block& b, int index) const { return b.parameters[spec_.note_row + index]; }

  const Job& job_;
  const SwitchSpec& spec_;
  Host& host_;
  Pacer& pacer_;
  const int count_, most_rounds_, window_;
  const double first_step_, near_;
  Evaluator gauges_, rates_, assignments_;
  Owned<Slider> slider_;
  Owned<Responses> responses_;  // null for a kernel without any
  Buffer<Track> tracks_;
  Buffer<LaneSet> due_;                               // for each `when`
  const Row *readings_ = nullptr, *paces_ = nullptr;  // from `gauges_` and `rates_`
  bool marked_ = false;
  int round_ = 0;
  LaneSet failed_ = 0, changed_ = 0, suspect_ = 0;
  LaneSet stirred_ = 0;  // whose rates may have changed since they were last looked at
};

}  // namespace kermack::KERMACK_ISA
