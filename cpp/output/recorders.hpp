// Chooses the recorder for a job.
#pragma once

#include "output/crossings.hpp"
#include "output/summary.hpp"
#include "output/trajectory.hpp"

namespace kermack::KERMACK_ISA {

inline Recorder* make_recorder(const Job& job, Host& host, Kernel& kernel, Stepper& stepper) {
  switch (job.output) {
    case Output::kSummary:
      return new SummaryRecorder(job, kernel, stepper);
    case Output::kCrossings:
      return new CrossingRecorder(job, host, stepper);
    default:
      return with_dense_terms(stepper, [&](auto terms) -> Recorder* {
        return new TrajectoryRecorder<terms.value>(job, stepper);
      });
  }
}

}  // namespace kermack::KERMACK_ISA
