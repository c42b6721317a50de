// The engine's entry points. This file is compiled once for each instruction set.
#include "engine.hpp"

#include "driver/driver.hpp"
#include "driver/evaluate.hpp"
#include "kernels/compiled.hpp"
#include "kernels/interpreted.hpp"
#include "models/catalogue.hpp"

#define KERMACK_QUOTE(name) #name
#define KERMACK_NAME(name) KERMACK_QUOTE(name)

namespace kermack::KERMACK_ISA {
namespace {

template <class Action>
void with_kernel(const KernelSpec& spec, Host& host, Action action) {
  try {
    Pacer pacer(host);
    Owned<Kernel> kernel;
    Catalogue::visit(spec.catalogue_index,
                     [&](auto model) { kernel.reset(new CompiledKernel<decltype(model)>(spec)); });
    if (!kernel) kernel.reset(new InterpretedKernel(spec, pacer));
    action(*kernel, pacer);
  } catch (const Cancelled&) {
    // The host asked for this, and knows why.
  }
}

void integrate(const Job& job, Host& host) {
  with_kernel(job.kernel, host, [&](Kernel& kernel, Pacer& pacer) {
    Driver(job, host, pacer, kernel, job.method).run();
  });
}

void evaluate(const Evaluation& task, Host& host) {
  with_kernel(task.kernel, host,
              [&](Kernel& kernel, Pacer& pacer) { evaluate_batch(task, kernel, host, pacer); });
}

template <class... Models>
constexpr CatalogueEntry kEntries[] = {{Models::kName, Models::kStates, Models::kParameters}...};

template <class... Models>
constexpr List<CatalogueEntry> entries(ModelList<Models...>) {
  if constexpr (sizeof...(Models) == 0) {
    return {};
  } else {
    return {kEntries<Models...>, sizeof...(Models)};
  }
}

}  // namespace

#if KERMACK_COMPLETE
void sample(const Ensemble& task, Host& host);
#else
constexpr decltype(Engine::sample) sample = nullptr;
#endif

extern const Engine engine;
const Engine engine = {
    KERMACK_NAME(KERMACK_SET), kWidth, kLanes, entries(Catalogue{}), integrate, evaluate, sample};

}  // namespace kermack::KERMACK_ISA
