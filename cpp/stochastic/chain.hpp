// A model as a Markov chain, and a batch of its runs. Like engine.hpp, this is only plain structs.
#pragma once

#include "engine.hpp"

namespace kermack {

// What one event of a flow adds to a state. For a `when`, only the state matters.
struct Change {
  int state;
  double amount;
};

// Flows and then `when` lines own consecutive changes. A failure names one of these as its state.
struct Flow {
  int first, last;
  int first_tally, last_tally;
};

struct Trigger {
  int first, last;
};

enum CountTrait : std::uint8_t { kCounted = 1, kRead = 2 };

// Each tape's fixed inputs are the parameters. A point is the states and then time.
struct Chain {
  int states, parameters;
  List<Flow> flows;
  List<Trigger> triggers;
  const Change* changes;
  const Change* tallies;       // of totals that count events, such as incidence
  const std::uint8_t* traits;  // for each state
  // What a summary reads, counted through the states and then the results of `rates`; or -1.
  int watched, infected;

  // A point to each flow's rate and each trigger's condition; for a summary, also to what it reads.
  const TapeView* rates;
  // A point to the value of each trigger's changes.
  const TapeView* assignments;
  // A point to the totals' rates, and perhaps to what is watched. Null if all are tallies.
  const TapeView* totals;
  // The end of a window of time and the point at its start, to whether a condition may change in
  // it, a bound above the sum of the rates, and one below each. Null if time is not used.
  const TapeView* window;
  // The lowest and the highest point of a box, to whether a condition may change in it, and each
  // rate's lower and upper bound. Null if there are to be no leaps.
  const TapeView* box;
};

struct LeapRules {
  double few;          // a count below this many events changes by one event at a time
  double change;       // the most by which a rate may vary in a leap, as a share of itself
  double worthwhile;   // the fewest events that a leap must be expected to hold
  double first_delay;  // the fewest single steps between two tries at leaping
};

struct Ensemble {
  // Its batch has a last axis of runs. Of its kernel, method and tolerances, nothing is used.
  Job job;
  Chain chain;
  LeapRules leaps;
  std::uint64_t key[3];
  Field streams;  // a number for each member, which with the key and the run's own picks a stream
  bool give_up;   // at the first run that uses up its steps
  double* extinction_time;
};

}  // namespace kermack
