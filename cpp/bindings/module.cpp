// kermack._core. python/kermack/_core.pyi describes it.
#include <pybind11/stl.h>

#include <array>
#include <atomic>
#include <cmath>
#include <optional>
#include <tuple>

#include "bindings/chain.hpp"
#include "bindings/inputs.hpp"
#include "bindings/switches.hpp"
#include "host/team.hpp"

namespace kermack::bindings {
namespace {

std::atomic<const Engine*> forced_engine{nullptr};

std::atomic<int> forced_lanes{0};

const Engine& engine_for(const KernelSpec& kernel, Index members) {
  return best_engine(kernel, members, forced_engine, forced_lanes);
}

void use_isa(const std::optional<std::string>& name) {
  if (!name) return forced_engine.store(nullptr);
  for (const Engine* engine : available_engines()) {
    if (name == engine->isa) return forced_engine.store(engine);
  }
  require(false, "this CPU cannot run that instruction set");
}

std::vector<std::string> available_isas() {
  std::vector<std::string> names;
  for (const Engine* engine : available_engines()) names.emplace_back(engine->isa);
  return names;
}

// Signals can be checked only on the calling thread, with the GIL.
Heartbeat heartbeat(py::handle progress) {
  return [progress](double finished) {
    const py::gil_scoped_acquire gil;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    if (!progress.is_none()) progress(finished);
  };
}

template <bool kJacobian>
py::array evaluate_kernel(const Kernel& kernel, Shape shape, const py::list& values, int outputs) {
  const KernelSpec& spec = kernel.spec();
  require(outputs >= 0 && outputs <= spec.outputs, "the kernel has fewer outputs");
  require(!kJacobian || kernel.has_jacobian(), "the kernel has no Jacobian");
  Inputs inputs(std::move(shape));
  const List<Field> fields = inputs.kernel_inputs(spec, values);
  auto result =
      kJacobian ? inputs.output<double>({outputs, spec.states}) : inputs.output<double>({outputs});
  const Evaluation task{spec, inputs.batch(), fields, kJacobian, outputs, result.mutable_data()};
  const Heartbeat beat = heartbeat(Py_None);
  {
    // Handing the GIL over costs more than a few evaluations.
    std::optional<py::gil_scoped_release> release;
    if (result.size() > 4096) release.emplace();
    evaluate(engine_for(spec, task.batch.size), task, beat);
  }
  return std::move(result);
}

using Times = py::array_t<double, py::array::c_style>;

bool is_time_grid(const double* times, Index count) {
  bool rising = count > 0 && std::isfinite(times[count - 1] - times[0]);
  for (Index i = 1; i < count; ++i) rising &= times[i - 1] < times[i];
  return rising;
}

using ScheduleArgument = std::tuple<int, py::object, py::object>;
using PulseArgument = std::tuple<int, int, int, bool, py::object, py::object, py::object>;

std::vector<Schedule> read_schedules(const std::vector<ScheduleArgument>& given,
                                     const KernelSpec& kernel, Inputs& inputs) {
  std::vector<Schedule> schedules;
  for (const auto& [parameter, times, values] : given) {
    Schedule& s =
        schedules.emplace_back(Schedule{parameter, 0, inputs.field(times), inputs.field(values)});
    require(s.times.rows > 0 && s.values.rows > 0 && s.values.rows % s.times.rows == 0,
            "a schedule needs the same number of values for each time");
    const Index count = s.values.rows / s.times.rows;
    require(parameter >= 0 && parameter + count <= kernel.parameters,
            "a schedule names no parameter");
    s.count = static_cast<int>(count);
  }
  return schedules;
}

std::vector<Pulse> read_pulses(const std::vector<PulseArgument>& given, const KernelSpec& kernel,
                               Inputs& inputs) {
  std::vector<Pulse> pulses;
  for (const auto& [source, target, count, by_amount, time, every, size] : given) {
    const Pulse& p = pulses.emplace_back(Pulse{source, target, count, by_amount, inputs.field(time),
                                               inputs.field(every), inputs.field(size)});
    require(count > 0 && std::min(source, target) >= -1 &&
                Index{std::max(source, target)} + count <= kernel.states,
            "a pulse names no state");
    require(p.time.rows == 1 && p.every.rows == 1 && (p.size.rows == 1 || p.size.rows == count),
            "a pulse has one time, one period, and one size for all its states or for each");
  }
  return pulses;
}

// What every kind of run is given, checked. It keeps alive what its job points to.
struct Submission {
  Submission(const KernelSpec& spec, Shape shape, const py::object& start,
             const py::list& parameters, const Times& times,
             const std::vector<ScheduleArgument>& schedule_arguments,
             const std::vector<PulseArgument>& pulse_arguments)
      : inputs(std::move(shape)),
        schedules(read_schedules(schedule_arguments, spec, inputs)),
        pulses(read_pulses(pulse_arguments, spec, inputs)) {
    require(times.ndim() == 1 && times.size() > 0 && is_aligned(times),
            "times must be a list of at least one time");
    // A copy, which no other Python thread can change while the GIL is released.
    grid.assign(times.data(), times.data() + times.size());
    require(is_time_grid(grid.data(), times.size()), "times must be finite and increasing");
    require(inputs.field(start).rows == spec.states, "the start needs one row for each state");
    py::list values;
    values.append(start);
    values.append(grid.front());
    for (const py::handle parameter : parameters) values.append(parameter);

    job.kernel = spec;
    job.batch = inputs.batch();
    job.inputs = inputs.kernel_inputs(spec, values);
    job.schedules = {schedules.data(), static_cast<int>(schedules.size())};
    job.pulses = {pulses.data(), static_cast<int>(pulses.size())};
    job.times = grid.data();
    job.time_count = static_cast<Index>(grid.size());
  }

