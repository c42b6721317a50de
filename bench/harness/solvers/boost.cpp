// The workloads on Boost.odeint: fixed-size states, inlined right-hand sides, no Python in the
// loop.
#include <array>
#include <boost/numeric/odeint.hpp>
#include <boost/version.hpp>
#include <limits>
#include <string_view>

namespace {

namespace odeint = boost::numeric::odeint;
using State = std::array<double, 3>;

struct Outbreak {
  double beta, gamma;
  void operator()(const State& y, State& dy, double) const {
    const double infected = beta * y[0] * y[1], recovered = gamma * y[1];
    dy = {-infected, infected - recovered, recovered};
  }
};

struct Endemic {
  double k, alpha, beta;
  void operator()(const State& y, State& dy, double) const {
    constexpr double b = 3.1, d = 0.29, gamma = 1.5, mu = 0.19;
    const auto [S, I, R] = y;
    const double infected = k * S * I / (1 + alpha * S + beta * I);
    dy = {b - d * S - infected + gamma * R, infected - (d + mu) * I, mu * I - (d + gamma) * R};
  }
};

struct Waves {
  double g, h, e, f;
  void operator()(const State& y, State& dy, double) const {
    const auto [S, I, R] = y;
    dy = {(g - h * S) * S - S * I + e * R, S * I - I, I - f * R};
  }
};

struct Batch {
  long members;
  const void* parameters;
  const State* start;
  double end, rtol, atol;
  State* finals;
};

template <class System, class Stepper>
void solve_all(const Batch& batch, const Stepper& stepper) {
  const auto* systems = static_cast<const System*>(batch.parameters);
  for (long member = 0; member < batch.members; ++member) {
    State y = *batch.start;
    // Too loose a tolerance can send a run off to infinity in ever smaller steps.
    odeint::max_step_checker steps(100000);
    try {
      odeint::integrate_adaptive(stepper, systems[member], y, 0.0, batch.end, batch.end / 200,
                                 [&](const State&, double) { steps(); });
    } catch (const odeint::odeint_error&) {
      y.fill(std::numeric_limits<double>::quiet_NaN());
    }
    batch.finals[member] = y;
  }
}

template <class System>
void solve_with(std::string_view method, const Batch& batch) {
  const auto controlled = [&](auto stepper) {
    solve_all<System>(batch, odeint::make_controlled(batch.atol, batch.rtol, stepper));
  };
  if (method == "dopri5") controlled(odeint::runge_kutta_dopri5<State>());
  if (method == "cash_karp54") controlled(odeint::runge_kutta_cash_karp54<State>());
  if (method == "fehlberg78") controlled(odeint::runge_kutta_fehlberg78<State>());
  if (method == "bulirsch_stoer")
    solve_all<System>(batch, odeint::bulirsch_stoer<State>(batch.atol, batch.rtol));
}

}  // namespace

extern "C" int boost_version() { return BOOST_VERSION; }

extern "C" void solve(const char* workload, const char* method, long members,
                      const void* parameters, const State* start, double end, double rtol,
                      double atol, State* finals) {
  const Batch batch{members, parameters, start, end, rtol, atol, finals};
  const std::string_view name = workload;
  if (name == "outbreak") solve_with<Outbreak>(method, batch);
  if (name == "endemic") solve_with<Endemic>(method, batch);
  if (name == "waves") solve_with<Waves>(method, batch);
}
