// Starting runs, and starting them anew after their states or parameters jump.
#pragma once

#include "driver/controller.hpp"
#include "driver/events.hpp"
#include "switches/settler.hpp"

namespace kermack::KERMACK_ISA {

class Starter {
 public:
  Starter(const Job& job, Kernel& kernel, const MethodTraits& method, Settler* settler)
      : job_(job),
        kernel_(kernel),
        settler_(settler),
        rates_(kLanes > 1 ? kernel.outputs : 0),
        first_step_(kFirstStepShare * __builtin_pow(job.rtol, 1.0 / method.error_order)) {}

  // Fills the block's first lanes. Returns those that cannot take a step; see `diagnose`.
  LaneSet start(Block& b, Range members) {
    const int count = static_cast<int>(members.end - members.begin);
    b.used = vectors_for(count);
    load(job_.inputs, job_.batch, members, b.y);
    Ledger& run = b.run;
    V index;
    for (int lane = 0; lane < kWidth; ++lane)
      index[lane] = static_cast<double>(members.begin + lane);
    for (int u = 0; u < b.used; ++u) {
      run.member[u] = index + static_cast<double>(u * kWidth);
      run.h[u] = min(kLongestFirstStep * (end_time(job_) - b.t[u]), job_.max_step);
      run.stop[u] = broadcast(end_time(job_));
      run.log2_rate[u] = run.wary_until[u] = broadcast(-kInfinity);
      run.steps[u] = run.memory[u] = run.strikes[u] = V{};
      run.next_check[u] = broadcast(kStepsBetweenChecks);
      const V largest = largest_state(b, u);
      run.first_scale[u] = select(equal(largest, 0.0), 1.0, largest);
      for (int i = 0; i < b.n; ++i)
        b.floor[i][u] = min(max(job_.atol ? job_.atol[i] : 0.0, kNoFloor), kHighestFloor);
    }
    if (job_.schedules.count || job_.pulses.count) {
      for (int lane = 0; lane < count; ++lane) apply_events(job_, b, lane);
    }
    const LaneSet lanes = first_lanes(count), failed = settler_ ? settler_->start(b, lanes) : 0;
    return failed | restart(b, lanes, lanes);
  }

  // Renews the lanes' slopes and floors, and limits the next step of those that `jumped`.
  // Returns the lanes that cannot take a step.
  LaneSet restart(Block& b, LaneSet lanes, LaneSet jumped, LaneSet cut = 0) {
    kernel_.prepare(b.parameters, b.used);
    kernel_.rates(b.y, b.parameters, kLanes > 1 ? rates_.get() : b.slope, b.used);
    LaneSet faulty = 0;
    for (int u = 0; u < b.used; ++u) {
      const Mask chosen = mask_of(lanes, u);
      if (!any(chosen)) continue;
      for (int i = 0; i < b.outputs && kLanes > 1; ++i)
        b.slope[i][u] = select(chosen, rates_[i][u], b.slope[i][u]);
      if (!job_.atol) raise_noisy_floors(job_, b, u, chosen);
      const Mask anew = mask_of(jumped, u);
      const V share = select(mask_of(cut, u), kTrustAfterCut * first_step_, first_step_);
      b.run.h[u] = select(anew, first_step(b, u, share), b.run.h[u]);
      b.run.jumped_at[u] = select(anew, b.t[u], b.run.jumped_at[u]);
      b.run.lag[u] = select(anew, 0.0, b.run.lag[u]);
      b.run.rescued_at[u] = select(anew, -kInfinity, b.run.rescued_at[u]);
      if (!job_.atol) {
        mark_young_states(job_, b, u, chosen, anew);
        raise_noisy_floors(job_, b, u, chosen);
      }
      for (int i = 0; i < b.n; ++i) {
        faulty |= lanes_of(chosen & ((!is_finite(b.slope[i][u])) | overdrawn(b, i, u)), u);
      }
    }
    return faulty;
  }

  Fault diagnose(const Block& b, int lane) const {
    if (settler_ && settler_->fault(b, lane).status != Status::kOk) return settler_->fault(b, lane);
    for (int i = 0; i < b.n; ++i) {
      if (!__builtin_isfinite(b.slope[i].lane(lane))) return {Status::kNotFinite, i};
      if (lanes_of(overdrawn(b, i, lane / kWidth), lane / kWidth) & only(lane))
        return {Status::kNegative, i};
    }
    return {Status::kOk, -1};
  }

  static constexpr double kStepsBetweenChecks = 100;

 private:
  static constexpr double kFirstStepShare = 2, kLongestFirstStep = 0.1;
  // A step that a switch has cut passed its test at full length, unlike one that ends at a stop.
  static constexpr double kTrustAfterCut = 3;

  // An empty compartment that still loses, by more than its tolerance over the rest of the run.
  Mask overdrawn(const Block& b, int i, int u) const {
    if (!(job_.traits[i] & kNonNegative)) return from_bits(0);
    return equal(b.y[i][u], 0.0) & less(b.slope[i][u] * (b.run.stop[u] - b.t[u]), -b.floor[i][u]);
  }

  // From the fastest relative change. A zero state has none, and rejections correct a bold guess.
  V first_step(const Block& b, int u, V share) const {
    V rate = broadcast(kSmallestState);
    for (int i = 0; i < b.n; ++i) {
      const V size = fma(b.floor[i][u], 1 / job_.rtol, abs(b.y[i][u]));
      rate = select(differs(b.y[i][u], 0.0), max(abs(b.slope[i][u]) / size, rate), rate);
    }
    const V h = min(share / rate, b.run.h[u]);
    return max(h, max(1e-12 * b.run.h[u], 256 * kSmallestState));
  }

  const Job& job_;
  Kernel& kernel_;
  Settler* const settler_;  // null for a model without switches
  Buffer<Row> rates_;
  const double first_step_;
};

}  // namespace kermack::KERMACK_ISA
