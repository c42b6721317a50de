// Making a kernel, and getting its exact type back, so that a stepper can inline it.
#pragma once

#include "kernels/compiled.hpp"
#include "kernels/interpreted.hpp"
#include "models/catalogue.hpp"

namespace kermack::KERMACK_ISA {

inline Kernel* make_kernel(ModelList<>, const KernelSpec& spec, Pacer& pacer, int) {
  return new InterpretedKernel(spec, pacer);
}

template <class Model, class... Others>
Kernel* make_kernel(ModelList<Model, Others...>, const KernelSpec& spec, Pacer& pacer, int index) {
  if (index == spec.catalogue_index) return new CompiledKernel<Model>(spec);
  return make_kernel(ModelList<Others...>{}, spec, pacer, index + 1);
}

template <class Action>
auto with_exact_kernel(ModelList<>, Kernel& kernel, Action action, int) {
  return action(static_cast<InterpretedKernel&>(kernel));
}

template <class Model, class... Others, class Action>
auto with_exact_kernel(ModelList<Model, Others...>, Kernel& kernel, Action action, int index) {
  if (index == kernel.catalogue_index) return action(static_cast<CompiledKernel<Model>&>(kernel));
  return with_exact_kernel(ModelList<Others...>{}, kernel, action, index + 1);
}

template <class Action>
auto with_exact_kernel(Kernel& kernel, Action action) {
  return with_exact_kernel(Catalogue{}, kernel, action, 0);
}

}  // namespace kermack::KERMACK_ISA
