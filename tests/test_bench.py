"""The comparison must be fair. These tests use planted solvers and a planted clock."""

import sys

import numpy as np
import pytest

from harness import contest
from harness.accuracy import Judge, exact_solution, member_errors
from harness.operations import rhs_count, step_count
from harness.report import BEGIN, END, Target, duration, write_between_markers
from harness.solver import Job, MissingToolError, Solver
from harness.solvers import load_peer
from harness.timing import race
from harness.workloads import ENDEMIC, OUTBREAK, WORKLOADS

MEMBERS = 8


@pytest.fixture
def judge(monkeypatch):
    monkeypatch.setattr(contest, "setting_timer", lambda _, __, options: lambda: options["cost"])
    return Judge(OUTBREAK, MEMBERS)


def planted(ladders, one_at_a_time):
    """A solver that is exact but for the last member. Each rung is (its error, its cost)."""
    finals = exact_solution(OUTBREAK, MEMBERS)[:, -1:]

    def prepare(workload, parameters, times, error, cost):
        members = [list(OUTBREAK.draw(MEMBERS)[:, 0]).index(row[0]) for row in parameters]
        factors = np.where(np.equal(members, MEMBERS - 1), 1 + error, 1)
        return Job(lambda: finals[members] * factors[:, None, None])

    options = [[{"error": error, "cost": cost} for error, cost in ladder] for ladder in ladders]
    return Solver("planted", prepare, lambda _: options, MEMBERS, one_at_a_time)


@pytest.mark.parametrize("one_at_a_time", [False, True])
@pytest.mark.parametrize(
    ("target", "cost", "error"), [(1e-2, 1, 1e-3), (1e-6, 4, 9e-7), (1e-8, 7, 1e-9)]
)
def test_the_fastest_accurate_setting_wins(judge, one_at_a_time, target, cost, error):
    smooth = [(1e-3, 1), (1e-5, 3), (1e-7, 5), (1e-9, 7)]
    erratic = [(np.nan, 0.5), (1.1e-6, 2), (9e-7, 4), (1e-5, 6), (1e-10, 8)]
    entry = contest.fastest(judge, planted([smooth, erratic], one_at_a_time), target)
    assert entry.seconds == cost
    assert entry.error == pytest.approx(error, rel=1e-5)


def test_a_solver_that_never_reaches_the_error_is_left_out(judge):
    solver = planted([[(1e-3, 1), (1e-5, 2)]], one_at_a_time=True)
    found = contest.contest(judge, {"loose": (solver, 1e-4), "tight": (solver, 1e-6)}, rounds=1)
    assert list(found) == ["loose"]


def test_a_tuning_must_be_accurate_too(judge):
    tunings = [{"error": 1e-7, "cost": 2}, {"error": 1e-3, "cost": 1}]
    solver = planted([[(1e-7, 3)]], False)._replace(tunings=lambda options: [options, *tunings])
    assert contest.fastest(judge, solver, 1e-6).seconds == 2


def test_a_race_interleaves_and_keeps_the_best():
    readings = iter([5, 1, 3, 9, 4, 2])
    assert race({"a": readings.__next__, "b": readings.__next__}, 3) == {"a": 3, "b": 1}


def test_error_is_relative_to_the_largest_state():
    exact = np.array([[[100.0, 1e-9]], [[1.0, 2.0]]])
    y = np.array([[[100.0, 1.0]], [[np.nan, 2.0]]])
    assert member_errors(y, exact) == pytest.approx([0.01, np.inf])


def test_the_exact_solution_keeps_the_invariant_of_sir():
    S, _, R = exact_solution(OUTBREAK, MEMBERS).T
    beta, gamma = OUTBREAK.draw(MEMBERS).T
    np.testing.assert_allclose(S, 990 * np.exp(-beta / gamma * R), rtol=1e-12)


@pytest.mark.parametrize("defined", [False, True])
@pytest.mark.parametrize("workload", WORKLOADS.values(), ids=WORKLOADS)
def test_peers_solve_the_same_equations(workload, defined):
    parameters, y = workload.draw(MEMBERS), (1.5, 0.7, 0.3)
    expected = np.transpose(np.broadcast_arrays(*workload.rhs(0, y, parameters.T)))
    np.testing.assert_allclose(workload.model(parameters, defined).rhs(y), expected, atol=1e-14)


def test_operations_are_counted_with_fused_multiply_adds():
    assert rhs_count(lambda t, y, p: (y[0] * y[1] + p[0], -y[0], y[0] / y[1]), 2, 1) == (1, 1)
    # Dormand and Prince's pair has 26 coefficients that are not zero, and six new stages a step.
    assert step_count(OUTBREAK, "dopri5") == (3 * (26 + 6 + 4) + 6 * 4, 0)
    assert step_count(ENDEMIC, "dop853").divisions == 12


def test_a_miss_is_called_a_miss():
    assert [Target(3, at_least=True).verdict(x) for x in (2.99, 3)] == ["**missed**", "met"]
    assert [Target(2, at_least=False).verdict(x) for x in (2, 2.01)] == ["met", "**missed**"]


def test_durations_have_three_digits():
    assert list(map(duration, (6.8e-7, 2.7e-6, 0.01234))) == ["680 ns", "2.70 µs", "12.3 ms"]


def test_rewriting_the_figures_keeps_the_prose(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(f"before\n{BEGIN}\nold\n{END}\nafter\n")
    write_between_markers(page, "new")
    assert page.read_text() == f"before\n{BEGIN}\n\nnew\n\n{END}\nafter\n"


def test_a_missing_peer_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "heyoka", None)
    with pytest.raises(MissingToolError, match="pip install --only-binary heyoka"):
        load_peer("heyoka")
