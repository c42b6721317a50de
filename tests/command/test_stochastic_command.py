import re
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import binom

SIR = "run StandardSIR beta=2 gamma=1 --start S=999,I=1 --until 100 --no-analysis"


def row(name, report):
    return [float(cell) for cell in re.search(rf"(?m)^{name}  +(.*)", report)[1].split()]


def test_half_of_the_outbreaks_die_out_early_when_r0_is_2(kermack):
    status, out, _ = kermack(f"{SIR} --runs 4000 --seed 1")
    assert status == 0
    assert "Chance of extinction by t = 100: 100%" in out
    early = re.search(r"fewer than 100 new infections: ([\d.]+)% \(standard error 0.79%", out)
    assert float(early[1]) == pytest.approx(50, abs=2.5)
    # The upper quartile is the median of the large outbreaks, whose share z is 1 - exp(-2 z).
    assert row("New infections", out)[3] == pytest.approx(797, abs=6)


def test_a_model_without_infected_states_gets_the_quantiles_of_its_end(kermack):
    Path("m.txt").write_text("X -> Y : X")
    out = kermack("run m.txt --start X=100 --until 1 --runs 20000 --seed 2").out
    exact = binom(100, np.exp(-1)).ppf([0.05, 0.25, 0.5, 0.75, 0.95])
    np.testing.assert_allclose(row("X at the end", out), exact, atol=1)
    assert "extinction" not in out


def test_the_printed_seed_repeats_the_runs(kermack):
    first, second = (kermack(f"{SIR} --runs 50").out for _ in range(2))
    assert first != second
    assert kermack(f"{SIR} --runs 50 {re.search(r'--seed [0-9]+', first)[0]}").out == first


def test_the_table_has_the_runs_of_the_report(kermack):
    status, out, _ = kermack(f"{SIR} --runs 41 --seed 3 --step 50 --output incidence --csv a.csv")
    assert status == 0
    assert Path("a.csv").read_text().startswith("run,t,S,I,R,incidence\n0,0.0,999,1,0,\n")
    table = np.genfromtxt("a.csv", delimiter=",", skip_header=1).reshape(41, 3, 6)
    assert table[:, 0, 0].tolist() == list(range(41))
    median = np.median(999 - table[:, -1, 2])
    assert row("New infections", out)[2] == row("incidence over the run", out)[2] == median


def test_a_failure_offers_only_what_the_command_has(kermack):
    status, _, err = kermack(f"{SIR} --runs 10 --seed 1 --max-steps 3")
    assert status == 1
    assert err.endswith("Try --method tau, raise --max-steps, or leave out --runs.\n")
