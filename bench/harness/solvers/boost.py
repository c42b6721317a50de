"""Boost.odeint, through the C++ program beside this file. It gives final states only."""

from ctypes import c_char_p, c_double, c_long
from functools import partial
from pathlib import Path

import numpy as np

from ..native import compile_library
from ..solver import Job, Solver, tolerance_ladders
from ..workloads import Workload

_library = compile_library(Path(__file__).with_suffix(".cpp"))
_array = np.ctypeslib.ndpointer(np.float64, flags="C")
_library.solve.argtypes = [c_char_p, c_char_p, c_long, _array, _array, *[c_double] * 3, _array]
_library.solve.restype = None

VERSION = "Boost {}.{}".format(*divmod(_library.boost_version() // 100, 1000))

_METHODS = ("fehlberg78", "cash_karp54", "dopri5", "bulirsch_stoer")


def _prepare(
    workload: Workload,
    parameters: np.ndarray,
    times: np.ndarray,
    method: str,
    rtol: float,
    atol: float,
) -> Job:
    start = np.array(workload.start)
    finals = np.full((len(parameters), 1, len(start)), np.nan)
    names = workload.name.encode(), method.encode()
    batch = len(parameters), parameters, start, times[-1], rtol, atol, finals
    return Job(partial(_library.solve, *names, *batch), lambda _: finals)


SOLVERS = [Solver("Boost.odeint", _prepare, partial(tolerance_ladders, methods=_METHODS), 256)]
