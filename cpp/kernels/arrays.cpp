#include "kernels/arrays.hpp"

#include "simd/places.hpp"

namespace kermack::KERMACK_ISA {

namespace wide {
namespace {

// Vectors one after another, or the same few again and again.
struct Stream {
  const double* first;
  Index mask;
  KERMACK_INLINE V operator[](Index j) const { return load(first + (j & mask)); }
};

// Over `size` doubles, a whole number of vectors.
void apply(Opcode opcode, double* out, Stream first, Stream second, Stream third, Index size) {
#define KERMACK_CASE(name, value)                                         \
  case Opcode::name:                                                      \
    for (Index j = 0; j < size; j += kWidth) {                            \
      [[maybe_unused]] const V a = first[j], b = second[j], c = third[j]; \
      store(out + j, value);                                              \
    }                                                                     \
    break;
  switch (opcode) {
    KERMACK_OPERATORS(KERMACK_CASE)
    default:
      __builtin_unreachable();
  }
#undef KERMACK_CASE
}

}  // namespace
}  // namespace wide

namespace {

KERMACK_INLINE double* doubles(const Row* rows) {
  return reinterpret_cast<double*>(const_cast<Row*>(rows));
}

void elementwise(const ArrayInstruction& step, Row* out, const Row* const (&operands)[3]) {
  wide::Stream streams[3];
  wide::V spread[3];
  for (int k = 0; k < 3; ++k) {
    streams[k] = {doubles(operands[k]), ~Index{0}};
    if (!(step.spread >> k & 1)) continue;
    streams[k].mask = kLanes - 1;
    if (kLanes > 1) continue;
    spread[k] = wide::broadcast(*streams[k].first);
    streams[k].first = reinterpret_cast<const double*>(spread + k);
  }
  const Index size = Index{step.count} * kLanes, rest = size % wide::kWidth;
  if (!rest) return apply(step.opcode, doubles(out), streams[0], streams[1], streams[2], size);

  // The last vector overlaps the one before, and may overwrite its own operands: so it is computed
  // first and stored last. Rows have a vector's slack after them, for arrays shorter than that.
  const Index last = size < wide::kWidth ? 0 : size - wide::kWidth;
  const auto at_last = [&](int k) {
    return wide::Stream{streams[k].first + (last & streams[k].mask), 0};
  };
  double tail[wide::kWidth];
  apply(step.opcode, tail, at_last(0), at_last(1), at_last(2), wide::kWidth);
  if (last) {
    apply(step.opcode, doubles(out), streams[0], streams[1], streams[2], size - rest);
    wide::store(doubles(out) + last, wide::load(tail));
  } else {
    for (Index j = 0; j < size; ++j) doubles(out)[j] = tail[j];
  }
}

void gather(const ArrayInstruction& step, Row* out, const Row* x) {
  const std::int32_t* const places = step.columns;
  for (Index i = 0, count = step.count; i < count; ++i) {
    for (int u = 0; u < kVectors; ++u) out[i][u] = places[i] < 0 ? V{} : x[places[i]][u];
  }
}

template <class AddTerm>
KERMACK_INLINE void sparse_rows(const ArrayInstruction& step, Row* out, const Row* x, AddTerm add) {
  const std::int32_t *const starts = step.starts, *const columns = step.columns;
  for (Index i = 0, k = 0, count = step.count; i < count; ++i) {
    Row sum{};
    for (const Index end = starts[i + 1]; k < end; ++k) {
      for (int u = 0; u < kVectors; ++u) sum[u] = add(k, u, x[columns[k]][u], sum[u]);
    }
    out[i] = sum;
  }
}

void sparse(const ArrayInstruction& step, Row* out, const Row* x, const Row* own) {
  if (const double* const shared = step.matrix) {
    sparse_rows(step, out, x,
                [=](Index k, int, V term, V sum) { return fma(shared[k], term, sum); });
  } else if (step.kind == ArrayKind::kSum) {
    sparse_rows(step, out, x, [](Index, int, V term, V sum) { return sum + term; });
  } else {
    sparse_rows(step, out, x,
                [=](Index k, int u, V term, V sum) { return fma(own[k][u], term, sum); });
  }
}

// kCount places of the product at once, each `step` rows after the last, in as many registers.
template <int kCount, int kStep, class At, class Entry>
KERMACK_INLINE void dense_tile(At at, Index columns, Row* out, const Row* x, Entry entry) {
  typename At::Value sums[kCount] = {};
  for (Index column = 0; column < columns; ++column) {
    const auto factor = at.each(x[column][at.u]);
#pragma GCC unroll 16
    for (int k = 0; k < kCount; ++k)
      sums[k] = fma(entry(At{at.i + k * kStep, at.u}, column), factor, sums[k]);
  }
#pragma GCC unroll 16
  for (int k = 0; k < kCount; ++k) At{at.i + k * kStep, at.u}.set(out, sums[k]);
}

// The last tile overlaps the one before.
template <int kCount, int kStep, class At, class Entry>
void dense_tiles(const ArrayInstruction& step, Row* out, const Row* x, int used, bool backward,
                 Entry entry) {
  constexpr Index kRows = kCount * kStep;
  if constexpr (kCount > 1) {
    if (step.count < kRows)
      return dense_tiles<kCount / 2, kStep, At>(step, out, x, used, backward, entry);
  }
  const Index tiles = (step.count + kRows - 1) / kRows, last = step.count - kRows;
  for (Index tile = 0; tile < tiles; ++tile) {
    const Index first = (backward ? tiles - 1 - tile : tile) * kRows;
    for (int u = 0; u < used; ++u)
      dense_tile<kCount, kStep>(At{first < last ? first : last, u}, step.inner, out, x, entry);
  }
}

void dense(const ArrayInstruction& step, Row* out, const Row* x, const Row* own, int used,
           bool backward) {
  const double* const shared = step.matrix;
  const Index rows = shared ? step.stride : step.count;
#if KERMACK_LANES == 1
  if (shared) own = reinterpret_cast<const Row*>(shared);
#else
  if (shared) {
    return dense_tiles<8, 1, Place>(step, out, x, used, backward, [=](Place at, Index column) {
      return broadcast(shared[column * rows + at.i]);
    });
  }
#endif
  const auto entry = [=](auto at, Index column) { return at(own + column * rows); };
#if KERMACK_LANES == 1
  if (step.count >= wide::kWidth)
    return dense_tiles<8, wide::kWidth, Places>(step, out, x, used, backward, entry);
#endif
  dense_tiles<2, 1, Place>(step, out, x, used, backward, entry);
}

}  // namespace

void run_array(const ArrayInstruction& step, Row* const* banks, int used, bool backward) {
  const auto rows = [=](std::uint32_t slot) { return banks[slot % kBanks] + slot / kBanks; };
  Row* const out = rows(step.result);
  const Row *const a = rows(step.a), *const b = rows(step.b);
  if (step.kind == ArrayKind::kElementwise) return elementwise(step, out, {a, b, rows(step.c)});
  for (Index repeat = 0; repeat < step.repeats; ++repeat) {
    Row* const part = out + repeat * step.count;
    const Row* const x = a + repeat * step.inner;
    if (step.kind == ArrayKind::kGather) {
      gather(step, part, x);
    } else if (step.kind == ArrayKind::kDense) {
      dense(step, part, x, b, used, backward);
    } else {
      sparse(step, part, x, b);
    }
  }
}

}  // namespace kermack::KERMACK_ISA
