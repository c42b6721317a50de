"""Programs are cached, so the threads of a sweep share them."""

import sys
from concurrent.futures import ThreadPoolExecutor
from functools import reduce

import numpy as np
import pytest

from kermack._description.graph import Graph
from kermack._model.expressions.program import Program

DEPTH = 2000


@pytest.fixture
def restless_threads():
    usual = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    yield
    sys.setswitchinterval(usual)


def test_threads_may_compile_one_program_at_once(restless_threads):
    graph = Graph()
    x = graph.symbol("x")
    nested = reduce(lambda node, _: graph.apply("sin", node), range(DEPTH), x)
    value, slope = 0.5, 1.0
    for _ in range(DEPTH):
        value, slope = np.sin(value), slope * np.cos(value)
    for _ in range(3):
        program = Program(graph, [x], [nested])
        # From Python 3.12 on, a cached property lets every thread in.
        with ThreadPoolExecutor(4) as pool:
            kernels = list(pool.map(Program._slopes.func, [program] * 4))
        for program._slopes in kernels:
            assert program.jacobian([0.5]).item() == pytest.approx(slope, rel=1e-10)
