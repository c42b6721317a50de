// A tape's instructions over whole arrays. engine.hpp says what each kind does.
//
// One dispatch serves many rows here, so more than a vector of runs would only crowd the cache.
// Every sum is taken in the order of its terms, so a run has the same bits with any lanes.
#pragma once

#include "simd/places.hpp"

namespace kermack::KERMACK_ISA {

static_assert(kVectors == 1);
namespace {

template <class Operator>
KERMACK_INLINE void elementwise(const ArrayInstruction& step, Row* out, const Row* a, const Row* b,
                                const Row* c, Operator value) {
  const int spread = step.spread;
  for_each_kind_of_place(0, step.count, 0, [&](auto at, Index end, int rows) KERMACK_INLINE_LAMBDA {
    const auto first = at.each((*a)[0]), second = at.each((*b)[0]), third = at.each((*c)[0]);
#pragma GCC unroll 1
    for (; at.i < end; at.i += rows)
      at.set(out, value(spread & 1 ? first : at(a), spread & 2 ? second : at(b),
                        spread & 4 ? third : at(c)));
  });
}

#define KERMACK_DEFINE(name, value)                                                             \
  void name##_rows(const ArrayInstruction& step, Row* out, const Row* first, const Row* second, \
                   const Row* third) {                                                          \
    elementwise(step, out, first, second, third,                                                \
                [](auto a, [[maybe_unused]] auto b, [[maybe_unused]] auto c)                    \
                    KERMACK_INLINE_LAMBDA { return value; });                                   \
  }
KERMACK_OPERATORS(KERMACK_DEFINE)
#undef KERMACK_DEFINE

#define KERMACK_FUNCTION(name, ...) name##_rows,
constexpr decltype(&copy_rows) kElementwise[] = {KERMACK_OPERATORS(KERMACK_FUNCTION)};
#undef KERMACK_FUNCTION

void gather(const ArrayInstruction& step, Row* out, const Row* x) {
  const std::int32_t* const places = step.columns;
  for (Index i = 0, count = step.count; i < count; ++i)
    out[i] = places[i] < 0 ? Row{} : x[places[i]];
}

template <class AddTerm>
KERMACK_INLINE void sparse_rows(const ArrayInstruction& step, Row* out, const Row* x, AddTerm add) {
  const std::int32_t *const starts = step.starts, *const columns = step.columns;
  for (Index i = 0, k = 0, count = step.count; i < count; ++i) {
    V sum{};
    for (const Index end = starts[i + 1]; k < end; ++k) sum = add(k, x[columns[k]][0], sum);
    out[i][0] = sum;
  }
}

__attribute__((noinline)) void sparse(const ArrayInstruction& step, Row* out, const Row* x,
                                      const Row* own) {
  if (const double* const shared = step.matrix) {
    sparse_rows(step, out, x, [=](Index k, V term, V sum) { return fma(shared[k], term, sum); });
  } else if (step.kind == ArrayKind::kSum) {
    sparse_rows(step, out, x, [](Index, V term, V sum) { return sum + term; });
  } else {
    sparse_rows(step, out, x, [=](Index k, V term, V sum) { return fma(own[k][0], term, sum); });
  }
}

// The kind of place that fills a vector.
#if KERMACK_LANES == 1
using Widest = Places;
#else
using Widest = Place;
#endif
constexpr int kRowsInVector = sizeof(Widest::Value) / sizeof(Row);
// So many sums at once keep the multipliers busy.
constexpr int kSums = 8;

__attribute__((noinline)) void sliced(const ArrayInstruction& step, Row* out, const Row* x) {
  constexpr int kCount = kSliceRows / kRowsInVector;
  const std::int32_t *const starts = step.starts, *const columns = step.columns;
  const double* const matrix = step.matrix;
  for (Index first = 0, k = 0, count = step.count; first < count; first += kSliceRows) {
    wide::V sums[kCount] = {};
    for (const Index end = starts[first / kSliceRows + 1]; k < end; k += kSliceRows) {
#pragma GCC unroll 8
      for (int part = 0; part < kCount; ++part) {
        const Index at = k + part * kRowsInVector;
#if KERMACK_LANES == 1
        wide::V terms{};
#pragma GCC unroll 8
        for (int j = 0; j < kRowsInVector; ++j) terms[j] = x[columns[at + j]].lane(0);
        sums[part] = fma(wide::load(matrix + at), terms, sums[part]);
#else
        sums[part] = fma(matrix[at], x[columns[at]][0], sums[part]);
#endif
      }
    }
    Row rows[kSliceRows];
    Row* const to = count - first < kSliceRows ? rows : out + first;
    for (int part = 0; part < kCount; ++part) Widest{part * kRowsInVector, 0}.set(to, sums[part]);
    for (Index j = 0; to == rows && first + j < count; ++j) out[first + j] = rows[j];
  }
}

// kCount vectors of a dense product. entry(k, j) is column j of the matrix at the k-th of them.
template <int kCount, class At, class Entry>
KERMACK_INLINE void dense_tile(Index columns, Row* out, const Row* x, Entry entry) {
  typename At::Value sums[kCount] = {};
  for (Index j = 0; j < columns; ++j) {
    const auto factor = At::each(x[j][0]);
#pragma GCC unroll 16
    for (int k = 0; k < kCount; ++k) sums[k] = fma(entry(k, j), factor, sums[k]);
  }
#pragma GCC unroll 16
  for (int k = 0; k < kCount; ++k) At{k * Index{sizeof *sums / sizeof(Row)}, 0}.set(out, sums[k]);
}

// The rows from `first` on, in up to kPanels panels.
template <int kPanels>
KERMACK_INLINE void shared_tile(const ArrayInstruction& step, Index first, Row* out, const Row* x) {
  const Index left = step.count - first, columns = step.inner;
  if constexpr (kPanels > 1) {
    if (left <= (kPanels - 1) * kPanelRows) return shared_tile<kPanels - 1>(step, first, out, x);
  }
  constexpr int kRows = kPanels * kPanelRows;
  const double* const matrix = step.matrix + first * columns;
  Row padded[kRows];
  dense_tile<kRows / kRowsInVector, Widest>(
      columns, left < kRows ? padded : out + first, x, [=](int k, Index j) KERMACK_INLINE_LAMBDA {
        const int row = k * kRowsInVector;
        const double* const entry =
            matrix + (row / kPanelRows * columns + j) * kPanelRows + row % kPanelRows;
        return kLanes == 1 ? wide::load(entry) : wide::broadcast(*entry);
      });
  for (Index i = 0; i < left && left < kRows; ++i) out[first + i] = padded[i];
}

__attribute__((noinline)) void shared_dense(const ArrayInstruction& step, Row* out, const Row* x,
                                            bool backward) {
  constexpr Index kRows = kSums * kRowsInVector;
  const Index tiles = (step.count + kRows - 1) / kRows;
  for (Index tile = 0; tile < tiles; ++tile)
    shared_tile<kRows / kPanelRows>(step, (backward ? tiles - 1 - tile : tile) * kRows, out, x);
}

// The last tile overlaps the one before.
template <int kCount, class At>
void own_dense(const ArrayInstruction& step, Row* out, const Row* x, const Row* matrix) {
  constexpr Index kStep = sizeof(typename At::Value) / sizeof(Row), kRows = kCount * kStep;
  const Index count = step.count;
  if constexpr (kCount > 1) {
    if (count < kRows) return own_dense<kCount / 2, At>(step, out, x, matrix);
  } else if constexpr (kStep > 1) {
    if (count < kRows) return own_dense<1, Place>(step, out, x, matrix);
  }
  for (Index next = 0; next < count; next += kRows) {
    const Index first = next + kRows < count ? next : count - kRows;
    dense_tile<kCount, At>(step.inner, out + first, x, [=](int k, Index j) {
      return At{first + k * kStep, 0}(matrix + j * count);
    });
  }
}

// `backward` changes no result. A matrix that is too large for the cache finds more of itself
// there if it is read from each end in turn.
KERMACK_INLINE void run_array(const ArrayInstruction& step, Row* const* banks, bool backward) {
  const auto rows = [=](std::uint32_t slot) { return banks[slot % kBanks] + slot / kBanks; };
  Row* const out = rows(step.result);
  const Row *const a = rows(step.a), *const b = rows(step.b);
  if (step.kind == ArrayKind::kElementwise)
    return kElementwise[static_cast<int>(step.opcode)](step, out, a, b, rows(step.c));
  for (Index repeat = 0; repeat < step.repeats; ++repeat) {
    Row* const part = out + repeat * step.count;
    const Row* const x = a + repeat * step.inner;
    if (step.kind == ArrayKind::kGather) {
      gather(step, part, x);
    } else if (step.kind == ArrayKind::kDense) {
      step.matrix ? shared_dense(step, part, x, backward)
                  : own_dense<kSums, Widest>(step, part, x, b);
    } else {
      step.sliced ? sliced(step, part, x) : sparse(step, part, x, b);
    }
  }
}

}  // namespace
}  // namespace kermack::KERMACK_ISA
