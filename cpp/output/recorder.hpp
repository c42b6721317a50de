// A recorder turns accepted steps into results. It never changes which steps are taken.
// What it must remember about a run goes in the ledger's notes, which move with the run.
#pragma once

#include "methods/stepper.hpp"

namespace kermack::KERMACK_ISA {

class Recorder {
 public:
  virtual ~Recorder() = default;
  // The block's first `count` lanes hold new runs.
  virtual void start(Block& block, int count) = 0;
  // These lanes are about to move from (y, t) to (y_new, t_new).
  virtual void record(Block& block, LaneSet accepted) = 0;
  // The run has ended at (y, t), or failed there.
  virtual void finish(Block& block, int lane, bool ok) = 0;
  // No more steps will come.
  virtual void flush() {}
};

inline void clear_totals(const Block& b, int count) {
  for (int total = 0; total < count; ++total) {
    for (int u = 0; u < b.used; ++u) b.totals[total][u] = V{};
  }
}

inline void add_gains(const Block& b, int count, LaneSet accepted) {
  for (int total = 0; total < count; ++total) {
    for (int u = 0; u < b.used; ++u)
      b.totals[total][u] += select(mask_of(accepted, u), b.gains[total][u], 0.0);
  }
}

inline void write_state(const Block& b, int lane, bool ok, double* out) {
  for (int i = 0; i < b.n; ++i) out[i] = ok ? b.y[i].lane(lane) : kNaN;
}

}  // namespace kermack::KERMACK_ISA
