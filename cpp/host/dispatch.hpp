// Which builds of the engine this CPU can run.
#pragma once

#include <vector>

#include "engine.hpp"

namespace kermack {

// From the narrowest to the widest.
const std::vector<const Engine*>& available_engines();

// The fastest for a batch of this size. Its results have the same bits as the widest engine's.
const Engine& best_engine(Index members);

}  // namespace kermack
