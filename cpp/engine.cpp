// The engine's entry points. This file is compiled once for each instruction set.
#include "engine.hpp"

#include "driver/driver.hpp"
#include "driver/evaluate.hpp"
#include "kernels/compiled.hpp"
#include "kernels/interpreted.hpp"
#include "methods/dop853.hpp"
#include "methods/dopri5.hpp"
#include "methods/runge_kutta.hpp"
#include "models/catalogue.hpp"

#define KERMACK_QUOTE(name) #name
#define KERMACK_NAME(name) KERMACK_QUOTE(name)

namespace kermack::KERMACK_ISA {
namespace {

template <class Model, class Action>
void with_compiled(Action action) {
  CompiledKernel<Model> kernel;
  action(kernel);
}

// Calls the action with the kernel, as its exact type.
template <class... Models, class Action>
void with_kernel(ModelList<Models...>, const KernelSpec& spec, Pacer& pacer, Action action) {
  try {
    if (spec.catalogue_index < 0) {
      InterpretedKernel kernel(spec, pacer);
      action(kernel);
    }
    int index = 0;
    ((index++ == spec.catalogue_index ? with_compiled<Models>(action) : void()), ...);
  } catch (const Cancelled&) {
    // The host asked for this, and knows why.
  }
}

template <class ExactKernel>
Stepper* make_stepper(Method method, ExactKernel& kernel, Pacer& pacer) {
  switch (method) {
    case Method::kDopri5:
      return new RungeKutta<Dopri5, ExactKernel>(kernel);
    case Method::kDop853:
      return new RungeKutta<Dop853, ExactKernel>(kernel);
    default:
      return new Rosenbrock(kernel, pacer);
  }
}

// Not inlined, so that the driver is compiled once and not for every kernel.
__attribute__((noinline)) void drive(const Job& job, Host& host, Pacer& pacer, Kernel& kernel,
                                     Stepper* stepper) {
  Driver(job, host, pacer, kernel, stepper).run();
}

void integrate(const Job& job, Host& host) {
  Pacer pacer(host);
  with_kernel(Catalogue{}, job.kernel, pacer, [&](auto& kernel) {
    drive(job, host, pacer, kernel, make_stepper(job.method, kernel, pacer));
  });
}

void evaluate(const Evaluation& task, Host& host) {
  Pacer pacer(host);
  with_kernel(Catalogue{}, task.kernel, pacer,
              [&](Kernel& kernel) { evaluate_batch(task, kernel, host, pacer); });
}

template <class... Models>
constexpr CatalogueEntry kEntries[] = {{Models::kName, Models::kStates, Models::kParameters}...};

template <class... Models>
constexpr List<CatalogueEntry> entries(ModelList<Models...>) {
  return {kEntries<Models...>, sizeof...(Models)};
}

}  // namespace

extern const Engine engine;
const Engine engine = {KERMACK_NAME(KERMACK_ISA), kWidth, entries(Catalogue{}), integrate,
                       evaluate};

}  // namespace kermack::KERMACK_ISA
