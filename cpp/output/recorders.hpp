// Chooses the recorder for a job.
#pragma once

#include "output/crossings.hpp"
#include "output/summary.hpp"
#include "output/trajectory.hpp"

namespace kermack::KERMACK_ISA {

// The trajectory's inner loop is compiled for each number of terms in the interpolant.
template <int kTerms = kMostTerms>
Recorder* make_trajectory_recorder(const Job& job, Stepper& stepper) {
  if constexpr (kTerms > 3) {
    if (stepper.traits.dense_terms < kTerms)
      return make_trajectory_recorder<kTerms - 1>(job, stepper);
  }
  return new TrajectoryRecorder<kTerms>(job, stepper);
}

inline Recorder* make_recorder(const Job& job, Host& host, Kernel& kernel, Stepper& stepper) {
  switch (job.output) {
    case Output::kSummary:
      return new SummaryRecorder(job, kernel, stepper);
    case Output::kCrossings:
      return new CrossingRecorder(job, host, stepper);
    default:
      return make_trajectory_recorder(job, stepper);
  }
}

}  // namespace kermack::KERMACK_ISA
