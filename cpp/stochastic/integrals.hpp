// Integrates the totals along a step: a product where nothing changes in it, and else by Gander
// and Gautschi's adaptive Lobatto rule (2000).
#pragma once

#include "driver/pacer.hpp"
#include "stochastic/runs.hpp"

namespace kermack::KERMACK_ISA {

class Integrals {
 public:
  Integrals(const Ensemble& task, Runs& runs, Pacer& pacer)
      : b_(runs),
        pacer_(pacer),
        rates_(*task.chain.totals, runs),
        count_(task.job.total_count),
        outputs_(task.chain.totals->rows[kOutput]),
        span_(task.job.times[task.job.time_count - 1] - task.job.times[0]),
        point_(runs.n + 1),
        sums_(outputs_) {}

  void begin(const Path* path) {
    path_ = path;
    steady_ = !path && !rates_.uses_time();
    reached_ = b_.t;
    if (steady_) {
      rates_.evaluate(b_.y);
    } else {
      for (int i = 0; i < b_.n; ++i) point_[i] = b_.y[i];
    }
  }

  // Adds to these lanes' totals, from where they had reached. `watch(u, chosen, value, time)` is
  // shown samples of what a summary watches, if that moves between events.
  template <class Watch>
  void extend(LaneSet lanes, const Row& to, Watch watch) {
    if (!steady_) return refine(lanes, to, watch);
    for (int u = 0; u < b_.used(); ++u) {
      const Mask chosen = mask_of(lanes, u) & less(reached_[u], to[u]);
      for (int k = 0; k < count_; ++k)
        b_.totals[k][u] += select(chosen, rates_.results()[k][u] * (to[u] - reached_[u]), 0.0);
      reached_[u] = select(chosen, to[u], reached_[u]);
    }
  }

 private:
  static constexpr int kNodes = 7;
  static constexpr double kTolerance = 1e-8, kFewestPanels = 64, kPatience = 1e5;

  struct Sums {
    Row fine, coarse, size;
  };

  template <class Watch>
  void refine(LaneSet lanes, const Row& to, Watch watch) {
    Row width, end;
    for (int u = 0; u < b_.used(); ++u) width[u] = broadcast(span_ / kFewestPanels);
    for (double tries = 0;; ++tries) {
      // Halving finds a jump. It would never get past rounding noise, so in the end it gives way.
      const double least = span_ * (tries < kPatience ? 1e-13 : 1e-6);
      LaneSet open = 0;
      for (int u = 0; u < b_.used(); ++u) {
        width[u] = max(width[u], fma(abs(reached_[u]), kEpsilon, least));
        end[u] = min(reached_[u] + width[u], to[u]);
        open |= lanes_of(less(reached_[u], to[u]), u);
      }
      if (!(lanes &= open)) return;
      sample(lanes, end, watch);
      for (int u = 0; u < b_.used(); ++u) {
        const V length = end[u] - reached_[u];
        Mask rough = from_bits(0);
        for (int k = 0; k < outputs_; ++k) {
          const Sums& s = sums_[k];
          rough = rough | less(kTolerance * s.size[u], abs(s.fine[u] - s.coarse[u]));
        }
        rough = rough & less(fma(abs(reached_[u]), kEpsilon, least), width[u]);
        const Mask done = mask_of(lanes, u) & !rough;
        for (int k = 0; k < count_; ++k)
          b_.totals[k][u] += select(done, sums_[k].fine[u] * length, 0.0);
        reached_[u] = select(done, end[u], reached_[u]);
        width[u] = select(rough, 0.25 * length, min(2 * width[u], span_ / kFewestPanels));
      }
      pacer_.spend(kNodes * (rates_.cost + b_.n) * b_.used());
    }
  }

  template <class Watch>
  void sample(LaneSet lanes, const Row& end, Watch watch) {
    constexpr double kOuter = 0.09175170953613698, kInner = 0.276393202250021;
    constexpr double kPlaces[kNodes] = {0, kOuter, kInner, 0.5, 1 - kInner, 1 - kOuter, 1};
    constexpr double kFine[kNodes] = {77, 432, 625, 672, 625, 432, 77};
    constexpr double kCoarse[kNodes] = {1, 0, 5, 0, 5, 0, 1};
    Row& time = point_[b_.n];
    for (int k = 0; k < outputs_; ++k) sums_[k] = {};
#pragma GCC unroll 1
    for (int node = 0; node < kNodes; ++node) {
      for (int u = 0; u < b_.used(); ++u)
        time[u] = fma(kPlaces[node], end[u] - reached_[u], reached_[u]);
      if (path_) path_->interpolate(point_.get());
      const Row* const values = rates_.evaluate(point_.get());
      for (int u = 0; u < b_.used(); ++u) {
        for (int k = 0; k < outputs_; ++k) {
          Sums& s = sums_[k];
          s.fine[u] = fma(kFine[node] / 2940, values[k][u], s.fine[u]);
          s.coarse[u] = fma(kCoarse[node] / 12, values[k][u], s.coarse[u]);
          s.size[u] = max(abs(values[k][u]), s.size[u]);
        }
        if (outputs_ > count_ && !path_) watch(u, mask_of(lanes, u), values[count_][u], time[u]);
      }
    }
  }

  Runs& b_;
  Pacer& pacer_;
  Formulas rates_;
  const int count_, outputs_;
  const double span_;
  Buffer<Row> point_;
  Buffer<Sums> sums_;
  Row reached_{};
  const Path* path_ = nullptr;
  bool steady_ = true;
};

}  // namespace kermack::KERMACK_ISA
