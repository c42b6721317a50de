// What every method does with its block of runs: read the rates, fire `when` lines, carry out one
// event in each lane, and see to the runs that stop or fail. A method decides where steps end.
#pragma once

#include "stochastic/scribe.hpp"
#include "stochastic/timetable.hpp"

namespace kermack::KERMACK_ISA {

class Course {
 public:
  Course(const Ensemble& task, Host& host, Pacer& pacer)
      : runs(task),
        task_(task),
        job_(task.job),
        chain_(task.chain),
        m_(chain_.flows.count),
        span_(end_time(job_) - job_.times[0]),
        pacer_(pacer),
        scribe_(task, runs, pacer),
        rates_(*chain_.rates, runs),
        sums_(m_),
        host_(host),
        assignments_(*chain_.assignments, runs),
        rose_(chain_.triggers.count),
        flow_changes_(chain_.flows.items[m_ - 1].last) {}
  virtual ~Course() = default;

  virtual void step() = 0;

  // These runs are at their end, where a pulse or the time itself may yet make a condition true.
  void conclude(LaneSet lanes) {
    read(lanes, runs.used());
    for_each_lane(lanes & runs.live, [&](int lane) { release(lane, Status::kOk); });
  }

  // `change` is the one to blame, if any.
  void release(int lane, Status status, int change = -1) {
    const Index member = runs.member(lane);
    job_.status[member] = status;
    if (job_.steps) job_.steps[member] = static_cast<Index>(runs.run.steps.lane(lane)) + uncounted_;
    scribe_.finish(lane, status == Status::kOk);
    runs.vacate(lane);
    pacer_.advance(job_.batch.size > 1);
    if (status == Status::kOk) return;
    host_.fail({member, status, runs.t.lane(lane), change});
    for (int i = 0; i < runs.n; ++i) runs.y[i].lane(lane) = 0;
    if (status == Status::kTooManySteps && task_.give_up) throw Cancelled{};
  }

  Runs runs;

 protected:
  // Evaluates the rates at (y, t), once all that these lanes' triggers do there is done.
  KERMACK_INLINE Row* read(LaneSet lanes, int used) {
    Row* const values = rates_.evaluate(runs.y);
    scribe_.observe(values, used);
    if (chain_.triggers.count) fire_triggers(lanes);
    return values;
  }

  // The running sums of the rates, of which the last is the total. Runs with a faulty rate fail.
  KERMACK_INLINE const Row& add_up(const Row* rates, int used) {
    Row* const sums = sums_.get();
    V sum[kVectors], least{}, spoilt{};
    // Adding zero drops the sign of -0.
    for (int u = 0; u < used; ++u) least = min(sums[0][u] = sum[u] = rates[0][u] + 0.0, least);
#pragma GCC unroll 1
    for (int j = 1, m = m_; j < m; ++j) {
      V lowest[2] = {least, least};
      for (int u = 0; u < used; ++u) {
        const V rate = rates[j][u];
        lowest[u % 2] = min(rate, lowest[u % 2]);
        sums[j][u] = sum[u] += rate;
      }
      least = min(lowest[0], lowest[1]);
    }
    for (int u = 0; u < used; ++u) spoilt += sum[u];
    if (any(less(least, 0.0) | !less(spoilt, kInfinity))) add_up_faulty(rates);
    return sums[m_ - 1];
  }

  // Carries out the event that each lane's target picks from the running sums.
  KERMACK_INLINE void fire(int used) {
    const bool masks = used == kVectors && has_few_flows() && has_room(1);
    masks ? fire_by_masks<kVectors>() : fire_by_lanes();
  }
  bool has_few_flows() const { return flow_changes_ <= kMostMaskedChanges; }
  bool has_room(double events) const;
  template <int kUsed>
  void fire_by_masks();
  void fire_by_lanes();

  KERMACK_INLINE void tally(const Flow& flow, int lane, double events) {
    for (int c = flow.first_tally; c < flow.last_tally; ++c)
      runs.totals[chain_.tallies[c].state].lane(lane) += chain_.tallies[c].amount * events;
  }

  // Counts the step of these lanes, and sees to those that have reached a stop or a review.
  // If the step `changed` the rates or conditions up to its end, they must be read there.
  KERMACK_INLINE void close(LaneSet lanes, int used, bool changed) {
    Diary& run = runs.run;
    const Row& t = runs.t;
    LaneSet due = 0;
    for (int u = 0; u < used; ++u)
      due |= lanes_of(at_most(run.stop[u], t[u]) | at_most(run.review[u], run.steps[u] += 1), u);
    if (due &= lanes & runs.live) attend(due, changed);
  }

