// V, the vector with one run in each lane, and kLanes, the runs in a block.
#pragma once

#include "simd/math.hpp"

#if KERMACK_LANES == 1
#include "simd/scalar.hpp"
#endif

namespace kermack::KERMACK_ISA {

#if KERMACK_LANES > 1
using namespace wide;
#endif

constexpr int kLanes = KERMACK_LANES;
constexpr int kVectors = kLanes / kWidth;

}  // namespace kermack::KERMACK_ISA
