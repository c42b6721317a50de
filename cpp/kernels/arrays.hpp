// A tape's instructions over whole arrays. engine.hpp says what each kind does.
//
// Every sum is taken in the order of its terms, so a run has the same bits with any number of
// lanes.
#pragma once

#include "simd/rows.hpp"

namespace kermack::KERMACK_ISA {

// `backward` changes no result. A matrix that is too large for the cache finds more of itself
// there if it is read from each end in turn.
void run_array(const ArrayInstruction& step, Row* const* banks, int used, bool backward);

}  // namespace kermack::KERMACK_ISA
