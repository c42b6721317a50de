// Dormand & Prince's 5(4) pair (1980), with Shampine's interpolant of order 4 (1986).
#include "methods/runge_kutta.hpp"

namespace kermack::KERMACK_ISA {

struct Dopri5 {
  using Own = Dopri5;
  static constexpr int kStages = 6, kAllStages = 7, kEstimates = 1, kDenseRows = 1, kErrorOrder = 5;
  static constexpr double kStabilityLimit = 3.3, kUnderstatement = 100;

  static constexpr double c[kAllStages] = {0, 1.0 / 5, 3.0 / 10, 4.0 / 5, 8.0 / 9, 1, 1};
  static constexpr double a[kAllStages][kAllStages] = {
      {},
      {1.0 / 5},
      {3.0 / 40, 9.0 / 40},
      {44.0 / 45, -56.0 / 15, 32.0 / 9},
      {19372.0 / 6561, -25360.0 / 2187, 64448.0 / 6561, -212.0 / 729},
      {9017.0 / 3168, -355.0 / 33, 46732.0 / 5247, 49.0 / 176, -5103.0 / 18656},
      {35.0 / 384, 0, 500.0 / 1113, 125.0 / 192, -2187.0 / 6784, 11.0 / 84}};
  static constexpr double e[kEstimates][kAllStages] = {
      {71.0 / 57600, 0, -71.0 / 16695, 71.0 / 1920, -17253.0 / 339200, 22.0 / 525, -1.0 / 40}};
  static constexpr double d[kDenseRows][kAllStages] = {
      {-12715105075.0 / 11282082432, 0, 87487479700.0 / 32700410799, -10690763975.0 / 1880347072,
       701980252875.0 / 199316789632, -1453857185.0 / 822651844, 69997945.0 / 29380423}};

  static KERMACK_INLINE V error(const V* squares, V) { return squares[0]; }
};

Stepper* make_dopri5(Kernel& kernel, Pacer&) { return make_runge_kutta<Dopri5>(kernel); }

}  // namespace kermack::KERMACK_ISA
