#include "host/team.hpp"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>
#include <utility>

#include "host/float_mode.hpp"
#include "stochastic/chain.hpp"

#if defined(__linux__)
#include <sched.h>
#endif

namespace kermack {

Host::Host() = default;
Host::~Host() = default;

namespace {

using Clock = std::chrono::steady_clock;

constexpr auto kHeartbeatInterval = std::chrono::milliseconds(30);
constexpr std::size_t kFailuresKept = 5;

int usable_cores() {
#if defined(__linux__)
  cpu_set_t cores;
  if (sched_getaffinity(0, sizeof cores, &cores) == 0) return CPU_COUNT(&cores);
#endif
  return std::max(1, static_cast<int>(std::thread::hardware_concurrency()));
}

// The calling thread works too. It starts the others at its first poll, so a job that is over
// sooner than a thread could start runs inline.
class Team {
 public:
  Team(Index size, int width, int threads, std::uint64_t float_mode,
       std::function<void(Host&)> work, const Heartbeat& heartbeat)
      : size_(size),
        width_(width),
        threads_(size <= width ? 1
                 : threads     ? threads
                               : usable_cores()),
        float_mode_(float_mode),
        work_(std::move(work)),
        heartbeat_(heartbeat) {}

  Report run() {
    serve(true);
    for (std::unique_lock lock(mutex_);
         busy_ && !idle_.wait_for(lock, kHeartbeatInterval, [&] { return !busy_; });) {
      lock.unlock();
      beat();
      lock.lock();
    }
    for (auto& helper : helpers_) helper.join();
    if (error_) std::rethrow_exception(error_);
    return std::move(report_);
  }

 private:
  class Worker final : public Host {
   public:
    Worker(Team& team, bool leads) : team_(team), leads_(leads) {}

    Range claim(Index most) override {
      // Long stretches keep threads off one another's cache lines and pages.
      if (held_.begin == held_.end) held_ = team_.take(most);
      const Range members{held_.begin, std::min(held_.begin + most, held_.end)};
      held_.begin = members.end;
      return members;
    }

    bool poll(double finished) override {
      team_.millionths_ += static_cast<Index>(finished * 1e6);
      if (leads_) team_.lead();
      return !team_.stopped_;
    }

    void fail(const Failure& failure) override { team_.note(failure); }

    void cross(double time) override {
      const std::lock_guard lock(team_.mutex_);
      team_.report_.crossings.push_back(time);
    }

    void fire(const Firing& firing) override {
      const std::lock_guard lock(team_.mutex_);
      team_.report_.firings.push_back(firing);
    }

    void underflow() override {
      if (std::exchange(underflowed_, true)) return;
      const std::lock_guard lock(team_.mutex_);
      team_.report_.underflow = true;
    }

   private:
    Team& team_;
    const bool leads_;
    Range held_{};
    bool underflowed_ = false;
  };

  Range take(Index block) {
    const Index left = size_ - std::min(next_.load(), size_);
    const Index fair = std::max<Index>((size_ / threads_ + width_ - 1) / width_, 1) * width_;
    const Index count =
        fair < block ? fair : block * std::clamp<Index>(left / (block * threads_ * 8), 1, 512);
    const Index begin = std::min(next_.fetch_add(count), size_);
    return {begin, std::min(begin + count, size_)};
  }

  void serve(bool leads) {
    guarded([&] {
      const FloatMode mode(float_mode_);
      Worker worker(*this, leads);
      work_(worker);
    });
  }

  void lead() {
    if (!recruited_) recruit();
    if (Clock::now() - last_beat_ >= kHeartbeatInterval) beat();
  }

  void recruit() {
    recruited_ = true;
    last_beat_ = Clock::now();
    const Index vectors_left = (size_ - next_ + width_ - 1) / width_;
    for (Index helper = 1; helper < threads_ && helper <= vectors_left; ++helper) {
      const std::lock_guard lock(mutex_);
      try {
        helpers_.emplace_back([this] {
          serve(false);
          const std::lock_guard done(mutex_);
          --busy_;
          idle_.notify_one();
        });
        ++busy_;
      } catch (const std::system_error&) {
        return;  // Fewer threads do the same work.
      }
    }
  }

  void beat() {
    if (stopped_) return;
    const FloatMode mode(callers_float_mode_);
    guarded([&] { heartbeat_(static_cast<double>(millionths_) / 1e6); });
    last_beat_ = Clock::now();
  }

  template <class Action>
  void guarded(Action action) {
    try {
      action();
    } catch (const std::exception&) {
      const std::lock_guard lock(mutex_);
      if (!error_) error_ = std::current_exception();
      stopped_ = true;
    }
  }

  void note(const Failure& failure) {
    const std::lock_guard lock(mutex_);
    auto& kept = report_.first_failures;
    ++report_.failure_count;
    kept.insert(std::find_if(kept.begin(), kept.end(),
                             [&](const Failure& other) { return other.member > failure.member; }),
                failure);
    if (kept.size() > kFailuresKept) kept.pop_back();
  }

  const Index size_, width_, threads_;
  const std::uint64_t float_mode_, callers_float_mode_ = FloatMode::current();
  const std::function<void(Host&)> work_;
  const Heartbeat& heartbeat_;

  std::atomic<Index> next_{0}, millionths_{0};  // the next member; progress, in millionths of one
  std::atomic<bool> stopped_{false};

  // Only the calling thread touches these.
  std::vector<std::thread> helpers_;
  bool recruited_ = false;
  Clock::time_point last_beat_;

  std::mutex mutex_;  // guards the rest
  std::condition_variable idle_;
  int busy_ = 0;
  std::exception_ptr error_;
  Report report_;
};

}  // namespace

Report integrate(const Engine& engine, const Job& job, int threads, const Heartbeat& heartbeat) {
  const auto work = [&](Host& host) { engine.integrate(job, host); };
  return Team(job.batch.size, engine.width, threads, FloatMode::kForRuns, work, heartbeat).run();
}

Report sample(const Engine& engine, const Ensemble& task, int threads, const Heartbeat& heartbeat) {
  const auto work = [&](Host& host) { engine.sample(task, host); };
  return Team(task.job.batch.size, engine.width, threads, FloatMode::kForRuns, work, heartbeat)
      .run();
}

void evaluate(const Engine& engine, const Evaluation& task, const Heartbeat& heartbeat) {
  const auto work = [&](Host& host) { engine.evaluate(task, host); };
  Team(task.batch.size, engine.width, 1, FloatMode::current(), work, heartbeat).run();
}

}  // namespace kermack
