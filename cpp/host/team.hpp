// Shares a batch among threads. They live for one call, so a fork at any other time is safe.
#pragma once

#include <functional>
#include <vector>

#include "engine.hpp"

namespace kermack {

struct Report {
  std::vector<Failure> first_failures;  // those of the lowest members, in order
  Index failure_count = 0;
  bool underflow = false;
  std::vector<double> crossings;
  std::vector<Firing> firings;
};

// Called now and then on the calling thread, with the members finished. It may throw, which stops
// the work and reaches the caller.
using Heartbeat = std::function<void(double finished)>;

// `threads` is the most to use; 0 means as many as the process has cores.
Report integrate(const Engine& engine, const Job& job, int threads, const Heartbeat& heartbeat);
Report sample(const Engine& engine, const Ensemble& task, int threads, const Heartbeat& heartbeat);
void evaluate(const Engine& engine, const Evaluation& task, const Heartbeat& heartbeat);

}  // namespace kermack
