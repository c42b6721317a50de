// The processor's peak rates: enough independent chains in registers to hide every latency.
using Vector = double __attribute__((vector_size(8 * LANES)));

template <class Operation>
static double repeat(long operations, double seed, Operation operation) {
  constexpr int chains = 12;
  Vector x[chains], total = {};
  for (int i = 0; i < chains; ++i)
    for (int lane = 0; lane < LANES; ++lane) x[i][lane] = seed + i + 0.1 * lane;
  for (long done = 0; done < operations; done += chains) {
#pragma GCC unroll 12
    for (int i = 0; i < chains; ++i) x[i] = operation(x[i]);
  }
  for (int i = 0; i < chains; ++i) total += x[i];
  double sum = 0;
  for (int lane = 0; lane < LANES; ++lane) sum += total[lane];
  return sum;
}

extern "C" double multiply_add(long operations, double seed) {
  return repeat(operations, seed, [=](Vector x) { return x * seed + seed; });
}

extern "C" double divide(long operations, double seed) {
  return repeat(operations, seed, [=](Vector x) { return seed / x; });
}
