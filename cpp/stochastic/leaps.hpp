// Many events at a time, by the weak trapezoidal leap of Anderson and Koyama (2012), which has the
// mean and the variance right to second order.
//
// A flow that changes a small count does not leap, as in Cao, Gillespie and Petzold (2006). Such
// flows are thinned, and their next candidate ends the leap. A leap is as long as keeps every other
// rate nearly constant, and every condition the same, in a box that holds its drift and noise.
#pragma once

#include "stochastic/course.hpp"

namespace kermack::KERMACK_ISA {

class Leaps final : public Course, private Path {
 public:
  Leaps(const Ensemble& task, Host& host, Pacer& pacer)
      : Course(task, host, pacer),
        rules_(task.leaps),
        n_(runs.n),
        bounds_(*chain_.box, runs),
        flows_(m_),
        states_(n_),
        box_(2 * (n_ + 1)),
        middle_(n_ + 1) {}

  void step() override {
    const int used = runs.used();
    const Row* const rates = read(runs.live, used);
    add_up(rates, used);
    for (int u = 0; u < used; ++u) span_box(rates, u);
    const Row* const bounds = bounds_.evaluate(box_.get());
    LaneSet moving = 0;
    for (int u = 0; u < used; ++u) moving |= judge_box(bounds, u);
    if (moving &= runs.live) moving = leap(moving);
    // Steps that were only planned do not count.
    for (int u = 0; u < used; ++u) runs.run.steps[u] -= truth(!mask_of(moving, u));
    close(moving, used, true);
    pacer_.spend((3 * rates_.cost + bounds_.cost + 400 * m_ + 30 * n_) * used);
  }

 private:
  static constexpr double kDeviations = 2;
  // The share of what both enters and leaves a state that counts as movement. It keeps a leap short
  // against the time in which a balance is restored.
  static constexpr double kTurnover = 0.25;
  // A flow with fewer events than this in a leap is thinned, if it would else shorten the leap.
  static constexpr double kRare = 0.05;
  static constexpr double kMostCandidates = 8;
  // While a rate changes by a factor e, leaps of k events that each change it by the share s miss
  // k s / 6 events, and chance moves sqrt(k / s). This bound on k s^3 keeps the first below a third
  // of the second, as far as leaps that are kFinest times shorter can.
  static constexpr double kMostDrift = 3, kFinest = 10;

  struct FlowRows {
    Row thinned;      // as a truth
    Row early, late;  // the rates of its two halves
    Row events;       // that are still to be applied
  };

  struct StateRows {
    Row gain, loss, variance;  // as rates while a leap is planned, and then the first two as counts
    Row start;
  };

  void span_box(const Row* rates, int u);
  LaneSet judge_box(const Row* bounds, int u);
  LaneSet leap(LaneSet lanes);
  void draw(LaneSet lanes, Row FlowRows::* rate);
  LaneSet check(LaneSet lanes);
  void reach(int lane, double time) override;
  void interpolate(Row* point) const override;

