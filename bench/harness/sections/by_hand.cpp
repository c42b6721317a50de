// What a careful modeller would write for the groups workload alone: Dormand-Prince 5(4) over
// plain arrays, with loops that the compiler turns into vector code.
#include <algorithm>
#include <cmath>
#include <vector>

namespace {

constexpr double kA[7][6] = {
    {},
    {1.0 / 5},
    {3.0 / 40, 9.0 / 40},
    {44.0 / 45, -56.0 / 15, 32.0 / 9},
    {19372.0 / 6561, -25360.0 / 2187, 64448.0 / 6561, -212.0 / 729},
    {9017.0 / 3168, -355.0 / 33, 46732.0 / 5247, 49.0 / 176, -5103.0 / 18656},
    {35.0 / 384, 0, 500.0 / 1113, 125.0 / 192, -2187.0 / 6784, 11.0 / 84}};
constexpr double kError[7] = {71.0 / 57600,      0,          -71.0 / 16695, 71.0 / 1920,
                              -17253.0 / 339200, 22.0 / 525, -1.0 / 40};

struct Seirs {
  int groups;
  const double* contacts;  // column by column
  double q, sigma, gamma, omega;

  void operator()(const double* __restrict y, double* __restrict slope) const {
    const int g = groups;
    const double *s = y, *e = s + g, *i = e + g, *r = i + g;
    double* __restrict force = slope, * __restrict share = slope + g;
    for (int a = 0; a < g; ++a) share[a] = i[a] / (s[a] + e[a] + i[a] + r[a]);
    std::fill_n(force, g, 0.0);
    int b = 0;
    for (; b + 3 < g; b += 4) {
      const double *c = contacts + b * g, w = share[b], x = share[b + 1], u = share[b + 2],
                   v = share[b + 3];
      for (int a = 0; a < g; ++a)
        force[a] += w * c[a] + x * c[g + a] + u * c[2 * g + a] + v * c[3 * g + a];
    }
    for (; b < g; ++b) {
      for (int a = 0; a < g; ++a) force[a] += share[b] * contacts[b * g + a];
    }
    rates(force, share, slope + 2 * g, slope + 3 * g, y);
  }

  void rates(double* __restrict ds, double* __restrict de, double* __restrict di,
             double* __restrict dr, const double* __restrict y) const {
    for (int a = 0, g = groups; a < g; ++a) {
      const double infected = q * ds[a] * y[a], ill = sigma * y[g + a],
                   cured = gamma * y[2 * g + a], waned = omega * y[3 * g + a];
      ds[a] = waned - infected;
      de[a] = infected - ill;
      di[a] = ill - cured;
      dr[a] = cured - waned;
    }
  }
};

template <int kStage>
void take_stages(const Seirs& f, int n, double h, const double* __restrict y, double* const* k,
                 double* __restrict next) {
  for (int i = 0; i < n; ++i) {
    double sum = 0;
    for (int j = 0; j < kStage; ++j) sum += kA[kStage][j] * k[j][i];
    next[i] = y[i] + h * sum;
  }
  f(next, k[kStage]);
  if constexpr (kStage < 6) take_stages<kStage + 1>(f, n, h, y, k, next);
}

}  // namespace

// Takes y from time 0 to `end`, and returns the number of steps.
extern "C" long run(int groups, const double* contacts, double q, double sigma, double gamma,
                    double omega, double* y, double end, double rtol, double atol) {
  const Seirs f{groups, contacts, q, sigma, gamma, omega};
  const int n = 4 * groups;
  std::vector<double> memory(8 * n);
  double *next = memory.data(), *k[7];
  for (int j = 0; j < 7; ++j) k[j] = next + (j + 1) * n;
  f(y, k[0]);
  long steps = 0;
  for (double t = 0, h = 0.05; t < end; ++steps) {
    h = std::min(h, end - t);
    take_stages<1>(f, n, h, y, k, next);
    double squares = 0;
    for (int i = 0; i < n; ++i) {
      double estimate = 0;
      for (int j = 0; j < 7; ++j) estimate += kError[j] * k[j][i];
      const double share =
          h * estimate / (atol + rtol * std::max(std::abs(y[i]), std::abs(next[i])));
      squares += share * share;
    }
    if (squares <= n) {
      t += h;
      std::copy_n(next, n, y);
      std::swap(k[0], k[6]);
    }
    h *= std::clamp(0.9 * std::pow(squares / n + 1e-60, -0.1), 0.2, 10.0);
  }
  return steps;
}