  const Ensemble& task_;
  const Job& job_;
  const Chain& chain_;
  const int m_;
  const double span_;
  Pacer& pacer_;
  Scribe scribe_;
  Formulas rates_;
  Buffer<Row> sums_;
  int uncounted_ = 0;  // steps that every run has taken, and that its diary still lacks

 private:
  static constexpr int kMostMaskedChanges = 24, kLongestCascade = 1000;

  static KERMACK_INLINE Mask picks(const Row& target, const Row* sums, int flow, int u) {
    const Mask passed = less(target[u], sums[flow][u]);
    return flow ? passed & at_most(sums[flow - 1][u], target[u]) : passed;
  }

  void fail_overdrawn();
  void add_up_faulty(const Row* rates);
  void fire_triggers(LaneSet lanes);
  void assign(const Trigger& trigger, LaneSet lanes);
  void attend(LaneSet lanes, bool changed);

  Host& host_;
  Formulas assignments_;
  Buffer<LaneSet> rose_;
  const int flow_changes_;
};

// A rate such as (1 - p - q) * I may be below zero by rounding alone, and then counts as zero.
inline void Course::add_up_faulty(const Row* rates) {
  for (int u = 0; u < runs.used(); ++u) {
    V sum{};
    for (int j = 0; j < m_; ++j) sums_[j][u] = sum += max(0.0, rates[j][u]);
    const V lowest = fma(sum, -1e-12, -1e-6 / span_);
    for (int j = 0; j < m_; ++j) {
      const LaneSet spoilt = lanes_of(!less(sums_[j][u], kInfinity), u);
      for_each_lane(runs.live & (spoilt | lanes_of(less(rates[j][u], lowest), u)), [&](int lane) {
        release(lane, spoilt & only(lane) ? Status::kNotFinite : Status::kNegativeRate,
                chain_.flows.items[j].first);
      });
    }
  }
}

// Those whose conditions have turned true fire in order, and then all conditions are read again.
inline void Course::fire_triggers(LaneSet lanes) {
  const Row* const conditions = rates_.results() + m_;
  for (int round = 0;; ++round) {
    LaneSet any_rose = 0;
    for (int w = 0; w < chain_.triggers.count; ++w) {
      rose_[w] = 0;
      for (int u = 0; u < runs.used(); ++u) {
        V& truth = runs.truths[w][u];
        rose_[w] |= lanes_of(less(truth, conditions[w][u]), u);
        truth = select(mask_of(lanes, u), conditions[w][u], truth);
      }
      any_rose |= rose_[w] &= lanes & runs.live;
    }
    if (!any_rose) return;
    for (int w = 0; w < chain_.triggers.count; ++w) {
      const Trigger& trigger = chain_.triggers.items[w];
      if (round == kLongestCascade + chain_.triggers.count) {
        for_each_lane(rose_[w] & runs.live,
                      [&](int lane) { release(lane, Status::kEndless, trigger.first); });
      }
      if (!(rose_[w] & runs.live)) continue;
      if (job_.batch.size == 1 && !scribe_.summarizes)
        host_.fire({runs.t.lane(lowest(runs.live)), w});
      assign(trigger, rose_[w]);
    }
    scribe_.observe(rates_.evaluate(runs.y), runs.used());
    pacer_.spend(rates_.cost * runs.used());
  }
}

inline void Course::assign(const Trigger& trigger, LaneSet lanes) {
  const Row* const values = assignments_.evaluate(runs.y);
  for (int c = trigger.first; c < trigger.last; ++c) {
    const int state = chain_.changes[c].state;
    for_each_lane(lanes & runs.live, [&](int lane) {
      double& value = runs.y[state].lane(lane) = values[c - flow_changes_].lane(lane) + 0.0;
      if (!__builtin_isfinite(value)) return release(lane, Status::kNotFinite, c);
      if (!(chain_.traits[state] & kCounted)) return;
      if (value < 0) return release(lane, Status::kNegative, c);
      // 0.57 * 100 is off by rounding alone.
      const double nearest = __builtin_rint(value), slack = __builtin_fmin(1e-13 * nearest, 1e-6);
      if (nearest > kLargestCount || __builtin_fabs(value - nearest) > slack)
        return release(lane, Status::kNotWhole, c);
      value = nearest;
    });
  }
  pacer_.spend(assignments_.cost * runs.used());
}

// Whether so many events cannot take any count too far.
KERMACK_INLINE bool Course::has_room(double events) const {
  V room = broadcast(1.0);
  for (int c = 0; c < flow_changes_; ++c) {
    const auto [state, amount] = chain_.changes[c];
    if (amount < 0) continue;
    room = min((kLargestCount - events * amount) - greatest_of<kVectors>(runs.y[state]), room);
  }
  return !any(less(room, 0.0));
}

// With few flows, it is quickest to apply every one to every lane, under a mask.
template <int kUsed>
KERMACK_INLINE void Course::fire_by_masks() {
  Row* const y = runs.y;
  const Row *const sums = sums_.get(), &target = runs.target;
  const Change* const changes = chain_.changes;
  V lowest{};
  for (int j = 0; j < m_; ++j) {
    const Flow flow = chain_.flows.items[j];
    V picked[kUsed];
    for (int u = 0; u < kUsed; ++u) picked[u] = truth(picks(target, sums, j, u));
    for (int c = flow.first; c < flow.last; ++c) {
      Row& count = y[changes[c].state];
      const double amount = changes[c].amount;
      for (int u = 0; u < kUsed; ++u) count[u] = fma(picked[u], amount, count[u]);
      if (amount < 0) lowest = min(least_of<kUsed>(count), lowest);
    }
    for (int c = flow.first_tally; c < flow.last_tally; ++c) {
      Row& total = runs.totals[chain_.tallies[c].state];
      const double amount = chain_.tallies[c].amount;
      for (int u = 0; u < kUsed; ++u) total[u] = fma(picked[u], amount, total[u]);
    }
  }
  if (any(less(lowest, 0.0))) fail_overdrawn();
}

inline void Course::fail_overdrawn() {
  for (int j = 0; j < m_; ++j) {
    for (int c = chain_.flows.items[j].first; c < chain_.flows.items[j].last; ++c) {
      for (int u = 0; u < runs.used(); ++u) {
        const Mask picked = picks(runs.target, sums_.get(), j, u);
        for_each_lane(
            runs.live & lanes_of(picked & less(runs.y[chain_.changes[c].state][u], 0.0), u),
            [&](int lane) { release(lane, Status::kNegative, c); });
      }
    }
  }
}

inline void Course::fire_by_lanes() {
  Row picked;
  for (int u = 0; u < runs.used(); ++u) {
    const V target = runs.target[u];
    Bits beyond{};
#pragma GCC unroll 4
    for (int j = 0; j < m_; ++j) beyond -= (Bits)(target < sums_[j][u]);
    picked[u] = (V)(m_ - beyond);
  }
  for_each_lane(runs.live, [&](int lane) {
    const Index j = with_bits_of<Index>(picked.lane(lane));
    if (j == m_) return;
    const Flow& flow = chain_.flows.items[j];
    for (int c = flow.first; c < flow.last; ++c) {
      const auto [state, amount] = chain_.changes[c];
      double& count = runs.y[state].lane(lane);
      if (amount > kLargestCount - count) return release(lane, Status::kNotWhole, c);
      if ((count += amount) < 0) return release(lane, Status::kNegative, c);
    }
    tally(flow, lane, 1);
  });
}

inline void Course::attend(LaneSet lanes, bool changed) {
  Diary& run = runs.run;
  const bool has_timetable = job_.schedules.count || job_.pulses.count;
  LaneSet ended = 0;
  for_each_lane(lanes, [&](int lane) {
    double& steps = run.steps.lane(lane);
    const double t = runs.t.lane(lane);
    if (has_timetable && t == run.stop.lane(lane) && !keep_timetable(job_, runs, lane))
      return release(lane, Status::kNotWhole);
    if (t == end_time(job_)) {
      // Waiting for the end is no event.
      steps -= 1;
      if (!changed && !has_timetable) return release(lane, Status::kOk);
      ended |= only(lane);
    } else if (steps > static_cast<double>(job_.max_steps)) {
      steps -= 1;
      release(lane, Status::kTooManySteps);
    } else if (steps >= run.review.lane(lane)) {
      runs.leaving |= only(lane);
    }
  });
  if (ended) conclude(ended);
  pacer_.spend(4 * Index{1 + job_.schedules.count + job_.pulses.count} *
               __builtin_popcountll(lanes));
}

}  // namespace kermack::KERMACK_ISA