  Inputs inputs;
  const std::vector<Schedule> schedules;
  const std::vector<Pulse> pulses;
  std::vector<double> grid;
  Job job{};
};

void add_reports(const Report& report, py::dict& results) {
  if (!report.firings.empty()) {
    py::list firings;
    for (const Firing& f : report.firings) firings.append(py::make_tuple(f.time, f.when));
    results["firings"] = firings;
  }
  if (!report.failure_count) return;
  py::list failures;
  for (const Failure& f : report.first_failures) {
    const std::vector<int> causes(f.causes, std::find(f.causes, f.causes + kMostCauses, -1));
    failures.append(py::make_tuple(f.member, static_cast<int>(f.status), f.time, f.state, causes));
  }
  results["failures"] = failures;
  results["failure_count"] = report.failure_count;
}

#define KERMACK_METHOD_NAME(name, ...) #name,
constexpr std::initializer_list<const char*> kMethodNames = {KERMACK_METHODS(KERMACK_METHOD_NAME)};
#undef KERMACK_METHOD_NAME

template <class Choice>
Choice choose(const std::string& name, std::initializer_list<const char*> names) {
  const auto found = std::find(names.begin(), names.end(), name);
  require(found != names.end(), "unknown method or output");
  return static_cast<Choice>(found - names.begin());
}

// Allocates the job's results, and points the job at them.
py::dict allocate_results(Job& job, const Inputs& inputs, bool with_steps) {
  py::dict results;
  const auto add = [&](const char* name, auto array) {
    results[name] = array;
    return array.mutable_data();
  };
  job.status = reinterpret_cast<Status*>(add("status", inputs.output<std::int8_t>({})));
  if (with_steps) job.steps = add("steps", inputs.output<Index>({}));
  if (job.output == Output::kTrajectory) {
    job.states = add("y", inputs.output<double>({job.time_count, job.kernel.states}));
    if (job.total_count)
      job.totals = add("totals", inputs.output<double>({job.time_count - 1}, {job.total_count}));
  } else if (job.output == Output::kSummary) {
    job.states = add("final", inputs.output<double>({job.kernel.states}));
    job.totals = add("totals", inputs.output<double>({}, {job.total_count}));
    job.peak = add("peak", inputs.output<double>({}));
    job.peak_time = add("peak_time", inputs.output<double>({}));
  }
  return results;
}

py::dict integrate_kernel(const Kernel& kernel, Shape shape, const py::object& start,
                          const py::list& parameters, const Times& times, const std::string& traits,
                          const std::vector<ScheduleArgument>& schedule_arguments,
                          const std::vector<PulseArgument>& pulse_arguments,
                          const std::string& method, bool switch_when_stiff, double rtol,
                          const std::optional<std::vector<double>>& atol, double max_step,
                          Index max_steps, int threads, const py::object& progress,
                          const std::string& output, int total_count, bool peak_of_rate,
                          double level) {
  const KernelSpec& spec = kernel.spec();
  const std::size_t n = spec.states;
  require(n > 0 && spec.outputs > spec.states, "the kernel is not a model");
  require(traits.size() == n && (!atol || atol->size() == n),
          "traits and atol need one entry for each state");
  require(total_count >= peak_of_rate && total_count <= spec.outputs - spec.states,
          "the kernel has no such total");
  require(rtol > 0 && max_step > 0 && max_steps > 0 && threads >= 0, "an option is out of range");

  Submission given(spec, std::move(shape), start, parameters, times, schedule_arguments,
                   pulse_arguments);
  Job& job = given.job;
  if (kernel.switched) job.kernel = *kernel.switched;
  job.traits = reinterpret_cast<const std::uint8_t*>(traits.data());
  job.method = choose<Method>(method, kMethodNames);
  job.switch_when_stiff = switch_when_stiff;
  require(kernel.has_jacobian() || (!switch_when_stiff && job.method != Method::rosenbrock),
          "the kernel has no Jacobian");
  job.rtol = rtol;
  job.atol = atol ? atol->data() : nullptr;
  job.max_step = max_step;
  job.max_steps = max_steps;
  job.output = choose<Output>(output, {"trajectory", "summary", "crossings"});
  job.total_count = total_count;
  job.peak_of_rate = peak_of_rate;
  job.level = level;
  require(job.output == Output::kTrajectory || (job.output == Output::kSummary && peak_of_rate) ||
              std::any_of(job.traits, job.traits + n, [](int trait) { return trait & kWatched; }),
          "no state is watched");

  py::dict results = allocate_results(job, given.inputs, true);
  const Heartbeat beat = heartbeat(progress);
  Report report;
  {
    const py::gil_scoped_release release;
    report = integrate(engine_for(spec, job.batch.size), job, threads, beat);
  }
  if (job.output == Output::kCrossings)
    results["crossings"] = py::array_t<double>(report.crossings.size(), report.crossings.data());
  if (report.underflow) results["underflow"] = true;
  add_reports(report, results);
  return results;
}

py::dict sample_chain(const Chain& chain, Shape shape, const py::object& start,
                      const py::list& parameters, const Times& times,
                      const std::vector<ScheduleArgument>& schedules,
                      const std::vector<PulseArgument>& pulses, const std::array<double, 4>& leaps,
                      const std::array<std::uint64_t, 3>& key, const py::object& streams,
                      Index max_steps, bool give_up, int threads, const py::object& progress) {
  require(!shape.empty() && max_steps > 0 && threads >= 0, "an option is out of range");
  require(!chain.spec.box || (leaps[1] > 0 && leaps[2] > 0), "a rule of leaps is out of range");
  const KernelSpec sizes{-1, chain.spec.states, chain.spec.parameters, 0, nullptr, nullptr};
  Submission given(sizes, std::move(shape), start, parameters, times, schedules, pulses);
  Ensemble task{given.job,
                chain.spec,
                {leaps[0], leaps[1], leaps[2], leaps[3]},
                {key[0], key[1], key[2]},
                given.inputs.field(streams),
                give_up,
                nullptr};
  require(task.streams.rows == 1, "each member has one stream");
  task.job.max_steps = max_steps;
  task.job.output = chain.summarizes ? Output::kSummary : Output::kTrajectory;
  task.job.total_count = chain.total_count;

  py::dict results = allocate_results(task.job, given.inputs, !chain.summarizes);
  if (chain.summarizes) {
    auto times_of_extinction = given.inputs.output<double>({});
    results["extinction_time"] = times_of_extinction;
    task.extinction_time = times_of_extinction.mutable_data();
  }
  const Engine* const forced = forced_engine;
  const Heartbeat beat = heartbeat(progress);
  Report report;
  {
    const py::gil_scoped_release release;
    report = sample(*(forced ? forced : available_engines().back()), task, threads, beat);
  }
  add_reports(report, results);
  return results;
}

}  // namespace
}  // namespace kermack::bindings

