// Which builds of the engine this CPU can run.
#pragma once

#include <vector>

#include "engine.hpp"

namespace kermack {

// From the narrowest to the widest.
const std::vector<const Engine*>& available_engines();

}  // namespace kermack
