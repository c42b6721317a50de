"""Signals, forks, threads, memory and the terminal."""

import os
import signal
import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import kermack as km

PRELUDE = """
import numpy as np, kermack as km
waves = km.models.LogisticScaled(g=1, h=0, e=0, f=0.5)
"""


def command(code):
    return [sys.executable, "-c", PRELUDE + textwrap.dedent(code)]


def run_python(code, **options):
    options = {"capture_output": True} | options
    return subprocess.run(command(code), text=True, timeout=120, check=True, **options)


@pytest.mark.parametrize(
    "call",
    [
        "km.simulate(waves, [2, 0.5, 0], 1e12, max_steps=1e15)",
        "km.summarize(waves, np.ones((100_000, 3)) * 2, 1e9, max_steps=1e15, threads=2)",
    ],
)
@pytest.mark.posix
def test_ctrl_c_stops_a_call_that_would_take_days(call):
    code = f"""
        import signal, threading, os
        signal.signal(signal.SIGINT, signal.default_int_handler)
        threading.Timer(0.3, os.kill, (os.getpid(), {signal.SIGINT.value})).start()
        try:
            {call}
        except KeyboardInterrupt:
            print(km.simulate(waves, [2, 0.5, 0], 1).ok)
    """
    assert run_python(code).stdout == "True\n"


@pytest.mark.posix
def test_a_fork_after_a_threaded_call_gives_equal_results():
    code = """
        import multiprocessing
        def work():
            return km.summarize(waves, np.linspace([1] * 3, 2, 5000), 50, threads=2).peak
        here = work()
        with multiprocessing.get_context("fork").Pool(1) as pool:
            print((pool.apply(work) == here).all())
    """
    assert run_python(code).stdout == "True\n"


def test_python_threads_share_models_safely():
    family = km.define("S -> I : beta * S * I \n I -> R : 0.1 * I", infected=["I"])

    def work(beta):
        return km.simulate(family(beta=np.linspace(beta, 2, 200)), [0.99, 0.01, 0], 50).y

    betas = np.linspace(0.1, 1, 64)
    with ThreadPoolExecutor(8) as pool:
        together = list(pool.map(work, betas))
    assert_array_equal(together, [work(beta) for beta in betas])


@pytest.mark.posix
def test_memory_stays_flat_over_many_calls_of_which_some_fail():
    code = """
        import resource
        def peak_after(calls):
            for call in range(calls):
                try:
                    km.simulate(waves, [2, 0.5, 0], 9.0, max_steps=1000 if call % 10 else 2)
                except km.IntegrationError:
                    pass
            return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        before = peak_after(2000)
        print(peak_after(100_000) / before)
    """
    assert float(run_python(code).stdout) < 1.03


def test_a_run_leaves_subnormal_numbers_working():
    km.simulate(km.models.SIR(beta=1, gamma=1), [1, 1, 0], 1)
    assert sys.float_info.min / 2 > 0


LONG_CALL = """
    from kermack._integration import progress
    progress._PATIENCE_SECONDS = 0
    km.summarize(waves.replace(g=np.ones(20_000)), [2, 0.5, 0], 1000{})
"""


@pytest.mark.parametrize(("option", "shown"), [("", True), (", progress=False", False)])
@pytest.mark.posix
def test_a_long_call_shows_a_bar_on_a_terminal(option, shown):
    screen, terminal = os.openpty()
    run_python(
        LONG_CALL.format(option),
        capture_output=False,
        stderr=terminal,
        env=os.environ | {"TQDM_NCOLS": "80", "TQDM_NROWS": "24"},
    )
    os.write(terminal, b"end")
    assert (b"runs" in os.read(screen, 65536)) == shown
    os.close(screen)
    os.close(terminal)


@pytest.mark.parametrize(("option", "shown"), [("", False), (", progress=True", True)])
def test_it_is_silent_elsewhere_unless_asked(option, shown):
    errors = run_python(LONG_CALL.format(option)).stderr
    assert "100%" in errors if shown else errors == ""


def test_importing_and_simulating_load_nothing_heavy():
    code = """
        import sys
        km.simulate(km.define("S -> I : S * I")(), [1, 1], 1)
        print(*{name.partition(".")[0] for name in sys.modules})
    """
    heavy = {"scipy", "sympy", "matplotlib", "tqdm", "pandas", "xarray", "dask", "mpmath"}
    heavy.add("typing_extensions")  # only type checkers have to have it
    assert not heavy.intersection(run_python(code).stdout.split())


def test_the_variable_forces_an_instruction_set(isa):
    result = run_python("print(km.build_info()['isa'])", env=os.environ | {"KERMACK_ISA": isa})
    assert result.stdout.strip() == isa


def test_an_unknown_instruction_set_is_refused():
    with pytest.raises(subprocess.CalledProcessError) as caught:
        run_python("", env=os.environ | {"KERMACK_ISA": "sse9"})
    assert "KERMACK_ISA must be one that this CPU can run" in caught.value.stderr
