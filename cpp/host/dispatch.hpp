// Which builds of the engine this CPU can run.
#pragma once

#include <vector>

#include "engine.hpp"

namespace kermack {

// One for each instruction set, from the narrowest to the widest, each with 32 lanes.
const std::vector<const Engine*>& available_engines();

// The fastest for this kernel and this many members. Its results have the same bits as those of the
// widest engine. Tests may force an instruction set, or a number of lanes.
const Engine& best_engine(const KernelSpec& kernel, Index members, const Engine* forced = nullptr,
                          int forced_lanes = 0);

}  // namespace kermack
