// The compiled models. Each has its description in python/kermack/_model/catalogue.py.
#pragma once

#if KERMACK_COMPLETE
#include "models/generalized_sirs.hpp"
#include "models/logistic_scaled.hpp"
#include "models/logistic_sirs.hpp"
#include "models/power_sirs.hpp"
#include "models/ruan_wang.hpp"
#include "models/saturated_scaled.hpp"
#include "models/saturated_sirs.hpp"
#include "models/seir.hpp"
#include "models/sir.hpp"
#include "models/standard_sir.hpp"
#include "models/vital_sir.hpp"
#endif

namespace kermack::KERMACK_ISA {

template <class... Models>
struct ModelList {
  // Calls action(Model{}) for the model at that index, if there is one.
  template <class Action>
  static void visit([[maybe_unused]] int index, [[maybe_unused]] Action action) {
    ((index-- == 0 ? action(Models{}) : void()), ...);
  }
};

#if KERMACK_COMPLETE
using Catalogue = ModelList<SIR, StandardSIR, VitalSIR, SEIR, SaturatedSIRS, SaturatedScaled,
                            GeneralizedSIRS, PowerSIRS, RuanWang, LogisticSIRS, LogisticScaled>;
#else
using Catalogue = ModelList<>;
#endif

}  // namespace kermack::KERMACK_ISA
