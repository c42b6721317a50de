// Keeps one block of runs moving with one method. A lane takes a new run as soon as it is free.
#pragma once

#include "driver/kinks.hpp"
#include "driver/layout.hpp"
#include "driver/pacer.hpp"
#include "driver/recovery.hpp"
#include "output/recorders.hpp"

namespace kermack::KERMACK_ISA {

class Driver {
 public:
  Driver(const Job& job, Host& host, Pacer& pacer, Kernel& kernel, Method method)
      : job_(job),
        host_(host),
        pacer_(pacer),
        kernel_(kernel),
        locator_(job.kernel.switches && job.kernel.switches->surfaces.count
                     ? Locator::around(make_stepper(method, kernel, pacer), job, kernel, pacer)
                     : nullptr),
        stepper_(locator_ ? locator_ : make_stepper(method, kernel, pacer)),
        settler_(job.kernel.switches ? new Settler(job, host, pacer) : nullptr),
        block_(kernel, stepper_->traits.workspace, job.batch.size),
        starter_(job, kernel, stepper_->traits, settler_.get()),
        controller_(job, stepper_->traits),
        layouts_(job),
        kinks_(job.kernel.kinks ? new KinkFinder(job) : nullptr),
        recorder_(make_recorder(job, host, kernel, *stepper_)),
        capacity_(first_lanes(stepper_->traits.lanes)),
        step_cost_(stepper_->traits.stages * (kernel.cost + 8 * kernel.states)) {}

  // Runs members until the host has no more. They start a block at a time, in vector code too.
  void run() {
    // With one lane, a run ends before the next starts, and so needs no other block.
    const Owned<Block> spare(kLanes > 1 ? new Block(kernel_, 0, job_.batch.size) : nullptr);
    Block& fresh = spare ? *spare : block_;
    for (Range members;
         members = host_.claim(stepper_->traits.lanes), members.begin < members.end;) {
      const int count = static_cast<int>(members.end - members.begin);
      const LaneSet faulty = starter_.start(fresh, members);
      recorder_->start(fresh, count);
      for (int lane = 0; lane < count; ++lane) {
        if (job_.time_count == 1 && !(settler_ && faulty & only(lane))) {
          finish(fresh, lane, {Status::kOk, -1});
        } else if (faulty & only(lane)) {
          finish(fresh, lane, starter_.diagnose(fresh, lane));
        } else if (kLanes == 1) {
          live_ = only(lane);
          while (live_) step_and_report();
        } else {
          admit(fresh, lane);
        }
      }
      pacer_.spend(step_cost_ * fresh.used);
    }
    drain();
  }

 private:
  void admit(const Block& from, int from_lane) {
    if (live_ == capacity_) {
      while (live_ == capacity_) step();
      if (locator_) wait_for_the_rest();
    }
    const int lane = lowest(~live_);
    block_.copy_run(lane, from, from_lane);
    live_ |= only(lane);
  }

  // Neighbours in a sweep that start together switch at the same steps, and the other steps then
  // cost much less. So a free lane waits a little if all the others are about to end.
  void wait_for_the_rest() {
    constexpr double kLastShare = 0.15;
    const double late = end_time(job_) - kLastShare * (end_time(job_) - job_.times[0]);
    LaneSet early = 0;
    for (int u = 0; u < block_.used; ++u) early |= lanes_of(less(block_.t[u], late), u);
    if (early & live_) return;
    double patience = 2 + kLastShare * block_.run.steps.lane(lowest(~live_));
    for (; live_ && patience > 0; --patience) step();
  }

  void drain() {
    while (live_) {
      // Close the gaps, so that the last runs pay only for the vectors that they fill.
      for (int gap, last; (gap = lowest(~live_)) / kWidth < (last = highest(live_)) / kWidth;) {
        block_.copy_run(gap, block_, last);
        live_ ^= only(gap) | only(last);
      }
      step_and_report();
    }
    recorder_->flush();
    if (stiff_) stiff_->drain();
  }

  void step_and_report() {
    step();
    if (job_.batch.size == 1) report_time();
  }

