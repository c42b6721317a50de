// The tape interpreter. One dispatch serves all the lanes of a block.
//
// An instruction reads up to three rows and writes one; an array instruction does so for many.
// Rows lie in four banks:
//   varying  the inputs of each call
//   fixed    inputs that last for many calls, then constants, then the results of `setup`
//   scratch  intermediate results of `body`
//   output   the results of `body`, which it may read again
#pragma once

#include "simd/rows.hpp"

namespace kermack::KERMACK_ISA {

class Tape {
 public:
  explicit Tape(const TapeView& view);

  const bool uses_last_input;

  void setup(Row* fixed, int used);
  void run(const Row* varying, Row* fixed, Row* out, int used);

 private:
  const TapeView view_;
  Buffer<Row> scratch_;
  bool backward_ = false;
};

}  // namespace kermack::KERMACK_ISA
