// The working memory of up to kLanes stochastic runs, and tapes that are run on it.
#pragma once

#include "kernels/tape.hpp"
#include "stochastic/chain.hpp"
#include "stochastic/random.hpp"

namespace kermack::KERMACK_ISA {

// Over a row's vectors, as a tree, so that few of the comparisons wait on one another.
template <int kCount>
KERMACK_INLINE V least_of(const Row& row, int first = 0) {
  if constexpr (kCount == 1)
    return row[first];
  else
    return min(least_of<kCount / 2>(row, first), least_of<kCount / 2>(row, first + kCount / 2));
}

template <int kCount>
KERMACK_INLINE V greatest_of(const Row& row, int first = 0) {
  if constexpr (kCount == 1)
    return row[first];
  else
    return max(greatest_of<kCount / 2>(row, first),
               greatest_of<kCount / 2>(row, first + kCount / 2));
}

// One row for each thing that a run carries from step to step, besides its states and totals.
struct Diary {
  Row member;
  Row stop;      // the next change of a schedule, pulse or end, which no step may cross
  Row steps;     // taken so far
  Row review;    // the step count at which the driver looks at the run again
  Row h;         // the length of the next window or leap, or 0 if none has been tried
  Row notes[3];  // the recorder's
  Streams streams;
};

class Runs {
  static constexpr int kDiaryRows = sizeof(Diary) / sizeof(Row);

 public:
  explicit Runs(const Ensemble& task)
      : n(task.chain.states),
        parameter_count(task.chain.parameters),
        own_rows_(kDiaryRows + task.chain.triggers.count + task.job.total_count + 1 + n + 1),
        rows_(own_rows_ + parameter_count),
        run(*reinterpret_cast<Diary*>(rows_.get())),
        truths(rows_.get() + kDiaryRows),
        totals(truths + task.chain.triggers.count),
        window(totals + task.job.total_count),
        y(window + 1),
        t(y[n]),
        parameters(y + n + 1) {
    for (int lane = 0; lane < kLanes; ++lane) vacate(lane);
  }

  void copy_run(int lane, const Runs& from, int from_lane) {
    Row* const to = rows_.get();
    const Row* const source = from.rows_.get();
#pragma GCC unroll 4
    for (Index row = 0, count = own_rows_; row < count; ++row)
      to[row].lane(lane) = source[row].lane(from_lane);
    bool differs = false;
    for (int i = 0; i < parameter_count; ++i) {
      differs |= parameters[i].lane(lane) != from.parameters[i].lane(from_lane);
      parameters[i].lane(lane) = from.parameters[i].lane(from_lane);
    }
    edition += differs;
    live |= only(lane);
    idle.lane(lane) = 0;
  }

  // Vector code goes on working in the lane, but finds no time for an event.
  void vacate(int lane) {
    run.stop.lane(lane) = -kInfinity;
    target.lane(lane) = idle.lane(lane) = kInfinity;
    live &= ~only(lane);
    leaving &= ~only(lane);
  }

  Index member(int lane) const { return static_cast<Index>(run.member.lane(lane)); }

  // The vectors in use. Where there is only one, the compiler can drop the loops over them.
  int used() const { return kVectors == 1 ? 1 : used_; }
  void use_lanes(int count) { used_ = vectors_for(count); }

  const int n, parameter_count;
  LaneSet live = 0;
  LaneSet leaving = 0;  // runs that wait to go from single events to leaps, or back
  Index edition = 0;    // of the parameters

  Row idle{};    // 0 in a live lane, and else infinity
  Row t_new{};   // where the step ends
  Row target{};  // the first flow whose running sum of rates passes this has an event there

 private:
  int used_ = 0;
  const Index own_rows_;
  Buffer<Row> rows_;

 public:
  Diary& run;
  Row* const truths;  // of the triggers' conditions, when last read
  Row* const totals;  // since the last output
  Row* const window;  // its end, and then y and t
  Row* const y;
  Row& t;
  Row* const parameters;
};

// A tape, with its results and what it derives from a block's parameters.
class Formulas {
 public:
  Formulas(const TapeView& view, const Runs& runs)
      : cost(view.body_count + 1),
        runs_(runs),
        tape_(view),
        fixed_(view.rows[kFixed]),
        results_(view.rows[kOutput]) {}

  Row* evaluate(const Row* input) {
    if (edition_ != runs_.edition) renew();
    tape_.run(input, fixed_.get(), results_.get(), runs_.used());
    return results_.get();
  }

  Row* results() const { return results_.get(); }
  bool uses_time() const { return tape_.uses_last_input; }

  const Index cost;

 private:
  void renew() {
    for (int i = 0; i < runs_.parameter_count; ++i) fixed_[i] = runs_.parameters[i];
    tape_.setup(fixed_.get(), kVectors);
    edition_ = runs_.edition;
  }

  const Runs& runs_;
  Tape tape_;
  Buffer<Row> fixed_, results_;
  Index edition_ = -1;
};

// How runs pass through a step in which their states change.
class Path {
 public:
  // Moves the lane's states, and its tallies, on to a time inside the step.
  virtual void reach(int lane, double time) = 0;
  // Smoothed states at the times in point[n].
  virtual void interpolate(Row* point) const = 0;

 protected:
  ~Path() = default;
};

}  // namespace kermack::KERMACK_ISA
