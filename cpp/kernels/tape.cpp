#include "kernels/tape.hpp"

#include "simd/places.hpp"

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

template <bool kFull, bool kOneBank = false>
void interpret(const Instruction* code, int count, [[maybe_unused]] const ArrayInstruction* arrays,
               Row* const* banks, int used, [[maybe_unused]] bool backward) {
  Row* const first_bank = banks[0];
  const auto row = [=](std::uint32_t slot) -> Row& {
    return kOneBank ? first_bank[slot] : banks[slot % kBanks][slot / kBanks];
  };
  [[maybe_unused]] Row* next = kOneBank ? first_bank + code->result : nullptr;
  for (const Instruction* end = code + count; code != end;) {
#define KERMACK_CASE(name, value)                                                     \
  case Opcode::name:                                                                  \
    do {                                                                              \
      Row& out = kOneBank ? *next++ : row(code->result);                              \
      const Row &first = row(code->a), &second = row(code->b), &third = row(code->c); \
      for (int u = 0; u < (kFull ? kVectors : used); ++u) {                           \
        [[maybe_unused]] const V a = first[u], b = second[u], c = third[u];           \
        out[u] = value;                                                               \
      }                                                                               \
    } while (++code != end && kLanes == 1 && code->opcode == Opcode::name);           \
    break;
    switch (code->opcode) {
      KERMACK_OPERATORS(KERMACK_CASE)
#if KERMACK_LANES < 32
      case Opcode::array:
        do run_array(arrays[code->result], banks, backward);
        while (++code != end && code->opcode == Opcode::array);
        break;
#endif
      default:
        __builtin_unreachable();
    }
#undef KERMACK_CASE
  }
}

[[maybe_unused]] void run_alone(const TapeView& view, Row* memory, const Row* varying,
                                const Row* fixed, Row* out) {
  const auto copy = [](Row* to, const Row* from, Index count) {
    for_each_place(count, 0, [=](auto at) { at.set(to, at(from)); });
  };
  Row* const own_fixed = memory + view.rows[kVarying];
  const int derived = view.fixed_inputs + view.constant_count;
  copy(memory, varying, view.rows[kVarying]);
  copy(own_fixed, fixed, view.fixed_inputs);
  copy(own_fixed + derived, fixed + derived, view.rows[kFixed] - derived);
  interpret<true, true>(view.lone_body, view.body_count, nullptr, &memory, 1, false);
  const std::int32_t* const rows = view.lone_outputs;
  for (Index i = 0, count = view.rows[kOutput]; i < count; ++i) out[i] = memory[rows[i]];
}

}  // namespace

Tape::Tape(const TapeView& view)
    : uses_last_input(reads(view, (view.rows[kVarying] - 1) * kBanks + kVarying)),
      view_(view),
      scratch_(kLanes == 1 && view.lone_body
                   ? Index{view.rows[kVarying]} + view.rows[kFixed] + view.body_count
                   : view.rows[kScratch]) {
  for (int i = 0; kLanes == 1 && view.lone_body && i < view.constant_count; ++i)
    scratch_[view.rows[kVarying] + view.fixed_inputs + i][0] = broadcast(view.constants[i]);
}

void Tape::setup(Row* fixed, int used) {
  for (int i = 0; i < view_.constant_count; ++i) {
    for (int u = 0; u < used; ++u) fixed[view_.fixed_inputs + i][u] = broadcast(view_.constants[i]);
  }
  Row* const banks[kBanks] = {nullptr, fixed, nullptr, nullptr};
  interpret<kVectors == 1>(view_.setup, view_.setup_count, view_.arrays, banks, used, false);
}

void Tape::run(const Row* varying, Row* fixed, Row* out, int used) {
  if constexpr (kLanes == 1) {
    if (view_.lone_body) return run_alone(view_, scratch_.get(), varying, fixed, out);
  }
  Row* const banks[kBanks] = {const_cast<Row*>(varying), fixed, scratch_.get(), out};
  backward_ = !backward_;
  if (kVectors == 1 || used == kVectors) {
    interpret<true>(view_.body, view_.body_count, view_.arrays, banks, used, backward_);
  } else {
    interpret<false>(view_.body, view_.body_count, view_.arrays, banks, used, backward_);
  }
}

}  // namespace kermack::KERMACK_ISA