PYBIND11_MODULE(_core, m) {
  using namespace kermack::bindings;

  m.attr("OPCODES") = kOpcodeNames;
  m.attr("METHODS") = std::vector<std::string>(kMethodNames.begin(), kMethodNames.end());
#if defined(__clang__)
  m.attr("COMPILER") = "Clang " __clang_version__;
#else
  m.attr("COMPILER") = "GCC " __VERSION__;
#endif
  m.def("available_isas", available_isas);
  m.def("active_isa", [] {
    const kermack::Engine* const forced = forced_engine;
    return (forced ? forced : kermack::available_engines().back())->isa;
  });
  m.def("use_lanes", [](int lanes) { forced_lanes = lanes; });
  m.def("use_isa", use_isa);
  m.def("is_time_grid",
        [array_type = py::handle(py::module_::import("numpy").attr("ndarray"))](py::handle value) {
          if (!py::type::handle_of(value).is(array_type) || !Times::check_(value)) return false;
          const auto times = py::reinterpret_borrow<Times>(value);
          return times.ndim() == 1 && is_aligned(times) && is_time_grid(times.data(), times.size());
        });

  py::class_<Tape, std::shared_ptr<Tape>>(m, "Tape").def(
      py::init<int, int, int, const Tape::Numbers&, const Tape::Integers&, const Tape::Integers&,
               const std::vector<Tape::ArrayCode>&>(),
      py::arg(), py::arg(), py::arg(), py::arg(), py::arg(), py::arg(),
      py::arg("arrays") = std::vector<Tape::ArrayCode>());
  py::class_<Kernel> kernels(m, "Kernel");
  bind_switches(m, kernels);
  kernels
      .def(py::init<std::shared_ptr<Tape>, std::shared_ptr<Tape>, std::shared_ptr<Tape>, int>(),
           py::arg("values"), py::arg("slopes"), py::arg("kinks") = nullptr,
           py::arg("responses") = 0)
      .def_static("compiled", [](const std::string& name) { return Kernel(name); })
      .def("values", evaluate_kernel<false>)
      .def("jacobian", evaluate_kernel<true>)
      .def("integrate", integrate_kernel);
  using Changes = const Chain::Changes&;
  using Held = Chain::Held;
  py::class_<Chain>(m, "Chain")
      .def(py::init<Changes, Changes, Changes, const std::string&, int, int, int, Held, Held, Held,
                    Held, Held>())
      .def("sample", sample_chain);
}
