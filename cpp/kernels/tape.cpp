#include "kernels/tape.hpp"

#if KERMACK_LANES < 32
#include "kernels/arrays.hpp"
#endif

namespace kermack::KERMACK_ISA {
namespace {

bool reads(const TapeView& view, int slot) {
  for (const Instruction* code = view.body; code != view.body + view.body_count; ++code) {
    const auto reads_slot = [=](const auto& step) {
      return step.a == slot || step.b == slot || step.c == slot;
    };
    if (code->opcode == Opcode::array ? reads_slot(view.arrays[code->result]) : reads_slot(*code))
      return true;
  }
  return false;
}

template <bool kFull>
void interpret(const Instruction* code, int count, [[maybe_unused]] const ArrayInstruction* arrays,
               Row* const* banks, int used, [[maybe_unused]] bool backward) {
  const auto row = [=](std::uint32_t slot) -> Row& { return banks[slot % kBanks][slot / kBanks]; };
  for (const Instruction* end = code + count; code != end; ++code) {
#define KERMACK_CASE(opcode, value)                                                 \
  case Opcode::opcode: {                                                            \
    Row& out = row(code->result);                                                   \
    const Row &first = row(code->a), &second = row(code->b), &third = row(code->c); \
    for (int u = 0; u < (kFull ? kVectors : used); ++u) {                           \
      [[maybe_unused]] const V a = first[u], b = second[u], c = third[u];           \
      out[u] = value;                                                               \
    }                                                                               \
    break;                                                                          \
  }
    switch (code->opcode) {
      KERMACK_OPERATORS(KERMACK_CASE)
#if KERMACK_LANES < 32
      case Opcode::array:
        run_array(arrays[code->result], banks, backward);
        break;
#endif
      default:
        __builtin_unreachable();
    }
#undef KERMACK_CASE
  }
}

}  // namespace

Tape::Tape(const TapeView& view)
    : uses_last_input(reads(view, (view.rows[kVarying] - 1) * kBanks + kVarying)),
      view_(view),
      scratch_(view.rows[kScratch]) {}

void Tape::setup(Row* fixed, int used) {
  for (int i = 0; i < view_.constant_count; ++i) {
    for (int u = 0; u < used; ++u) fixed[view_.fixed_inputs + i][u] = broadcast(view_.constants[i]);
  }
  Row* const banks[kBanks] = {nullptr, fixed, nullptr, nullptr};
  interpret<kVectors == 1>(view_.setup, view_.setup_count, view_.arrays, banks, used, false);
}

void Tape::run(const Row* varying, Row* fixed, Row* out, int used) {
  Row* const banks[kBanks] = {const_cast<Row*>(varying), fixed, scratch_.get(), out};
  backward_ = !backward_;
  if (kVectors == 1 || used == kVectors) {
    interpret<true>(view_.body, view_.body_count, view_.arrays, banks, used, backward_);
  } else {
    interpret<false>(view_.body, view_.body_count, view_.arrays, banks, used, backward_);
  }
}

}  // namespace kermack::KERMACK_ISA
