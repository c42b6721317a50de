// Turns a block's steps into trajectories or summaries. It never changes what a run does.
//
// An output is written when a run moves past its time, and so shows all that happened there.
#pragma once

#include "stochastic/integrals.hpp"

namespace kermack::KERMACK_ISA {

class Scribe {
  // For a trajectory, the next output and its time; for a summary, the rest.
  enum Note { kDue, kCursor, kPeak = 0, kPeakTime, kExtinctSince };

 public:
  Scribe(const Ensemble& task, Runs& runs, Pacer& pacer)
      : summarizes(task.job.output == Output::kSummary),
        task_(task),
        job_(task.job),
        b_(runs),
        pacer_(pacer),
        last_(job_.time_count - 1),
        integrals_(task.chain.totals ? new Integrals(task, runs, pacer) : nullptr) {}

  static void start(const Job& job, Runs& fresh) {
    Row* const notes = fresh.run.notes;
    for (int u = 0; u < fresh.used(); ++u) {
      if (job.output == Output::kSummary) {
        notes[kPeak][u] = broadcast(-kInfinity);
        notes[kPeakTime][u] = broadcast(kNaN);
        notes[kExtinctSince][u] = broadcast(kInfinity);
      } else {
        notes[kDue][u] = broadcast(job.times[0]);
        notes[kCursor][u] = V{};
      }
    }
  }

  // `values` are the results of the chain's rates, at the block's (y, t).
  KERMACK_INLINE void observe(const Row* values, int used) {
    if (!summarizes) return;
    const Row &watched = find(task_.chain.watched, b_.y, values),
              &infected = find(task_.chain.infected, b_.y, values), &t = b_.t;
    Row* const notes = b_.run.notes;
    for (int u = 0; u < used; ++u) {
      const V peak = notes[kPeak][u], value = watched[u];
      notes[kPeakTime][u] = select(less(peak, value), t[u], notes[kPeakTime][u]);
      notes[kPeak][u] = max(value, peak);
    }
    Row& since = notes[kExtinctSince];
    if (used == kVectors &&
        all(less(0.0, least_of<kVectors>(infected)) & equal(least_of<kVectors>(since), kInfinity)))
      return;
    for (int u = 0; u < used; ++u)
      since[u] = select(less(0.0, infected[u]), kInfinity, min(since[u], t[u]));
  }

  // The same at a point inside a leap.
  void glimpse(LaneSet lanes, const Row* point, const Row* values) {
    for (int u = 0; summarizes && u < b_.used(); ++u)
      offer(u, mask_of(lanes, u), find(task_.chain.watched, point, values)[u], point[b_.n][u]);
  }

  // These lanes are about to move from t to t_new. Without a path, their states stay on the way.
  KERMACK_INLINE void pass(LaneSet lanes, int used, Path* path = nullptr) {
    if (integrals_) return pass_with_totals(lanes, path);
    for_each_lane(lanes & due(used), [&](int lane) { write_outputs(lane, path); });
  }

  // The time up to which each lane may move unseen, with no stop on the way.
  KERMACK_INLINE V horizon(int u) const {
    if (integrals_) return b_.t[u];
    return summarizes ? b_.run.stop[u] : min(b_.run.notes[kDue][u], b_.run.stop[u]);
  }

  // The run has ended at (y, t), or failed there.
  void finish(int lane, bool ok) {
    if (summarizes) return summarize(lane, ok);
    for (Index at = cursor(lane); at <= last_; ++at) write(lane, at, ok);
  }

  const bool summarizes;

 private:
  KERMACK_INLINE const Row& find(int row, const Row* states, const Row* values) const {
    return row < b_.n ? states[row] : values[row - b_.n];
  }

  KERMACK_INLINE LaneSet due(int used) const {
    LaneSet lanes = 0;
    for (int u = 0; !summarizes && u < used; ++u)
      lanes |= lanes_of(less(b_.run.notes[kDue][u], b_.t_new[u]), u);
    return lanes;
  }

  void pass_with_totals(LaneSet lanes, Path* path) {
    const auto watch = [this](int u, Mask chosen, V value, V time) {
      offer(u, chosen, value, time);
    };
    integrals_->begin(path);
    for (bool more = true; more;) {
      const LaneSet writing = lanes & due(b_.used());
      more = writing;
      integrals_->extend(more ? writing : lanes, more ? b_.run.notes[kDue] : b_.t_new, watch);
      for_each_lane(writing, [&](int lane) { write_next(lane, path); });
    }
  }

  void write_outputs(int lane, Path* path) {
    while (b_.run.notes[kDue].lane(lane) < b_.t_new.lane(lane)) write_next(lane, path);
  }

  // No step passes the last time, so there is always a next one.
  KERMACK_INLINE void write_next(int lane, Path* path) {
    const Index at = cursor(lane);
    if (path) path->reach(lane, job_.times[at]);
    write(lane, at, true);
    b_.run.notes[kCursor].lane(lane) = static_cast<double>(at + 1);
    b_.run.notes[kDue].lane(lane) = job_.times[at + 1];
    pacer_.spend(b_.n);
  }

  Index cursor(int lane) const { return static_cast<Index>(b_.run.notes[kCursor].lane(lane)); }

  KERMACK_INLINE void write(int lane, Index at, bool ok) {
    const Index member = b_.member(lane);
    write_state(lane, ok, job_.states + (member * job_.time_count + at) * b_.n);
    for (int k = 0; at && k < job_.total_count; ++k) {
      double& total = b_.totals[k].lane(lane);
      job_.totals[(k * job_.batch.size + member) * last_ + at - 1] = ok ? total : kNaN;
      total = 0;
    }
  }

  KERMACK_INLINE void write_state(int lane, bool ok, double* out) const {
    for (int i = 0; i < b_.n; ++i) out[i] = ok ? b_.y[i].lane(lane) : kNaN;
  }

  void summarize(int lane, bool ok) {
    const Index member = b_.member(lane);
    const auto note = [&](Note which) { return ok ? b_.run.notes[which].lane(lane) : kNaN; };
    write_state(lane, ok, job_.states + member * b_.n);
    for (int k = 0; k < job_.total_count; ++k)
      job_.totals[k * job_.batch.size + member] = ok ? b_.totals[k].lane(lane) : kNaN;
    job_.peak[member] = note(kPeak);
    job_.peak_time[member] = note(kPeakTime);
    task_.extinction_time[member] = note(kExtinctSince) < kInfinity ? note(kExtinctSince) : kNaN;
  }

  void offer(int u, Mask chosen, V value, V time) {
    Row* const notes = b_.run.notes;
    const Mask higher = chosen & less(notes[kPeak][u], value);
    notes[kPeak][u] = select(higher, value, notes[kPeak][u]);
    notes[kPeakTime][u] = select(higher, time, notes[kPeakTime][u]);
  }

  const Ensemble& task_;
  const Job& job_;
  Runs& b_;
  Pacer& pacer_;
  const Index last_;
  Owned<Integrals> integrals_;
};

}  // namespace kermack::KERMACK_ISA
