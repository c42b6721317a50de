// Checks the numerical core without Python, so that it can run under emulators and sanitizers.
// Every engine that the CPU has, and every method, is held to closed forms.
#include <cmath>
#include <cstdio>
#include <cstring>
#include <limits>
#include <vector>

#include "host/dispatch.hpp"
#include "host/team.hpp"

namespace {

using namespace kermack;

constexpr Index kMembers = 333, kTimes = 41;
constexpr double kSeed = 1e-9, kEnd = 200;

int failures = 0;

void expect(bool holds, const char* what) {
  if (!holds && ++failures < 20) std::printf("FAILED: %s\n", what);
}

constexpr std::int32_t slot(Bank bank, int row) { return row * kBanks + bank; }

// SIR as a tape, with beta S I taken through exp, log, pow, sin and cos and back again.
KernelSpec taped_sir() {
  constexpr auto S = slot(kVarying, 0), I = slot(kVarying, 1), t = slot(kVarying, 3);
  constexpr auto beta = slot(kFixed, 0), gamma = slot(kFixed, 1), a = slot(kScratch, 0),
                 b = slot(kScratch, 1);
  constexpr auto infections = slot(kOutput, 3), recoveries = slot(kOutput, 2);
  static constexpr Instruction body[] = {
      {Opcode::sin, a, t, t, t},
      {Opcode::mul, a, a, a, a},
      {Opcode::cos, b, t, t, t},
      {Opcode::add_product, a, a, b, b},
      {Opcode::pow, a, beta, a, a},
      {Opcode::log, a, a, a, a},
      {Opcode::exp, a, a, a, a},
      {Opcode::mul_product, infections, a, S, I},
      {Opcode::mul, recoveries, gamma, I, I},
      {Opcode::neg, slot(kOutput, 0), infections, infections, infections},
      {Opcode::sub, slot(kOutput, 1), infections, recoveries, recoveries}};
  static constexpr TapeView tape{{4, 2, 2, 4}, 2,       0,   0, sizeof body / sizeof *body,
                                 nullptr,      nullptr, body};
  return {-1, 3, 2, 4, &tape, nullptr};
}

KernelSpec compiled_sir(const Engine& engine) {
  int index = 0;
  while (std::strcmp(engine.catalogue.items[index].name, "SIR")) ++index;
  return {index, 3, 2, 4, nullptr, nullptr};
}

// The same with S and I as one array: a dense product copies them, and a sparse one the rates.
KernelSpec arrayed_sir() {
  constexpr auto y = slot(kVarying, 0), beta = slot(kFixed, 0), out = slot(kOutput, 0);
  constexpr auto pair = slot(kScratch, 0), second = slot(kScratch, 1);
  alignas(64) static constexpr double identity[2 * kPanelRows] = {1, 0, 0, 0, 0, 0, 0, 0, 0, 1};
  static constexpr double signs[] = {-1, 1, -1, 1, 1};
  static constexpr std::int32_t starts[] = {0, 1, 3, 4, 5}, columns[] = {0, 0, 1, 1, 0};
  static constexpr ArrayInstruction arrays[] = {{ArrayKind::kDense, Opcode::copy, pair, y, y, y, 2,
                                                 0, 2, 1, nullptr, nullptr, identity, false},
                                                {ArrayKind::kSparse, Opcode::copy, out, pair, y, y,
                                                 4, 0, 2, 1, starts, columns, signs, false}};
  static constexpr Instruction body[] = {{Opcode::array, 0, 0, 0, 0},
                                         {Opcode::mul_product, pair, beta, pair, second},
                                         {Opcode::array, 1, 0, 0, 0}};
  static constexpr TapeView tape{{4, 2, 2, 4}, 2, 0, 0, 3, nullptr, nullptr, body, arrays};
  KernelSpec kernel{-1, 3, 2, 4, &tape, nullptr};
  kernel.has_arrays = true;
  return kernel;
}

double r0(Index member) { return 1.5 + 0.02 * static_cast<double>(member); }

struct Results {
  std::vector<double> states, infections, peak, peak_time;
};

Results run(const Engine& engine, const KernelSpec& kernel, Method method, Output output,
            int threads) {
  std::vector<double> inputs, times;
  for (Index member = 0; member < kMembers; ++member)
    inputs.insert(inputs.end(), {1, kSeed, 0, 0, r0(member), 1});
  for (Index at = 0; at < kTimes; ++at)
    times.push_back(kEnd * static_cast<double>(at) / (kTimes - 1));
  const Index stride = 6;
  const Field field{inputs.data(), &stride, 6, 1};
  const std::uint8_t traits[] = {kNonNegative, kNonNegative | kWatched, kNonNegative};
  const Index rows = output == Output::kSummary ? 1 : kTimes, intervals = rows == 1 ? 1 : rows - 1;
  Results results{std::vector<double>(kMembers * rows * 3),
                  std::vector<double>(kMembers * intervals), std::vector<double>(kMembers),
                  std::vector<double>(kMembers)};
  std::vector<Status> status(kMembers);
  std::vector<Index> steps(kMembers);

  Job job{};
  job.kernel = kernel;
  job.batch = {kMembers, 1, &kMembers};
  job.inputs = {&field, 1};
  job.traits = traits;
  job.times = times.data();
  job.time_count = kTimes;
  job.method = method;
  job.rtol = 1e-7;
  job.max_step = std::numeric_limits<double>::infinity();
  job.max_steps = 100'000;
  job.output = output;
  job.status = status.data();
  job.steps = steps.data();
  job.states = results.states.data();
  job.total_count = 1;
  job.totals = results.infections.data();
  job.peak = results.peak.data();
  job.peak_time = results.peak_time.data();
  expect(integrate(engine, job, threads, [](double) {}).failure_count == 0, "every run ends");
  return results;
}

void check(const Engine& engine, const KernelSpec& kernel, Method method) {
  const Results path = run(engine, kernel, method, Output::kTrajectory, 1);
  const Results summary = run(engine, kernel, method, Output::kSummary, 3);
  expect(path.states == run(engine, kernel, method, Output::kTrajectory, 3).states,
         "threads change no bit");
  for (Index member = 0; member < kMembers; ++member) {
    const double ratio = r0(member), peak = 1 + kSeed - (1 + std::log(ratio)) / ratio;
    for (Index at = 0; at < kTimes; ++at) {
      const double* y = &path.states[(member * kTimes + at) * 3];
      expect(std::abs(y[0] * std::exp(ratio * y[2]) - 1) < 1e-5, "S = exp(-R0 R)");
      expect(y[1] > 0 && std::abs(y[0] + y[1] + y[2] - 1 - kSeed) < 1e-12, "the total holds");
    }
    expect(std::abs(summary.peak[member] / peak - 1) < 1e-5, "the peak");
    expect(std::abs(summary.infections[member] + summary.states[member * 3] - 1) < 1e-12,
           "the infections");
  }
}

}  // namespace

int main() {
  for (const Engine* engine : available_engines()) {
    for (const Method method : {Method::dopri5, Method::dop853, Method::rosenbrock}) {
      check(*engine, compiled_sir(*engine), method);
    }
    for (const KernelSpec& kernel : {taped_sir(), arrayed_sir()}) {
      for (const int lanes : {1, 4, 32})
        check(best_engine(kernel, kMembers, engine, lanes), kernel, Method::dop853);
    }
    std::printf("%s, %d lanes to a vector: %d failures\n", engine->isa, engine->width, failures);
  }
  return failures != 0;
}
