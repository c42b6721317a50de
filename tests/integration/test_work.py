"""Speed without a clock: the steps that the benchmark's workloads take, against SciPy's."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import kermack as km
from harness.accuracy import exact_solution, member_errors
from harness.workloads import WORKLOADS

MEMBERS = 16
each_workload = pytest.mark.parametrize("workload", WORKLOADS.values(), ids=WORKLOADS)


def run(workload, **options):
    model = workload.model(workload.draw(MEMBERS))
    return km.simulate(model, workload.start, workload.times(), **options)


@each_workload
@pytest.mark.parametrize(
    ("method", "theirs", "stages", "rtol"),
    [("dopri5", "RK45", 6, 1e-6), ("auto", "DOP853", 12, 1e-6), ("auto", "DOP853", 12, 1e-10)],
)
def test_no_more_work_than_scipy_for_the_error(workload, method, theirs, stages, rtol):
    exact = exact_solution(workload, MEMBERS)[:, -1:]
    span, tolerances = (0, workload.end), {"rtol": rtol, "atol": rtol}
    solutions = [
        solve_ivp(workload.rhs, span, workload.start, theirs, args=(row,), **tolerances)
        for row in workload.draw(MEMBERS)
    ]
    their_steps = np.mean([solution.nfev / stages for solution in solutions])
    their_error = member_errors(np.array([s.y.T[-1:] for s in solutions]), exact).max()
    ours = run(workload, method=method, **tolerances)
    our_error = member_errors(ours.y[:, -1:], exact).max()
    order = 5 if stages == 6 else 8
    assert ours.steps.mean() * (our_error / their_error) ** (1 / order) < 1.15 * their_steps


@each_workload
def test_the_defaults_take_under_twice_the_steps_of_an_absolute_tolerance(workload):
    assert run(workload).steps.sum() < 2 * run(workload, atol=1e-6).steps.sum()


@each_workload
@pytest.mark.parametrize("rtol", [1e-6, 1e-10])
def test_auto_takes_the_method_with_fewer_evaluations(workload, rtol):
    auto, fifth = run(workload, rtol=rtol), run(workload, rtol=rtol, method="dopri5")
    assert 12 * auto.steps.sum() < 6 * fifth.steps.sum()
