// Reports each time at which the watched states' sum passes from one side of a level to the other.
#pragma once

#include "output/interpolant.hpp"
#include "output/recorder.hpp"

namespace kermack::KERMACK_ISA {

// Where the polynomial, on the side `sign` of zero at `high`, gets there from `low`.
inline double bisect(const double* powers, int degree, double low, double high, double sign) {
  for (int halving = 0; halving < 60; ++halving) {
    const double middle = 0.5 * (low + high);
    (polynomial(powers, degree, middle) * sign > 0 ? high : low) = middle;
  }
  return low;
}

// Cuts [0, 1] into pieces on which the polynomial is monotonic. Returns how many, and their ends.
inline int monotonic_pieces(const double* powers, int degree, double* ends) {
  int count = 0;
  if (degree > 1) {
    double slope[kMostTerms], slope_ends[kMostTerms], low = 0;
    differentiate(powers, degree, slope);
    const int pieces = monotonic_pieces(slope, degree - 1, slope_ends);
    for (int piece = 0; piece < pieces; low = slope_ends[piece++]) {
      const bool rising = polynomial(slope, degree - 1, slope_ends[piece]) > 0;
      if (rising != (polynomial(slope, degree - 1, low) > 0)) {
        ends[count++] = bisect(slope, degree - 1, low, slope_ends[piece], rising ? 1 : -1);
      }
    }
  }
  ends[count++] = 1;
  return count;
}

class CrossingRecorder final : public Recorder {
  // The side of the level that the state was last on: -1, 1, or 0 if it has never left it.
  enum Note { kSide };

 public:
  CrossingRecorder(const Job& job, Host& host, Stepper& stepper)
      : job_(job), host_(host), stepper_(stepper), watched_(job.kernel.states) {
    for (int i = 0; i < job.kernel.states; ++i) {
      if (!(job.traits[i] & kWatched)) continue;
      watched_[watched_count_++] = i;
      compartments_ &= (job.traits[i] & kNonNegative) != 0;
    }
  }

  void start(Block& b, int count) override {
    for (int lane = 0; lane < count; ++lane) b.run.notes[kSide].lane(lane) = 0;
  }

  void record(Block& b, LaneSet accepted) override {
    if (accepted) stepper_.interpolate(b, b.n);
    for_each_lane(accepted, [&](int lane) { search_step(b, lane); });
  }

  void finish(Block& b, int lane, bool ok) override {
    if (ok && changes_side(b, lane, sum(b.y, lane) - job_.level)) host_.cross(b.t.lane(lane));
  }

 private:
  double sum(const Row* rows, int lane) const {
    double total = 0;
    for (int w = 0; w < watched_count_; ++w) total += rows[watched_[w]].lane(lane);
    return total;
  }

  bool changes_side(Block& b, int lane, double excess) const {
    double& side = b.run.notes[kSide].lane(lane);
    const double before = side;
    // A compartment is below zero only by an error within its tolerance.
    if (compartments_) excess = __builtin_fmax(excess, -job_.level);
    if (excess != 0) side = excess > 0 ? 1 : -1;
    return before * side < 0;
  }

  void search_step(Block& b, int lane) {
    const double t = b.t.lane(lane), h = b.step.h.lane(lane), excess = sum(b.y, lane) - job_.level;
    // A pulse may have jumped over the level.
    if (changes_side(b, lane, excess)) host_.cross(t);

    const int terms = stepper_.traits.dense_terms;
    double c[kMostTerms], powers[kMostTerms + 1], ends[kMostTerms], reach = 0, low = 0;
    for (int term = 0; term < terms; ++term) {
      c[term] = sum(stepper_.dense(b) + term * b.stride, lane);
      reach += __builtin_fabs(c[term]);
    }
    if (reach < __builtin_fabs(excess)) return;
    to_powers(c, terms, powers);
    powers[0] = excess;
    const int pieces = monotonic_pieces(powers, terms, ends);
    for (int piece = 0; piece < pieces; low = ends[piece++]) {
      const double value = piece + 1 < pieces ? polynomial(powers, terms, ends[piece])
                                              : sum(b.y_new, lane) - job_.level;
      if (changes_side(b, lane, value))
        host_.cross(t + h * bisect(powers, terms, low, ends[piece], value > 0 ? 1 : -1));
    }
  }

  const Job& job_;
  Host& host_;
  Stepper& stepper_;
  Buffer<int> watched_;
  int watched_count_ = 0;
  bool compartments_ = true;
};

}  // namespace kermack::KERMACK_ISA
