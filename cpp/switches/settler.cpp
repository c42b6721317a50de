#include "switches/settler.hpp"

namespace kermack::KERMACK_ISA {
namespace {

// How far a share may stray from [0, 1]. The locator lets it go further before it cuts.
constexpr double kShareSlack = 1e-11;
// An assignment may overdraw a compartment by this share of what it held, which is rounding.
constexpr double kOverdraft = 1e-12;
// The lines to blame are noted only in this many rounds or cuts before a run would be given up.
constexpr int kLastFew = 32;

// The mode that a value says.
KERMACK_INLINE V mode_of(int traits, V value, V noise) {
  if (traits & kFloor) return floor(value);
  const V side = select(less(value, 0.0), kBelow, select(at_most(0.0, value), kAbove, kNaN));
  if (!(traits & kThreeWay)) return side;
  return select(at_most(abs(value), select(is_finite(noise), noise, 0.0)), kOn, side);
}

KERMACK_INLINE Mask same(V a, V b) { return equal(a, b) | (differs(a, a) & differs(b, b)); }

// The samples of a step that spans many turns of a value can look smooth by chance. Steps that grow
// from a short one never get so long.
double longest_first_step(const Job& job) {
  const List<std::uint8_t> surfaces = job.kernel.switches->surfaces;
  for (int k = 0; k < surfaces.count; ++k) {
    if (surfaces.items[k] & kCurved) return 1e-5 * (job.times[job.time_count - 1] - job.times[0]);
  }
  return kInfinity;
}

}  // namespace

Settler::Settler(const Job& job, Host& host, Pacer& pacer)
    : job_(job),
      spec_(*job.kernel.switches),
      host_(host),
      pacer_(pacer),
      count_(spec_.surfaces.count),
      most_rounds_(1000 + 8 * (count_ + spec_.whens.count)),
      window_(256 + 8 * count_),
      first_step_(longest_first_step(job)),
      // The swings that it takes to come this near grow like the inverse of the square root.
      near_(__builtin_fmin(__builtin_fmax(0.1 * job.rtol, 1e-9), 1e-6)),
      gauges_(spec_.gauges),
      rates_(spec_.rates),
      assignments_(spec_.assignments),
      slider_(Slider::make(job.kernel, pacer)),
      responses_(job.kernel.responses ? new Responses(job.kernel, pacer) : nullptr),
      tracks_(count_),
      due_(spec_.whens.count) {}

LaneSet Settler::start(Block& b, LaneSet lanes) {
  for (int u = 0; u < b.used; ++u) {
    for (int row = spec_.mode_row; row < spec_.note_row + kSwitchNotes; ++row)
      b.parameters[row][u] = broadcast(row < spec_.note_row + kFirstCause ? 0.0 : -1.0);
    note(b, kCutsSince)[u] = b.t[u];
    note(b, kIdleCut)[u] = broadcast(kNaN);
    b.run.h[u] = min(b.run.h[u], first_step_);
  }
  return settle(b, lanes, {0, lanes});
}

void Settler::mark(const Block& b) {
  gauges_.bind(b.parameters, b.used);
  readings_ = gauges_.run(b.y, b.used);
  for (int k = 0; k < count_; ++k) {
    for (int u = 0; u < b.used; ++u) tracks_[k].value[u] = readings_[k][u];
  }
  marked_ = true;
}

LaneSet Settler::settle(Block& b, LaneSet lanes, Cuts cuts) {
  failed_ = changed_ = suspect_ = 0;
  stirred_ = lanes;
  if (responses_) responses_->begin();
  for (int k = 0; k < count_; ++k) {
    tracks_[k].reset = cuts.abrupt;
    tracks_[k].touched = 0;
    for (int u = 0; u < b.used; ++u) tracks_[k].came[u] = V{};
  }
  for (int u = 0; u < b.used; ++u)
    suspect_ |= lanes_of(less(window_ - kLastFew, note(b, kCuts)[u]), u);

  for (round_ = 0; lanes; ++round_) {
    if (round_ == most_rounds_ - kLastFew) suspect_ = lanes;
    if (round_ == most_rounds_) {
      for_each_lane(lanes, [&](int lane) { fail(b, lane, Status::kEndless, -1); });
      break;
    }
    lanes = go_round(b, lanes);
    changed_ |= lanes &= ~failed_;
    pacer_.spend(4 * (spec_.gauges.tape->work + spec_.rates.tape->work) * b.used);
  }
  marked_ = false;
  if (responses_) responses_->end(b, changed_ | failed_);
  // The interpolant has crossed where the rates do not, so the step was too long to tell.
  for (int u = 0; u < b.used; ++u) {
    const Mask idle = mask_of(cuts.lanes & ~changed_, u);
    b.run.h[u] = select(idle, 0.25 * b.run.h[u], b.run.h[u]);
    V& was_idle = note(b, kIdleCut)[u];
    was_idle = select(mask_of(cuts.lanes, u), select(idle, b.t[u], kNaN), was_idle);
  }
  count_cuts(b, cuts.lanes & ~failed_);
  return failed_;
}

// Returns the lanes in which anything changed.
LaneSet Settler::go_round(Block& b, LaneSet lanes) {
  if (marked_) {
    gauges_.bind(b.parameters, b.used);
    readings_ = gauges_.run(b.y, b.used);
  } else {
    mark(b);
  }
  LaneSet changed = follow_jumps(b, lanes) | note_nearness(b, lanes, false);
  if (lanes & ~changed) changed |= fire(b, lanes & ~changed);
  // A mode that only conditions read has had all its effect by now, unless a value has jumped.
  stirred_ |= changed;
  lanes &= stirred_ & ~changed;
  if (!lanes || !count_) return changed;
  stirred_ &= ~lanes;
  rates_.load(b.parameters, b.used);
  paces_ = nullptr;
  const LaneSet sliding = slider_ ? slider_->bind(b.parameters, b.used) & lanes : 0;
  if (sliding) slider_->blend(b.y);
  if (slider_) changed |= cross(b, lanes, sliding, true);
  if (sliding) changed |= let_go(b, sliding & ~changed);
  changed |= cross(b, lanes & ~changed, sliding, false);
  return changed | note_nearness(b, lanes & ~changed, true);
}

// Surfaces that do one another's work, as in `a > 1 or b > 1`, can hand a run round in a circle.
// After a while they act in a scrambled order, which finds the way out if there is one.
bool Settler::waits(int surface) const {
  constexpr int kOrderlyRounds = 16;
  std::uint64_t bits = (round_ * 0x9E3779B97F4A7C15u) ^ (surface * 0xC2B2AE3D27D4EB4Fu);
  bits = (bits ^ bits >> 32) * 0xD6E8FEB86659FD93u;
  return round_ >= kOrderlyRounds && bits >> 63;
}

// The values' rates and their noise, with the modes that the round began with.
const Row* Settler::paces(const Block& b) {
  if (paces_) return paces_;
  rates_.prepare(b.used);
  return paces_ = rates_.run(b.y, b.used);
}

// Returns the lanes in which a swinging value has just come near its level, or just ceased to be.
LaneSet Settler::note_nearness(Block& b, LaneSet lanes, bool near) {
  LaneSet changed = 0;
  for (int row = spec_.whens.count; row < spec_.whens.count + spec_.swinging; ++row) {
    for (int u = 0; u < b.used; ++u) {
      V& truth = b.parameters[spec_.truth_row + row][u];
      const Mask is_near = less(readings_[2 * count_ + row][u], near_);
      const Mask news = mask_of(lanes, u) & differs(truth, near) & (near ? is_near : !is_near);
      truth = select(news, near, truth);
      changed |= lanes_of(news, u);
    }
  }
  stirred_ |= changed;
  return changed;
}

LaneSet Settler::follow_jumps(Block& b, LaneSet lanes) {
  LaneSet changed = 0;
  for (int k = 0; k < count_; ++k) {
    const int traits = spec_.surfaces.items[k];
    Track& track = tracks_[k];
    if (responses_) responses_->remember(b, k);
    LaneSet moved = 0, thrown = 0;
    for (int u = 0; u < b.used; ++u) {
      if (!any_in(lanes, u)) continue;
      const Mask chosen = mask_of(lanes, u);
      V &mode = b.parameters[spec_.mode_row + k][u], &slide = b.parameters[spec_.slide_row + k][u];
      const V value = readings_[k][u], before = track.value[u], noise = readings_[count_ + k][u];
      track.value[u] = value;
      const Mask stayed =
          same(value, before) | (at_most(abs(value - before), noise) & is_finite(noise));
      const Mask number = equal(value, value), was_number = equal(mode, mode);
      const Mask jumped = chosen & (mask_of(track.reset, u) | (!stayed) | (number & !was_number) |
                                    (was_number & !number));
      if (!(traits & kClock) && !any(jumped)) continue;
      V next = select(jumped, mode_of(traits, value, noise), mode);
      if (traits & kClock) {
        const V said = mode_of(traits, value, V{});
        // It passes through kOn, which `cross` ends once the conditions have seen it.
        const V onward = traits & kThreeWay ? select(equal(said, mode), mode, kOn) : said;
        next = select(chosen & !jumped, onward, next);
      }
      moved |= lanes_of((!same(next, mode)) | (jumped & differs(slide, 0.0)), u);
      mode = next;
      slide = select(jumped, 0.0, slide);
      track.came[u] = select(jumped, 0.0, track.came[u]);
      thrown |= lanes_of(jumped, u);
    }
    track.touched &= ~thrown;
    stirred_ |= thrown;
    if (responses_) responses_->cross(b, k, moved & ~thrown);
    track.reset &= ~lanes;
    blame(b, moved & suspect_, spec_.whens.count + k);
    changed |= moved;
  }
  return changed;
}

LaneSet Settler::fire(Block& b, LaneSet lanes) {
  LaneSet fired = 0;
  for (int w = 0; w < spec_.whens.count; ++w) {
    due_[w] = 0;
    for (int u = 0; u < b.used; ++u) {
      if (!any_in(lanes, u)) continue;
      V& truth = b.parameters[spec_.truth_row + w][u];
      const Mask chosen = mask_of(lanes, u), holds = differs(readings_[2 * count_ + w][u], 0.0);
      due_[w] |= lanes_of(chosen & holds & equal(truth, 0.0), u);
      truth = select(chosen, select(holds, 1.0, 0.0), truth);
    }
    fired |= due_[w];
  }
  if (fired) assignments_.bind(b.parameters, b.used);
  // Each lane fires one line in a pass, so that the next sees what it did.
  for (LaneSet waiting = fired; waiting &= ~failed_;) {
    if (responses_) {
      LaneSet left = waiting;
      for (int w = 0; w < spec_.whens.count; left &= ~due_[w++])
        responses_->fire(b, spec_.whens.items[w], due_[w] & left);
      assignments_.bind(b.parameters, b.used);
    }
    const Row* const values = assignments_.run(b.y, b.used);
    LaneSet free = waiting;
    waiting = 0;
    for (int w = 0; w < spec_.whens.count; ++w) {
      const LaneSet now = due_[w] & free;
      if (now) assign(b, w, values, now);
      free &= ~now;
      waiting |= due_[w] &= ~now;
    }
    pacer_.spend(4 * spec_.assignments.tape->work * b.used);
  }
  return fired;
}

void Settler::assign(Block& b, int index, const Row* values, LaneSet lanes) {
  const When& when = spec_.whens.items[index];
  blame(b, lanes & suspect_, index);
  if (!job_.batch.axes && job_.output == Output::kTrajectory)
    host_.fire({b.t.lane(lowest(lanes)), index});
  for (int j = 0; j < when.resets.count; ++j) tracks_[when.resets.items[j]].reset |= lanes;
  for (int j = 0; j < when.targets.count; ++j) {
    const int i = when.targets.items[j];
    const bool compartment = job_.traits[i] & kNonNegative;
    for (int u = 0; u < b.used; ++u) {
      if (!any_in(lanes, u)) continue;
      const V value = values[when.first_value + j][u], before = b.y[i][u];
      const V least = compartment ? -kOverdraft * abs(before) : broadcast(-kInfinity);
      const Mask chosen = mask_of(lanes, u), good = is_finite(value) & at_most(least, value);
      for_each_lane(lanes_of(chosen & !good, u) & ~failed_, [&](int lane) {
        const bool finite = __builtin_isfinite(values[when.first_value + j].lane(lane));
        for (int c = 0; c < kMostCauses; ++c) note(b, kFirstCause + c).lane(lane) = c ? -1 : index;
        fail(b, lane, finite ? Status::kNegative : Status::kNotFinite, i);
      });
      b.y[i][u] = select(chosen & good, compartment ? max(value, 0.0) : value, before);
      // A state that is seeded is no longer young.
      if (!job_.atol) b.floor[i][u] = select(chosen & differs(value, 0.0), kNoFloor, b.floor[i][u]);
    }
  }
}

// One surface in a round, since the others may hold without it.
LaneSet Settler::let_go(Block& b, LaneSet lanes) {
  LaneSet freed = 0, waiting = 0;
  for (int k = 0; k < count_; ++k) {
    LaneSet left = 0;
    for (int u = 0; u < b.used; ++u) {
      V &mode = b.parameters[spec_.mode_row + k][u], &slide = b.parameters[spec_.slide_row + k][u];
      const V share = slider_->share(k)[u];
      const Mask across = less(1 + kShareSlack, share);
      const Mask leaves = mask_of(lanes & ~freed, u) & differs(slide, 0.0) &
                          (across | !at_most(-kShareSlack, share));
      if (waits(k)) {
        waiting |= lanes_of(leaves, u);
        continue;
      }
      mode = select(leaves & across, mode + slide, mode);
      slide = select(leaves, 0.0, slide);
      tracks_[k].came[u] = select(leaves, 0.0, tracks_[k].came[u]);
      left |= lanes_of(leaves, u);
    }
    tracks_[k].touched |= left;
    blame(b, left & suspect_, spec_.whens.count + k);
    freed |= left;
  }
  stirred_ |= freed | waiting;
  return freed | waiting;
}

LaneSet Settler::cross(Block& b, LaneSet lanes, LaneSet sliding, bool only_to_slide) {
  LaneSet changed = 0;
  for (int k = 0; k < count_; ++k) {
    const int traits = spec_.surfaces.items[k];
    if (only_to_slide && !(traits & kSlides)) continue;
    Track& track = tracks_[k];
    if (responses_) responses_->remember(b, k);
    LaneSet moved = 0;
    for (int u = 0; u < b.used; ++u) {
      V &mode = b.parameters[spec_.mode_row + k][u], &slide = b.parameters[spec_.slide_row + k][u];
      if (!any_in(lanes, u)) continue;
      const Mask chosen = mask_of(lanes, u) & equal(slide, 0.0);
      const V value = readings_[k][u];
      if (traits & kClock) {
        if (!any(chosen & equal(mode, kOn))) continue;
        // After a jump to within rounding of zero, the value may have yet to pass it.
        const Mask nears =
            at_most(abs(value), readings_[count_ + k][u]) & less(value * paces(b)[k][u], 0.0);
        const Mask leaves = chosen & equal(mode, kOn) & differs(value, 0.0) & !nears;
        mode = select(leaves, mode_of(traits, value, V{}), mode);
        moved |= lanes_of(leaves, u);
        continue;
      }
      // The level that the value is at, and the side of it that the mode is on: 1, -1, or 0 for
      // kOn.
      const V level = traits & kFloor ? mode + select(less(value, mode + 0.5), 0.0, 1.0) : V{};
      const V side = 2 * (mode - level) + 1;
      const Mask there =
          chosen & (mask_of(track.touched, u) | at_most(side * (value - level), 0.0));
      if (!any(there)) continue;

      V rate = paces(b)[k][u];
      if (sliding) rate = select(mask_of(sliding, u), slider_->rate_of_value(k)[u], rate);
      const V noise = paces(b)[count_ + k][u], came = track.came[u];
      const Mask unknown = differs(rate, rate);
      const Mask rests = (!unknown) & is_finite(rate) & !less(noise, abs(rate));
      V way = select(less(0.0, select(unknown, value - level, rate)), 1.0, -1.0);
      way = select(rests | (unknown & equal(value, level)), 0.0, way);
      // A value that rests exactly on the level has the mode that it says.
      const Mask lies = equal(way, 0.0) & equal(value, level) & !mask_of(track.touched, u);
      way = select(lies, traits & kThreeWay ? -side : broadcast(1.0), way);

      const Mask on = equal(side, 0.0);
      Mask turns_back = from_bits(0);
      if (traits & kSlides) {
        // The rates at kOn itself cannot turn a run back; only those beyond can.
        way = select(on & differs(way, 0.0) & differs(came, 0.0), came, way);
        turns_back = less(way * came, 0.0);
      }
      Mask acts = there & (less(way * side, 0.0) | (on & differs(way, 0.0)));
      if (only_to_slide) acts = acts & turns_back;
      if (waits(k) && traits & kSlides) {
        stirred_ |= lanes_of(acts, u);
        changed |= lanes_of(acts, u);
        continue;
      }
      slide = select(acts & turns_back, way, slide);
      mode = select(acts & !turns_back, fma(way, traits & kThreeWay ? 0.5 : 1.0, mode), mode);
      track.came[u] = select(acts, way, came);
      moved |= lanes_of(acts, u);
    }
    track.touched |= moved;
    if (traits & (kSlides | kThreeWay | kClock) || spec_.swinging) stirred_ |= moved;
    if (responses_) responses_->cross(b, k, moved);
    blame(b, moved & suspect_, spec_.whens.count + k);
    changed |= moved;
  }
  return changed;
}

// A run chatters if it is cut so often that it could not end within its steps. The further it is
// from that, the sooner it is given up.
void Settler::count_cuts(Block& b, LaneSet lanes) {
  LaneSet full = 0;
  for (int u = 0; u < b.used; ++u) {
    note(b, kCuts)[u] += select(mask_of(lanes, u), 1.0, 0.0);
    full |= lanes_of(at_most(window_, note(b, kCuts)[u]), u);
  }
  for_each_lane(full & lanes, [&](int lane) {
    const double t = b.t.lane(lane), most = static_cast<double>(job_.max_steps);
    double& since = note(b, kCutsSince).lane(lane);
    const double to_come = window_ * (job_.times[job_.time_count - 1] - t) / (t - since);
    if (to_come * b.run.steps.lane(lane) > most * most) return fail(b, lane, Status::kEndless, -1);
    since = t;
    note(b, kCuts).lane(lane) = 0;
    for (int c = 0; c < kMostCauses; ++c) note(b, kFirstCause + c).lane(lane) = -1;
  });
}

// Puts the cause first among the latest. A surface never displaces a `when`.
void Settler::blame(Block& b, LaneSet lanes, int cause) {
  for_each_lane(lanes, [&](int lane) {
    const double first = note(b, kFirstCause).lane(lane);
    if (cause >= spec_.whens.count && first >= 0 && first < spec_.whens.count) return;
    double carried = cause;
    for (int c = 0; c < kMostCauses; ++c) {
      double& held = note(b, kFirstCause + c).lane(lane);
      const double displaced = held;
      held = carried;
      if ((carried = displaced) == cause) break;
    }
  });
}

void Settler::fail(Block& b, int lane, Status status, int state) {
  note(b, kFaultStatus).lane(lane) = static_cast<double>(status);
  note(b, kFaultState).lane(lane) = state;
  failed_ |= only(lane);
}

Fault Settler::fault(const Block& b, int lane) const {
  return {static_cast<Status>(static_cast<int>(note(b, kFaultStatus).lane(lane))),
          static_cast<int>(note(b, kFaultState).lane(lane))};
}

void Settler::name_causes(const Block& b, int lane, Failure& failure) const {
  for (int c = 0; c < kMostCauses && fault(b, lane).status != Status::kOk; ++c)
    failure.causes[c] = static_cast<int>(note(b, kFirstCause + c).lane(lane));
}

}  // namespace kermack::KERMACK_ISA
