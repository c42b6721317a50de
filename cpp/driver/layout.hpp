// What kinds of state a model has. Loops that run at every step are also compiled for the
// commonest.
#pragma once

#include "simd/places.hpp"

namespace kermack::KERMACK_ISA {

// States in a row that are of one kind.
struct Segment {
  int begin, end;
  bool non_negative, noisy;
};

struct AnyLayout {
  int size, totals;
  List<Segment> segments;

  template <class Action>
  KERMACK_INLINE void for_each_segment(Action action) const {
    for (int s = 0; s < segments.count; ++s) action(segments.items[s]);
  }
};

template <int kSize>
struct Compartments {
  static constexpr int size = kSize, totals = 1;

  template <class Action>
  static KERMACK_INLINE void for_each_segment(Action action) {
    action(Segment{0, kSize, true, false});
  }
};

// Calls loop(segment, first, end, step) as for_each_kind_of_place does, for each segment.
template <class Layout, class Loop>
KERMACK_INLINE void for_each_stretch(Layout layout, int u, Loop loop) {
  layout.for_each_segment([&](Segment kind) KERMACK_INLINE_LAMBDA {
    for_each_kind_of_place(kind.begin, kind.end, u,
                           [&](auto at, Index end, int step)
                               KERMACK_INLINE_LAMBDA { loop(kind, at, end, step); });
  });
}

// Chooses a job's layout once, and then calls actions with it.
class Layouts {
 public:
  explicit Layouts(const Job& job) : segments_(find_segments(job, nullptr), false) {
    const int n = job.kernel.states;
    any_ = {n, job.kernel.outputs - n, {segments_.get(), find_segments(job, segments_.get())}};
    const bool plain = any_.segments.count == 1 && segments_[0].non_negative && !segments_[0].noisy;
    compartments_ = plain && any_.totals == 1 ? n : 0;
  }

  template <class Action>
  auto visit(Action action) const {
    if constexpr (kLanes > 1) {
      if (compartments_ == 3) return action(Compartments<3>{});
      if (compartments_ == 4) return action(Compartments<4>{});
    }
    return action(any_);
  }

 private:
  // How many there are. It also lists them, if given room.
  static int find_segments(const Job& job, Segment* found) {
    const auto kind = [&](int i) { return job.traits[i] & (kNonNegative | kNoisy); };
    int count = 0;
    for (int begin = 0, end = 0; begin < job.kernel.states; begin = end, ++count) {
      while (end < job.kernel.states && kind(end) == kind(begin)) ++end;
      if (found)
        found[count] = {begin, end, (kind(begin) & kNonNegative) != 0, (kind(begin) & kNoisy) != 0};
    }
    return count;
  }

  Buffer<Segment> segments_;
  AnyLayout any_;
  int compartments_;
};

}  // namespace kermack::KERMACK_ISA
