// Keeps a thread's stochastic runs moving. A lane takes a new run as soon as it is free.
//
// Runs that leap gather in a block of their own. When a run changes blocks depends on it alone.
#include "stochastic/exact.hpp"
#include "stochastic/leaps.hpp"

namespace kermack::KERMACK_ISA {
namespace {

class Sampler {
  static constexpr LaneSet kAll = first_lanes(kLanes);
  static constexpr double kLongestDelay = 4096;

 public:
  Sampler(const Ensemble& task, Host& host)
      : task_(task),
        job_(task.job),
        host_(host),
        pacer_(host),
        fresh_(task),
        exact_(task.chain.window ? static_cast<Course*>(new Thinning(task, host, pacer_))
                                 : new Direct(task, host, pacer_)) {}

  void run() {
    for (Runs& singles = exact_->runs;;) {
      if (singles.leaving || (leaps_ && leaps_->runs.leaving)) exchange();
      while (singles.live != kAll && admit()) continue;
      // The fuller block moves, unless one of its runs waits for a lane in the other.
      const bool leaps =
          leaps_ && !leaps_->runs.leaving &&
          __builtin_popcountll(leaps_->runs.live) >= __builtin_popcountll(singles.live);
      Course& course = leaps ? *leaps_ : *exact_;
      if (!course.runs.live) return;
      close_gaps(course.runs);
      course.step();
      if (job_.batch.size == 1 && course.runs.live)
        pacer_.reach((course.runs.t.lane(lowest(course.runs.live)) - job_.times[0]) /
                     (end_time(job_) - job_.times[0]));
    }
  }

 private:
  // False if the host has no more runs.
  bool admit() {
    if (!fresh_.live && !start()) return false;
    Runs& singles = exact_->runs;
    const int lane = lowest(~singles.live), next = lowest(fresh_.live);
    singles.copy_run(lane, fresh_, next);
    fresh_.live ^= only(next);
    if (overflowed_ & only(next)) {
      exact_->release(lane, Status::kNotWhole);
    } else if (job_.time_count == 1) {
      singles.use_lanes(lane + 1);
      exact_->conclude(only(lane));
    }
    return true;
  }

  bool start() {
    const Range members = drained_ ? Range{} : host_.claim(kLanes);
    const int count = static_cast<int>(members.end - members.begin);
    if ((drained_ = !count)) return false;
    Runs& b = fresh_;
    b.live = first_lanes(count);
    b.use_lanes(count);
    load(job_.inputs, job_.batch, members, b.y);
    seed(members);
    for (int u = 0; u < b.used(); ++u) {
      b.run.stop[u] = broadcast(end_time(job_));
      b.run.review[u] = broadcast(next_review(0));
    }
    Scribe::start(job_, b);
    overflowed_ = 0;
    for (int lane = 0; lane < count && (job_.schedules.count || job_.pulses.count); ++lane)
      overflowed_ |= LaneSet{!keep_timetable(job_, b, lane)} << lane;
    pacer_.spend(Index{count} * (b.n + b.parameter_count + 40));
    return true;
  }

  void seed(Range members) {
    constexpr std::uint64_t kGolden = 0x9E3779B97F4A7C15;
    const Index runs = job_.batch.shape[job_.batch.axes - 1];
    Index run = members.begin % runs, stream = 0;
    for (int u = 0; u < fresh_.used(); ++u) {
      Bits streams{}, numbers{};
      for (int j = 0; j < kWidth && members.begin + u * kWidth + j < members.end; ++j) {
        const Index member = members.begin + u * kWidth + j;
        if (!run || member == members.begin)
          stream = static_cast<Index>(*locate(task_.streams, job_.batch, member));
        fresh_.run.member[u][j] = static_cast<double>(member);
        streams[j] = stream;
        numbers[j] = run;
        run = run + 1 == runs ? 0 : run + 1;
      }
      const Bits a = task_.key[0] + streams * kGolden, b = task_.key[1] + numbers * kGolden;
      fresh_.run.streams.keep(u, Stream<Bits>::seeded(a, b, task_.key[2] + scramble(a) + b));
    }
  }

  // Tries at leaping grow rarer, so that they cost little in a run that never leaps.
  double next_review(double steps) const {
    const double delay = __builtin_fmin(__builtin_floor(steps / 4), kLongestDelay);
    const double next = steps + __builtin_fmax(delay, task_.leaps.first_delay);
    return task_.chain.box ? __builtin_fmin(next, last_review()) : last_review();
  }

  double last_review() const { return static_cast<double>(job_.max_steps) + 1; }

  // Afterwards runs wait in at most one block, and then the other is full.
  void exchange() {
    if (!leaps_) {
      leaps_.reset(new Leaps(task_, host_, pacer_));
      spare_.reset(new Runs(task_));
    }
    Runs &singles = exact_->runs, &leaping = leaps_->runs;
    for (;;) {
      if (singles.leaving && leaping.live != kAll) {
        move(singles, lowest(singles.leaving), leaping);
      } else if (leaping.leaving && singles.live != kAll) {
        move(leaping, lowest(leaping.leaving), singles);
      } else if (singles.leaving && leaping.leaving) {
        move(singles, lowest(singles.leaving), *spare_);
        move(leaping, lowest(leaping.leaving), singles);
        move(*spare_, 0, leaping);
      } else {
        return;
      }
    }
  }

  void move(Runs& from, int from_lane, Runs& to) {
    const int lane = lowest(~to.live);
    to.copy_run(lane, from, from_lane);
    from.vacate(from_lane);
    to.run.h.lane(lane) = 0;
    to.run.review.lane(lane) =
        &to == &exact_->runs ? next_review(to.run.steps.lane(lane)) : last_review();
  }

  // So that the last runs pay only for the vectors that they fill.
  static void close_gaps(Runs& b) {
    for (int gap, last; (gap = lowest(~b.live)) / kWidth < (last = highest(b.live)) / kWidth;) {
      b.copy_run(gap, b, last);
      b.vacate(last);
    }
    b.use_lanes(highest(b.live) + 1);
  }

  const Ensemble& task_;
  const Job& job_;
  Host& host_;
  Pacer pacer_;
  Runs fresh_;
  Owned<Course> exact_, leaps_;
  Owned<Runs> spare_;
  LaneSet overflowed_ = 0;  // fresh runs that a pulse at the start took too far
  bool drained_ = false;
};

}  // namespace

void sample(const Ensemble& task, Host& host) {
  try {
    Sampler(task, host).run();
  } catch (const Cancelled&) {
    // The host asked for this, or has been told why.
  }
}

}  // namespace kermack::KERMACK_ISA
