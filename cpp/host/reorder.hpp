// A tape's body in the order that suits a lone run.
//
// A block of runs hides the latency of each instruction behind its other vectors. A lone run can
// hide it only behind other instructions, so those that wait for none of the rest come together.
#pragma once

#include <algorithm>
#include <vector>

#include "engine.hpp"

namespace kermack {

// Gives TapeView::lone_body. The tape has no array instruction, and reads only what it has written.
inline std::vector<Instruction> reorder(const TapeView& tape) {
  struct Entry {
    int level;
    Instruction step;
  };
  struct Use {
    int row = 0, written = 0, read = 0;  // the last two are levels
  };
  std::vector<Use> scratch(tape.rows[kScratch]), outputs(tape.rows[kOutput]);
  std::vector<Entry> entries;
  const int first_output = tape.rows[kVarying] + tape.rows[kFixed];
  int fresh_row = first_output + tape.rows[kOutput];
  for (const Instruction* code = tape.body; code != tape.body + tape.body_count; ++code) {
    Instruction step = *code;
    const auto use = [&](int slot) {
      const int bank = slot % kBanks;
      return bank < kScratch ? nullptr : &(bank == kScratch ? scratch : outputs)[slot / kBanks];
    };
    Use& result = *use(step.result);
    const bool renamed = step.result % kBanks == kScratch;
    int level = renamed ? 0 : std::max(result.written, result.read);
    for (const int slot : {step.a, step.b, step.c})
      level = std::max(level, use(slot) ? use(slot)->written : 0);
    ++level;
    for (std::int32_t* slot : {&step.a, &step.b, &step.c}) {
      if (Use* const operand = use(*slot)) {
        operand->read = std::max(operand->read, level);
        *slot = operand->row;
      } else {
        *slot = *slot / kBanks + (*slot % kBanks == kFixed ? tape.rows[kVarying] : 0);
      }
    }
    step.result = renamed ? fresh_row++ : first_output + step.result / kBanks;
    result = {step.result, level, 0};
    entries.push_back({level, step});
  }
  std::stable_sort(entries.begin(), entries.end(), [](const Entry& a, const Entry& b) {
    return a.level != b.level ? a.level < b.level : a.step.opcode < b.step.opcode;
  });
  std::vector<Instruction> body;
  for (const Entry& entry : entries) body.push_back(entry.step);
  return body;
}

}  // namespace kermack