  void step() {
    Block& b = block_;
    b.used = highest(live_) / kWidth + 1;
    plan_steps(b);
    stepper_->attempt(b, job_.rtol);
    const LaneSet crossed = kinks_ ? live_ & kinks_->find(b) : 0;
    const LaneSet accepted = live_ & ~crossed & layouts_.visit([&](auto layout) {
      return controller_.judge(b, layout);
    });
    const Cuts cuts = locator_ ? locator_->cuts.among(accepted) : Cuts{};
    for (int u = 0; cuts.lanes && u < b.used; ++u) tried_[u] = locator_->tried[u];
    recorder_->record(b, accepted);
    const LaneSet stiff = find_stiff(accepted & ~cuts.lanes);
    // The error is that of the whole step, so the next is sized from that.
    for (int u = 0; cuts.lanes && u < b.used; ++u)
      b.step.h[u] = select(mask_of(cuts.lanes, u), tried_[u], b.step.h[u]);
    const Attention a =
        layouts_.visit([&](auto layout) { return controller_.advance(b, layout, accepted); });
    if (crossed) kinks_->shorten(b, crossed);
    if (const LaneSet lanes = live_ & (a.at_stop | a.below_zero | a.collapsed | a.out_of_steps);
        lanes | cuts.lanes)
      attend(lanes, a, cuts);
    for_each_lane(stiff & live_, [&](int lane) { hand_over(lane); });
    pacer_.spend(step_cost_ * b.used);
  }

  LaneSet find_stiff(LaneSet accepted) {
    LaneSet due = 0, stiff = 0;
    for (int u = 0; u < block_.used; ++u)
      due |= lanes_of(at_most(block_.run.next_check[u], block_.run.steps[u]), u);
    for_each_lane(due & accepted, [&](int lane) {
      if (too_stiff(job_, kernel_, *stepper_, block_, lane)) stiff |= only(lane);
    });
    return stiff;
  }

  void attend(LaneSet lanes, const Attention& a, Cuts cuts) {
    Block& b = block_;
    const LaneSet jumped = a.at_stop | cuts.lanes;
    if (settler_ && lanes) settler_->mark(b);
    LaneSet ended = 0;
    for_each_lane(lanes, [&](int lane) {
      if (a.below_zero & only(lane) && zero_negligible_states(job_, b, lane)) host_.underflow();
      if (a.at_stop & only(lane)) {
        if (job_.schedules.count || job_.pulses.count) apply_events(job_, b, lane);
        if (b.t.lane(lane) == end_time(job_)) {
          ended |= only(lane);
          return;
        }
      }
      if (a.out_of_steps & only(lane)) return release(lane, {Status::kTooManySteps, -1});
      if (a.collapsed & ~jumped & only(lane)) {
        const Fault fault = rescue(job_, b, lane);
        if (fault.status != Status::kOk) release(lane, fault);
      }
    });
    lanes |= cuts.lanes;
    if (settler_) {
      for_each_lane(settler_->settle(b, lanes & live_, cuts.among(live_)),
                    [&](int lane) { release(lane, settler_->fault(b, lane)); });
    }
    for_each_lane(ended & live_, [&](int lane) { release(lane, {Status::kOk, -1}); });
    if (lanes &= live_) {
      for_each_lane(starter_.restart(b, lanes, lanes & jumped, cuts.lanes),
                    [&](int lane) { release(lane, starter_.diagnose(b, lane)); });
      pacer_.spend(4 * Index{job_.schedules.count + job_.pulses.count} *
                   __builtin_popcountll(lanes));
    }
  }

  // Stiff runs gather in a block of their own, where they hold no other run up.
  void hand_over(int lane) {
    if (!job_.switch_when_stiff) return release(lane, {Status::kStiff, -1});
    if (!stiff_) stiff_.reset(new Driver(job_, host_, pacer_, kernel_, Method::rosenbrock));
    stiff_->admit(block_, lane);
    live_ &= ~only(lane);
  }

  void release(int lane, Fault fault) {
    finish(block_, lane, fault);
    live_ &= ~only(lane);
  }

  void finish(Block& b, int lane, Fault fault) {
    const Index member = b.member(lane);
    job_.status[member] = fault.status;
    job_.steps[member] = static_cast<Index>(b.run.steps.lane(lane));
    recorder_->finish(b, lane, fault.status == Status::kOk);
    if (fault.status != Status::kOk) {
      Failure failure{member, fault.status, b.t.lane(lane), fault.state};
      if (settler_) settler_->name_causes(b, lane, failure);
      host_.fail(failure);
    }
    if (job_.batch.size > 1) pacer_.advance(1);
  }

  // The progress of a lone run is the share of its time that has passed.
  void report_time() {
    const double t = block_.t.lane(0), span = end_time(job_) - job_.times[0];
    pacer_.reach((t - job_.times[0]) / span);
  }

  const Job& job_;
  Host& host_;
  Pacer& pacer_;
  Kernel& kernel_;
  Locator* const locator_;  // the stepper, if the model has surfaces
  Owned<Stepper> stepper_;
  Owned<Settler> settler_;
  Block block_;
  Starter starter_;
  Controller controller_;
  const Layouts layouts_;
  Owned<KinkFinder> kinks_;
  Owned<Recorder> recorder_;
  Owned<Driver> stiff_;
  const LaneSet capacity_;
  const Index step_cost_;
  LaneSet live_ = 0;
  Row tried_{};
};

}  // namespace kermack::KERMACK_ISA
