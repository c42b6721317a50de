"""The compiled module trusts nothing that it is handed."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kermack import _core

SIR = _core.Kernel.compiled("SIR")
GOOD = {
    "shape": (2,),
    "start": np.array([0.9, 0.1, 0]),
    "parameters": [np.ones((2, 1)), 0.1],
    "times": np.array([0.0, 1.0]),
    "traits": bytes([1, 1, 1]),
    "schedules": [],
    "pulses": [],
    "method": "dopri5",
    "switch_when_stiff": False,
    "rtol": 1e-6,
    "atol": None,
    "max_step": np.inf,
    "max_steps": 1000,
    "threads": 1,
    "progress": None,
    "output": "trajectory",
    "total_count": 0,
    "peak_of_rate": False,
    "level": 0.0,
}
NOTHING = np.zeros((0, 5), np.int32)


@pytest.mark.parametrize(
    "change",
    [
        {"shape": (3,)},
        {"shape": ()},
        {"shape": (-1, 2)},
        {"shape": (2**40, 2**40, 2)},
        {"start": np.ones(2)},
        {"start": np.ones(3, np.float32)},
        {"start": np.zeros(25, np.uint8)[1:].view(float)},
        {"parameters": [1.0]},
        {"parameters": [1.0, np.ones((2, 2))]},
        {"times": np.array([])},
        {"times": np.array([1.0, 0.0])},
        {"times": np.array([0, np.nan])},
        {"traits": b"\1"},
        {"schedules": [(2, np.zeros(1), np.zeros(1))]},
        {"schedules": [(0, np.zeros(2), np.zeros(1))]},
        {"pulses": [(0, 3, 1, False, 0.5, 0.0, 0.5)]},
        {"pulses": [(0, 2, 2, False, 0.5, 0.0, 0.5)]},
        {"total_count": 2},
        {"peak_of_rate": True},
        {"pulses": [(0, 1, 1, False, np.zeros(0), 0.0, 0.5)]},
        {"method": "euler"},
        {"rtol": np.nan},
        {"atol": [1.0]},
        {"threads": -1},
        {"output": "summary"},
    ],
    ids=lambda change: next(iter(change)),
)
def test_a_bad_job_is_refused(change):
    assert SIR.integrate(*GOOD.values())["y"].shape == (2, 2, 3)
    with pytest.raises(ValueError, match=r"kermack\._core"):
        SIR.integrate(*(GOOD | change).values())


def slot(bank, row):
    return 4 * row + ["varying", "fixed", "scratch", "output"].index(bank)


X, OUT = slot("varying", 0), slot("output", 0)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ([], "leaves an output unset"),
        ([[99, OUT, X, X, X]], "unknown opcode"),
        ([[0, OUT, -4, X, X]], "negative entry"),
        ([[0, OUT, slot("varying", 2), X, X]], "not set"),
        ([[0, OUT, X, slot("scratch", 0), X]], "not set"),
        ([[0, OUT, X, X, OUT]], "not set"),
        ([[0, X, X, X, X]], "writes outside"),
        ([[0, slot("scratch", 5), X, X, X]], "writes outside"),
    ],
)
def test_a_bad_tape_is_refused(body, words):
    with pytest.raises(ValueError, match=words):
        _core.Tape(2, 0, 1, [], NOTHING, np.array(body, np.int32).reshape(-1, 5))


@given(
    st.lists(
        st.tuples(
            st.integers(0, len(_core.OPCODES) + 1), *[st.sampled_from([0, 1, 2, 4, 5, 6, 9])] * 4
        ),
        max_size=3,
    )
)
def test_any_tape_is_refused_or_runs(body):
    code = np.array([*body, (0, OUT, X, X, X)], np.int32)
    try:
        tape = _core.Tape(2, 1, 1, [2.0], NOTHING, code)
    except ValueError:
        return
    assert _core.Kernel(tape, None).values((40,), [3.0, 0.0, 1.0], 1).tolist() == [[3.0]] * 40


def test_kernels_must_fit_their_use():
    tape = _core.Tape(2, 0, 1, [], NOTHING, np.array([[0, OUT, X, X, X]], np.int32))
    for misuse in (
        lambda: _core.Kernel(tape, tape),
        lambda: _core.Kernel(tape, None).jacobian((), [1.0, 0.0], 1),
        lambda: _core.Kernel(tape, None).values((), [1.0, 0.0], 2),
        lambda: _core.Kernel(tape, None).integrate(*GOOD.values()),
        lambda: _core.Kernel.compiled("SIRX"),
    ):
        with pytest.raises(ValueError, match=r"kermack\._core"):
            misuse()
