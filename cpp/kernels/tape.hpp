// The tape interpreter. One dispatch serves all the lanes of a block.
//
// An instruction reads up to three rows and writes one. Rows lie in four banks:
//   varying  the inputs of each call
//   fixed    inputs that last for many calls, then constants, then the results of `setup`
//   scratch  intermediate results of `body`
//   output   the results of `body`, which it may read again
#pragma once

#include "simd/math.hpp"
#include "simd/rows.hpp"

namespace kermack::KERMACK_ISA {

class Tape {
 public:
  explicit Tape(const TapeView& view)
      : uses_last_input(reads(view, (view.rows[kVarying] - 1) * kBanks + kVarying)),
        view_(view),
        scratch_(view.rows[kScratch]) {}

  const bool uses_last_input;

  void setup(Row* fixed, int used) {
    for (int i = 0; i < view_.constant_count; ++i) {
      for (int u = 0; u < used; ++u)
        fixed[view_.fixed_inputs + i][u] = broadcast(view_.constants[i]);
    }
    Row* const banks[kBanks] = {nullptr, fixed, nullptr, nullptr};
    interpret<false>(view_.setup, view_.setup_count, banks, used);
  }

  void run(const Row* varying, Row* fixed, Row* out, int used) {
    Row* const banks[kBanks] = {const_cast<Row*>(varying), fixed, scratch_.get(), out};
    if (used == kVectors) {
      interpret<true>(view_.body, view_.body_count, banks, used);
    } else {
      interpret<false>(view_.body, view_.body_count, banks, used);
    }
  }

 private:
  static bool reads(const TapeView& view, int slot) {
    for (const Instruction* code = view.body; code != view.body + view.body_count; ++code) {
      if (code->a == slot || code->b == slot || code->c == slot) return true;
    }
    return false;
  }

  template <bool kFull>
  static void interpret(const Instruction* code, int count, Row* const* banks, int used) {
    const auto row = [=](std::uint32_t slot) -> Row& {
      return banks[slot % kBanks][slot / kBanks];
    };
    for (const Instruction* end = code + count; code != end; ++code) {
      Row& out = row(code->result);
      const Row &a = row(code->a), &b = row(code->b), &c = row(code->c);
#define KERMACK_CASE(opcode, value)                                     \
  case Opcode::opcode:                                                  \
    for (int u = 0; u < (kFull ? kVectors : used); ++u) out[u] = value; \
    break
      switch (code->opcode) {
        KERMACK_CASE(copy, a[u]);
        KERMACK_CASE(add, a[u] + b[u]);
        KERMACK_CASE(sub, a[u] - b[u]);
        KERMACK_CASE(mul, a[u] * b[u]);
        KERMACK_CASE(mul_zero_wins, product_zero_wins(a[u], b[u]));
        KERMACK_CASE(div, ratio(a[u], b[u]));
        KERMACK_CASE(pow, pow(a[u], b[u]));
        KERMACK_CASE(neg, -a[u]);
        KERMACK_CASE(exp, exp(a[u]));
        KERMACK_CASE(log, log(a[u]));
        KERMACK_CASE(sqrt, sqrt(a[u]));
        KERMACK_CASE(sin, sin(a[u]));
        KERMACK_CASE(cos, cos(a[u]));
        KERMACK_CASE(tanh, tanh(a[u]));
        KERMACK_CASE(abs, abs(a[u]));
        KERMACK_CASE(min, select(equal(a[u], a[u]), min(a[u], b[u]), kNaN));
        KERMACK_CASE(max, select(equal(a[u], a[u]), max(a[u], b[u]), kNaN));
        KERMACK_CASE(ge, select(at_most(b[u], a[u]), 1.0, 0.0));
        KERMACK_CASE(add_product, fma(b[u], c[u], a[u]));
        KERMACK_CASE(sub_product, fma(-b[u], c[u], a[u]));
        KERMACK_CASE(mul_product, b[u] * c[u] * a[u]);
        default:
          __builtin_unreachable();
      }
#undef KERMACK_CASE
    }
  }

  const TapeView view_;
  Buffer<Row> scratch_;
};

}  // namespace kermack::KERMACK_ISA
