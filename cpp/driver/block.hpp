// The working memory of up to kLanes runs, each with its own time and step.
#pragma once

#include "kernels/kernel.hpp"

namespace kermack::KERMACK_ISA {

// One row for each thing that a run carries from step to step, besides its states.
struct Ledger {
  Row member;
  Row h;            // the step that the controller proposes
  Row stop;         // the next switch, pulse or end, which no step may cross
  Row steps;        // attempted so far
  Row memory;       // the controller's: negative after a rejection
  Row log2_rate;    // an explicit stepper's estimate of the fastest rate
  Row next_check;   // the step count at which to test for stiffness
  Row strikes;      // how many such tests in a row were positive
  Row wary_until;   // the end of a step that failed by far, and so may hold a steep change
  Row jumped_at;    // the time of the start, or of the last jump in a state or parameter
  Row lag;          // what t is short of, after steps that are too brief for it to show
  Row rescued_at;   // the `age` at which the step size last collapsed
  Row first_scale;  // the largest state at the start, or 1 if all were zero
  Row notes[2];     // the recorder's
};

// The same for what lasts only through one step.
struct Attempt {
  Row h;
  Row error;   // squared, with 1 at the tolerance
  Row log2_z;  // h times the fastest rate, as an explicit stepper saw it
};

// Why a run cannot go on, and the state to name or -1.
struct Fault {
  Status status;
  int state;
};

// A lone run reads several rows at once, which is slow across two lines of the cache.
constexpr Index aligned(Index rows) { return kLanes == 1 ? (rows + 7) / 8 * 8 : rows; }

class Block {
  static constexpr int kLedgerRows = sizeof(Ledger) / sizeof(Row);
  static constexpr int kAttemptRows = sizeof(Attempt) / sizeof(Row);

 public:
  // `workspace` is the number of groups of `stride` rows that the stepper needs after `slope`.
  Block(const Kernel& kernel, int workspace, Index most_runs = kLanes)
      : n(kernel.states),
        outputs(kernel.outputs),
        stride(aligned(outputs)),
        carried_rows_(aligned(kLedgerRows + outputs - n) + aligned(n) +
                      aligned(n + 1 + kernel.parameter_rows) + stride),
        row_count_(carried_rows_ + workspace * stride + outputs + 1 + kAttemptRows),
        rows_(row_count_, false),
        run(*reinterpret_cast<Ledger*>(rows_.get())),
        totals(rows_.get() + kLedgerRows),
        floor(rows_.get() + aligned(kLedgerRows + outputs - n)),
        y(floor + aligned(n)),
        t(y[n]),
        parameters(y + n + 1),
        slope(y + aligned(n + 1 + kernel.parameter_rows)),
        y_new(slope + (workspace + 1) * stride),
        t_new(y_new[n]),
        gains(y_new + n + 1),
        step(*reinterpret_cast<Attempt*>(gains + (outputs - n))) {
    // Clearing lanes that a lone run never uses would push its data out of the fastest cache.
    const int vectors = most_runs < kLanes ? vectors_for(static_cast<int>(most_runs)) : kVectors;
    for (Index row = 0; row < row_count_; ++row) {
      rows_[row][0] = V{};
      for (int u = 1; u < vectors; ++u) rows_[row][u] = V{};
    }
  }

  // Takes over a run, from a block of the same kernel.
  void copy_run(int lane, const Block& from, int from_lane) {
    Row* const to = rows_.get();
    const Row* const source = from.rows_.get();
#pragma GCC unroll 4
    for (Index row = 0, count = carried_rows_; row < count; ++row)
      to[row].lane(lane) = source[row].lane(from_lane);
  }

  Index member(int lane) const { return static_cast<Index>(run.member.lane(lane)); }

  // Group 0 is `slope`, and the stepper's workspace follows.
  Row* group(int index) const { return slope + index * stride; }

  const int n;
  const Index outputs;  // the rows of a group: one for each state, then each total
  const Index stride;   // from one group to the next
  int used = 0;         // vectors in use

 private:
  const Index carried_rows_, row_count_;
  Buffer<Row> rows_;

 public:
  Ledger& run;
  Row* const totals;  // the recorder's sums of `gains`
  Row* const floor;   // each state's absolute tolerance
  Row* const y;
  Row& t;
  Row* const parameters;
  Row* const slope;  // the kernel's output at (y, t)
  Row* const y_new;
  Row& t_new;
  Row* const gains;  // of each total, within the step
  Attempt& step;
};

}  // namespace kermack::KERMACK_ISA