  const LeapRules rules_;
  const int n_;
  Formulas bounds_;
  Buffer<FlowRows> flows_;
  Buffer<StateRows> states_;
  Buffer<Row> box_, middle_;
  Row ceiling_{};  // a bound on the total rate of the flows that are thinned
  Row reached_{};  // the share of the leap's time up to which events have been applied
};

inline void Leaps::span_box(const Row* rates, int u) {
  for (int i = 0; i < n_; ++i)
    states_[i].gain[u] = states_[i].loss[u] = states_[i].variance[u] = V{};
  V pace{};
  for (int j = 0; j < m_; ++j) {
    const Change *const first = chain_.changes + chain_.flows.items[j].first,
                        *const last = chain_.changes + chain_.flows.items[j].last;
    Mask thinned = from_bits(0);
    for (const Change* c = first; c != last; ++c) {
      if (c->amount < 0 || chain_.traits[c->state] & kRead)
        thinned = thinned | less(runs.y[c->state][u], rules_.few * __builtin_fabs(c->amount));
    }
    const V rate = flows_[j].early[u] = select(thinned, 0.0, max(rates[j][u], 0.0));
    flows_[j].thinned[u] = truth(thinned);
    pace += rate;
    for (const Change* c = first; c != last; ++c) {
      StateRows& s = states_[c->state];
      (c->amount < 0 ? s.loss : s.gain)[u] += __builtin_fabs(c->amount) * rate;
      s.variance[u] += c->amount * c->amount * rate;
    }
  }
  V& h = runs.run.h[u];
  h = min(select(equal(h, 0.0), 2 * rules_.worthwhile / pace, h), span_);
  Row *const low = box_.get(), *const high = low + n_ + 1;
  low[n_][u] = runs.t[u];
  high[n_][u] = min(runs.t[u] + h, runs.run.stop[u]);
  const V length = high[n_][u] - low[n_][u];
  for (int i = 0; i < n_; ++i) {
    const V y = runs.y[i][u], gain = states_[i].gain[u] * length,
            loss = states_[i].loss[u] * length;
    const V spread =
        kDeviations * sqrt(states_[i].variance[u] * length) - (1 - kTurnover) * min(gain, loss);
    low[i][u] = select(less(0.0, loss), max(y - (loss + spread), 0.0), y);
    high[i][u] = select(less(0.0, gain), y + (gain + spread), y);
  }
}

// Returns the lanes that may leap across their box. The others try a smaller one, or leave.
inline LaneSet Leaps::judge_box(const Row* bounds, int u) {
  const V length = box_[2 * n_ + 1][u] - runs.t[u];
  V excess = 2 * bounds[0][u], pace{}, ceiling{};
  for (int j = 0; j < m_; ++j) {
    FlowRows& flow = flows_[j];
    const V high = bounds[2 + 2 * j][u];
    const V share = min(ratio(high - bounds[1 + 2 * j][u], abs(high)), 1e9);
    const V drift = sqrt(sqrt(high * length * share * share * share / kMostDrift));
    const V change = max(min(drift, share * kFinest / rules_.change), share / rules_.change);
    const Mask thinned =
        differs(flow.thinned[u], 0.0) | (less(1.0, change) & less(high * length, kRare));
    flow.thinned[u] = truth(thinned);
    pace += flow.early[u] = select(thinned, 0.0, flow.early[u]);
    ceiling += select(thinned, max(0.0, high), 0.0);
    excess = max(select(thinned, 0.0, change), excess);
  }
  excess = max(min(ceiling * length / kMostCandidates, 1e9), excess);
  const Mask fits = at_most(excess, 1.0);
  V& h = runs.run.h[u];
  const V planned = select(fits, h, length * max(0.9 / excess, 0.25));
  // A leap that ends at a stop says little about the next, and one too short for t says nothing.
  const V taken = select(equal(length, 0.0), h, length);
  h = select(fits, max(taken * min(0.9 / excess, 4.0), select(less(2 * taken, h), h, 0.0)),
             planned);
  ceiling_[u] = ceiling;
  const V expected = pace * select(fits, min(taken, 1 / ceiling), h);
  const Mask pays = at_most(rules_.worthwhile, expected);
  runs.leaving |= runs.live & lanes_of(!pays, u);
  return lanes_of(fits & pays, u);
}

// Returns the lanes that did move.
inline LaneSet Leaps::leap(LaneSet lanes) {
  const int used = runs.used();
  for (int u = 0; u < used; ++u) {
    runs.t_new[u] = runs.t[u];
    runs.target[u] = broadcast(kInfinity);
    reached_[u] = V{};
    for (int j = 0; j < m_; ++j) flows_[j].events[u] = V{};
  }
  for_each_lane(lanes, [&](int lane) {
    const double ceiling = ceiling_.lane(lane), end = box_[2 * n_ + 1].lane(lane);
    runs.t_new.lane(lane) = end;
    if (ceiling == 0) return;
    LaneStream stream = runs.run.streams.lane(lane);
    if (const double time = runs.t.lane(lane) - ::log(uniform(stream)) / ceiling; time < end) {
      runs.t_new.lane(lane) = time;
      runs.target.lane(lane) = uniform(stream) * ceiling;
    }
    runs.run.streams.keep_lane(lane, stream);
  });

  draw(lanes, &FlowRows::early);
  for (int u = 0; u < used; ++u) {
    for (int i = 0; i < n_; ++i) {
      StateRows& s = states_[i];
      s.start[u] = runs.y[i][u];
      middle_[i][u] = s.start[u] - min(s.loss[u], max(s.start[u], 0.0)) + s.gain[u];
    }
    middle_[n_][u] = 0.5 * (runs.t[u] + runs.t_new[u]);
  }
  const Row* rates = rates_.evaluate(middle_.get());
  for (int j = 0; j < m_; ++j) {
    FlowRows& flow = flows_[j];
    for (int u = 0; u < used; ++u)
      flow.late[u] =
          select(equal(flow.thinned[u], 0.0), max(2 * rates[j][u] - flow.early[u], 0.0), 0.0);
  }
  draw(lanes, &FlowRows::late);
  lanes = check(lanes);
  scribe_.glimpse(lanes, middle_.get(), rates);
  scribe_.pass(lanes, used, this);

  for (int u = 0; u < used; ++u) {
    const Mask moved = mask_of(lanes, u);
    for (int i = 0; i < n_; ++i) {
      const StateRows& s = states_[i];
      runs.y[i][u] = select(moved, s.start[u] - s.loss[u] + s.gain[u], runs.y[i][u]);
    }
    for (int j = 0; j < m_; ++j) {
      const Flow& flow = chain_.flows.items[j];
      for (int c = flow.first_tally; c < flow.last_tally; ++c) {
        const auto [total, amount] = chain_.tallies[c];
        runs.totals[total][u] += select(moved, amount * flows_[j].events[u], 0.0);
      }
    }
    runs.t[u] = select(moved, runs.t_new[u], runs.t[u]);
    runs.target[u] = select(moved, runs.target[u], kInfinity);
  }

  rates = rates_.evaluate(runs.y);
  scribe_.observe(rates, used);
  for (int u = 0; u < used; ++u) {
    V sum{};
    for (int j = 0; j < m_; ++j)
      sums_[j][u] = sum += select(equal(flows_[j].thinned[u], 0.0), 0.0, max(rates[j][u], 0.0));
  }
  fire_by_lanes();
  return lanes;
}

// Adds half a leap's events, and counts what each state has gained and lost by all so far.
inline void Leaps::draw(LaneSet lanes, Row FlowRows::* rate) {
  for_each_lane(lanes, [&](int lane) {
    LaneStream stream = runs.run.streams.lane(lane);
    const double half = 0.5 * (runs.t_new.lane(lane) - runs.t.lane(lane));
    for (int j = 0; j < m_; ++j) {
      const double mean = (flows_[j].*rate).lane(lane) * half;
      if (mean > 0) flows_[j].events.lane(lane) += poisson(stream, mean);
    }
    runs.run.streams.keep_lane(lane, stream);
  });
  for (int u = 0; u < runs.used(); ++u) {
    for (int i = 0; i < n_; ++i) states_[i].gain[u] = states_[i].loss[u] = V{};
    for (int j = 0; j < m_; ++j) {
      for (int c = chain_.flows.items[j].first; c < chain_.flows.items[j].last; ++c) {
        const auto [state, amount] = chain_.changes[c];
        (amount < 0 ? states_[state].loss : states_[state].gain)[u] +=
            __builtin_fabs(amount) * flows_[j].events[u];
      }
    }
  }
}

// A leap may take from a state only what it had at the start, so that no order of its events makes
// a count negative. One that takes more, which is very rare, is tried again at half the length.
inline LaneSet Leaps::check(LaneSet lanes) {
  LaneSet overdrawn = 0;
  for (int c = 0; c < chain_.flows.items[m_ - 1].last; ++c) {
    const StateRows& s = states_[chain_.changes[c].state];
    for (int u = 0; u < runs.used(); ++u) {
      const V left = s.start[u] - s.loss[u];
      overdrawn |= lanes_of(less(left, 0.0), u);
      if (chain_.changes[c].amount < 0) continue;
      for_each_lane(lanes & runs.live & lanes_of(less(kLargestCount - left, s.gain[u]), u),
                    [&](int lane) { release(lane, Status::kNotWhole, c); });
    }
  }
  for_each_lane(lanes & overdrawn, [&](int lane) {
    runs.run.h.lane(lane) = 0.5 * (runs.t_new.lane(lane) - runs.t.lane(lane));
  });
  return lanes & runs.live & ~overdrawn;
}

// A flow's events lie in the leap with a density that runs straight from one rate to the other.
// They are placed from a stream of their own, so that the output times do not change the run.
inline void Leaps::reach(int lane, double time) {
  const double t = runs.t.lane(lane), from = reached_.lane(lane);
  const double to = reached_.lane(lane) = (time - t) / (runs.t_new.lane(lane) - t);
  const LaneStream own = runs.run.streams.lane(lane);
  LaneStream stream = LaneStream::seeded(own.a, own.b, own.c + with_bits_of<std::uint64_t>(time));
  for (int j = 0; j < m_; ++j) {
    const double early = flows_[j].early.lane(lane), rise = flows_[j].late.lane(lane) - early;
    const auto mass = [=](double x) { return (x - from) * (early + 0.5 * rise * (x + from)); };
    double& left = flows_[j].events.lane(lane);
    const double events = binomial(stream, left, mass(to) / mass(1));
    left -= events;
    const Flow& flow = chain_.flows.items[j];
    for (int c = flow.first; c < flow.last; ++c)
      runs.y[chain_.changes[c].state].lane(lane) += chain_.changes[c].amount * events;
    tally(flow, lane, events);
  }
}

// A straight line, bent as the rates change.
inline void Leaps::interpolate(Row* point) const {
  for (int u = 0; u < runs.used(); ++u) {
    const V length = runs.t_new[u] - runs.t[u], x = (point[n_][u] - runs.t[u]) / length;
    for (int i = 0; i < n_; ++i)
      point[i][u] = fma(x, states_[i].gain[u] - states_[i].loss[u], states_[i].start[u]);
    const V bend = 0.5 * length * x * (x - 1);
    for (int j = 0; j < m_; ++j) {
      const V events = bend * (flows_[j].late[u] - flows_[j].early[u]);
      for (int c = chain_.flows.items[j].first; c < chain_.flows.items[j].last; ++c) {
        V& count = point[chain_.changes[c].state][u];
        count = fma(chain_.changes[c].amount, events, count);
      }
    }
  }
}

}  // namespace kermack::KERMACK_ISA
