// A model's switches and `when` lines, as plain data for every instruction set.
//
// Each comparison or floor that can change during a step has a surface: a level that some value
// passes. The kernel does not make the comparison. It reads the surface's mode, a parameter that
// stays the same through a step, so the rates are smooth. A step that leaves a mode's range is cut
// short there (locator.cpp), and the modes are then settled anew (settler.cpp).
#pragma once

#include "engine.hpp"

namespace kermack {

// A floor's mode is its result. A comparison's is one of these, for the difference of its sides.
constexpr double kBelow = -1, kOn = -0.5, kAbove = 0;

enum SurfaceTrait : std::uint8_t {
  kFloor = 1,
  kThreeWay = 2,  // zero is kOn; otherwise it is kAbove
  kClock = 4,     // no state moves the value, so the mode is exactly what it says
  kCurved = 8,    // the value is not linear in the states and time
  kSlides = 16,   // the rates depend on the mode
};

// A tape from the states and time. Its fixed inputs are these rows of the parameters.
struct Formula {
  const TapeView* tape;
  List<int> parameters;
};

struct When {
  int first_value;    // among the outputs of `assignments`
  List<int> targets;  // states
  List<int> resets;   // surfaces whose value it sets afresh, even to what it was
  List<int> reads;    // surfaces in its condition
};

// What a run remembers besides its modes, in rows after those of `SwitchSpec::truth_row`.
enum SwitchNote {
  kDelay,  // see responses.hpp; an assignment may read it
  kCuts,   // steps cut short since the time in kCutsSince
  kCutsSince,
  kIdleCut,  // the time of the last cut if it changed nothing, or NaN
  kFaultStatus,
  kFaultState,
  kFirstCause,  // the latest few to change before a failure: a `when`, or a surface after those
  kSwitchNotes = kFirstCause + kMostCauses
};

struct SwitchSpec {
  List<std::uint8_t> surfaces;  // their traits
  List<When> whens;
  // Surfaces whose mode acts only on the rate of their value's rate. A run swings about one ever
  // faster and closer. So while it is near, the value's rate stands in for the value; if that turns
  // round still near, the run can slide. The tapes read whether it is near from a row of truth.
  int swinging;
  List<int> watched, moving;  // the states that the surfaces read, and those that have a rate
  // Rows of the parameters. There is a mode for each surface, and a slide: the way to the mode
  // across the surface, 1 or -1, while the run slides along it. Each `when` has its last truth.
  int mode_row, slide_row, truth_row, note_row;

  // Their outputs, in groups with a row for each surface. Noise is what rounding could explain.
  Formula values;       // values
  Formula gauges;       // values, their noise; conditions; each swing's share of its size
  Formula rates;        // rates of the values, their noise
  Formula sides;        // the kernel's outputs; rates of the values. It reads the modes first.
                        // With responses, those of the values and of their rates follow.
  Formula assignments;  // what each `when` gives each of its targets
};

}  // namespace kermack
