// A tape's body in the form that suits a lone run.
//
// A block of runs hides the latency of each instruction behind its other vectors. A lone run can
// hide it only behind other instructions, so those that wait for none of the rest come together.
#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

#include "engine.hpp"

namespace kermack {

// See TapeView::lone_body.
struct LoneBody {
  std::vector<Instruction> code;
  std::vector<std::int32_t> outputs;
};

// The tape has no array instruction, and reads only what it has written.
inline LoneBody reorder(const TapeView& tape) {
  const int inputs = tape.rows[kVarying] + tape.rows[kFixed], count = tape.body_count;
  // Until the order is known, instruction i has the row inputs + i.
  std::vector<std::int32_t> scratch(tape.rows[kScratch]), outputs(tape.rows[kOutput]);
  const auto holder = [&](int slot) -> std::int32_t& {
    return (slot % kBanks == kScratch ? scratch : outputs)[slot / kBanks];
  };
  std::vector<Instruction> code(tape.body, tape.body + count);
  std::vector<int> levels(inputs + count);
  for (int i = 0; i < count; ++i) {
    for (std::int32_t* slot : {&code[i].a, &code[i].b, &code[i].c}) {
      const int bank = *slot % kBanks;
      *slot = bank >= kScratch ? holder(*slot) : *slot / kBanks + bank * tape.rows[kVarying];
      levels[inputs + i] = std::max(levels[inputs + i], levels[*slot] + 1);
    }
    code[i].result = holder(code[i].result) = inputs + i;
  }
  std::stable_sort(code.begin(), code.end(), [&](const Instruction& a, const Instruction& b) {
    const int gap = levels[a.result] - levels[b.result];
    return gap ? gap < 0 : a.opcode < b.opcode;
  });
  std::vector<std::int32_t> rows(inputs + count);
  std::iota(rows.begin(), rows.end(), 0);
  for (int i = 0; i < count; ++i) {
    rows[code[i].result] = inputs + i;
    for (std::int32_t* row : {&code[i].result, &code[i].a, &code[i].b, &code[i].c})
      *row = rows[*row];
  }
  for (std::int32_t& row : outputs) row = rows[row];
  return {code, outputs};
}

}  // namespace kermack
