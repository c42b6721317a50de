"""Without the optional packages, the main job works, and all else says what to install."""

import subprocess
import sys

SCRIPT = """
import pickle, sys
from pathlib import Path
OPTIONAL = ["pandas", "xarray", "dask", "distributed", "zarr", "emcee", "libsbml", "polars"]
sys.modules.update(dict.fromkeys(OPTIONAL))
import kermack as km
from kermack._command import main

def needs(extra, call):
    try:
        call()
    except ImportError as error:
        assert f'pip install ".[{extra}]"' in str(error), error
    else:
        raise AssertionError(extra)

model = km.define("a in 1..2; infected: I; I[a] -> R[a] : g * I[a]; I[a](0) = 100")(g=1)
run = km.simulate(model, None, ["2020-01-01", "2020-01-03"])
km.stochastic(model, None, 1, runs=2)
km.plot.trajectory(run)
km.write_sbml(model, "model.xml")
data = {"t": [1, 2], "y": [37, 14]}
fit = km.fit(model, None, data, observe="I[1]", free={"g": (0.1, 3)}, noise="poisson", start=0)
km.plot.fit(pickle.loads(pickle.dumps(fit)))
Path("cases.csv").write_text("t,y\\n1,37\\n2,14")
sis = km.define("-> I : 2 * I * (1 - I); I -> : I")()

needs("tables", run.to_pandas)
needs("tables", run.to_xarray)
needs("tables", fit.predict)
needs("tables", lambda: km.read_cases("cases.csv"))
needs("tables", lambda: km.sweep(model, None, 1, {"g": [1, 2]}))
needs("tables", lambda: km.basins(sis, {"I": [0, 1]}))
needs("cluster", lambda: km.sweep(model, None, 1, {"g": [1, 2]}, chunks=1))
needs("sbml", lambda: km.read_sbml("model.xml"))
needs("fit", lambda: fit.sample(100, seed=1))
assert main(["run", "model.xml", "--until", "1"]) == 1
"""


def test_each_missing_extra_gives_its_install_command(tmp_path):
    script = f"import os, kermack; os.chdir({str(tmp_path)!r})\n{SCRIPT}"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert 'pip install ".[sbml]"' in done.stderr
