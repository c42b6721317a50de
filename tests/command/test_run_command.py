import io
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import kermack as km
from sbml_files import sir

SIR = "run SIR beta=5e-4 gamma=0.1 --start S=990,I=10 --until 160"
SEIR_TEXT = """# Modèle
N = S + E + I + R
S -> E : beta × S × I / N
E -> I : sigma * E
I -> R : gamma * I
"""
SEIR = "run m.txt beta=0.5 sigma=1/5 gamma=0.1 --start S=999,I=1 --until 100"


def read_csv(path):
    header = Path(path).read_text(encoding="utf-8").splitlines()[0]
    return header.split(","), np.loadtxt(path, delimiter=",", skiprows=1, encoding="utf-8")


def printed(pattern, text):
    return float(re.search(pattern + r"([-+.e\d]+)", text)[1])


def test_the_csv_holds_the_trajectory(kermack):
    assert kermack(f"{SIR} --csv out.csv").status == 0
    header, table = read_csv("out.csv")
    assert header == ["t", "S", "I", "R"]

    def sir(t, y):
        return [-5e-4 * y[0] * y[1], (5e-4 * y[0] - 0.1) * y[1], 0.1 * y[1]]

    times = np.linspace(0, 160, 201)
    exact = solve_ivp(sir, (0, 160), [990, 10, 0], t_eval=times, rtol=1e-10, atol=1e-12)
    np.testing.assert_allclose(table, np.column_stack([times, exact.y.T]), rtol=1e-4)
    run = km.simulate(km.models.SIR(beta=5e-4, gamma=0.1), [990, 10, 0], 160)
    np.testing.assert_array_equal(table[:, 1:], run.y)


def test_the_report_has_r0_at_the_start_and_the_peak(kermack):
    status, out, err = kermack(SIR)
    assert (status, err) == (0, "")
    assert printed("R0 = ", out) == 4.95
    assert printed("Peak of I: ", out) == pytest.approx(800 - 200 * np.log(4.95), rel=1e-5)
    assert not list(Path().iterdir())


def test_the_report_has_the_equilibria(kermack):
    out = kermack(
        "run SaturatedSIRS b=3.1 d=0.29 k=6.5 alpha=3.1 beta=4.7 gamma=1.5 mu=0.19 "
        "--start S=4,I=1,R=1 --until 1"
    ).out
    assert all(part in out for part in ("R0 = 4.24032", "saddle", "stable focus", "6.807"))


@pytest.mark.parametrize(("A", "warns"), [(9, False), (10.5, True)])
def test_the_report_says_when_r0_misleads(kermack, A, warns):
    out = kermack(f"run RuanWang A={A} m=4 p=0.2 q=3.6 --start I=1 --until 1").out
    assert printed("R0 = ", out) == 0
    assert ("can persist" in out) == warns


@pytest.mark.parametrize(
    ("name", "start"), [("a.png", b"\x89PNG"), ("a.PDF", b"%PDF"), ("a.svg", b"<?xml")]
)
def test_the_plot_has_the_format_of_its_suffix(kermack, name, start):
    assert kermack(f"{SIR} --plot {name}").status == 0
    assert Path(name).read_bytes().startswith(start)


def test_arguments_may_be_typed_in_other_ways(kermack):
    plain = kermack(SIR)
    assert kermack("run sir --start S=990 β=1/2000 --until 160 --start I=10 gamma=.1") == plain
    assert kermack("run SIR --start S=990, I=10 beta=5e-4 gamma=0.1 --until 160") == plain
    assert kermack("run SIR beta=5e-4,gamma=0.1 --until=160 --start", "S = 990, I = 10,") == plain


@pytest.mark.parametrize(
    ("options", "times"),
    [
        ("--until 3 --step 1", [0, 1, 2, 3]),
        ("--until 0.4 --step 0.1", [0, 0.1, 0.2, 0.3, 0.4]),
        ("--until 2.1 --step 0.7", [0, 0.7, 1.4, 2.1]),
        ("--until 1 --step 0.3", [0, 0.3, 0.6, 0.9, 1]),
        ("--until 3e-9 --step 1e-9", [0, 1e-9, 2e-9, 3e-9]),
        ("--until 5 --step 2", [0, 2, 4, 5]),
        ("--until 1 --step 7", [0, 1]),
    ],
)
def test_step(kermack, options, times):
    kermack(f"{SIR} {options} --csv out.csv")
    assert read_csv("out.csv")[1][:, 0].tolist() == times


@pytest.mark.parametrize("start", ["S=1,X=2", "S=1,I=-2"])
def test_a_bad_start_is_named_as_it_was_typed(kermack, start):
    outcome = kermack(f"run SIR beta=1 gamma=1 --start {start} --until 1")
    assert outcome.status == 1
    assert "--start" in outcome.err


def test_the_csv_can_go_to_standard_output(kermack):
    report = kermack(f"{SIR} --csv out.csv").out
    assert kermack(f"{SIR} --csv -") == (0, Path("out.csv").read_text(), report)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_model_file_as_editors_save_it(kermack, encoding):
    Path("m.txt").write_bytes(SEIR_TEXT.replace("\n", "\r\n").encode(encoding))
    status, out, _ = kermack(f"{SEIR} --infected E,I --csv out.csv")
    assert (status, printed("R0 = ", out)) == (0, 5)
    twin = km.simulate(km.models.SEIR(beta=0.5, sigma=0.2, gamma=0.1), [999, 0, 1, 0], 100)
    np.testing.assert_allclose(read_csv("out.csv")[1][:, 1:], twin.y, rtol=1e-4)


def test_without_infected_states_it_says_how_to_get_r0(kermack):
    Path("m.txt").write_text(SEIR_TEXT, encoding="utf-8")
    status, out, _ = kermack(SEIR)
    assert status == 0
    assert re.search("R0 needs.*--infected", out)


def test_a_model_that_depends_on_time_still_runs(kermack):
    Path("m.txt").write_text("I -> R : t * I")
    status, out, _ = kermack("run m.txt --infected I --start I=1 --until 2 --csv out.csv")
    assert status == 0
    assert re.search("R0 is not defined.*time", out)
    assert re.search("Equilibria were not computed.*time", out)
    assert read_csv("out.csv")[1][-1, 1] == pytest.approx(np.exp(-2), rel=1e-5)


def test_a_model_with_no_disease_free_population_still_gets_its_equilibria(kermack):
    status, out, _ = kermack("run LogisticScaled g=1 h=0 e=0 f=0.5 --start S=2,I=0.5 --until 9")
    assert status == 0
    assert "R0 is not defined" in out
    assert "center" in out


def test_models_lists_the_catalogue(kermack):
    status, out, _ = kermack("models")
    assert status == 0
    assert [line.split()[0] for line in out.splitlines()[1:12]] == km.models.__all__
    assert "rate of becoming infectious" in kermack("models seir").out


@pytest.mark.parametrize("line", ["--help", "run --help", "papers -h", "--version"])
def test_help(kermack, line):
    status, out, err = kermack(line)
    assert (status, err) == (0, "")
    assert "kermack" in out


def test_the_csv_does_not_wait_for_the_analysis(kermack, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(km, "equilibria", interrupt)
    assert "At t = " in kermack(f"{SIR} --csv out.csv").out
    assert kermack(f"{SIR} --csv -").out == Path("out.csv").read_text()


def test_the_csv_on_standard_output_is_always_utf_8(kermack, monkeypatch):
    terminal = io.TextIOWrapper(io.BytesIO(), "latin-1")
    monkeypatch.setattr("sys.stdout", terminal)
    Path("m.txt").write_text("Ω -> é : Ω", "utf-8")
    assert kermack("run m.txt --start Ω=1 --until 1 --csv -").status == 0
    assert terminal.buffer.getvalue().startswith("t,Ω,é\n".encode())


def test_an_sbml_file_runs_as_it_is(kermack):
    Path("m.xml").write_text(str(sir()))
    status, out, _ = kermack("run m.xml gamma=0.25 I=20 --infected I --until 50 --csv out.csv")
    assert status == 0
    assert "R0 = 1.98\n" in out
    assert read_csv("out.csv")[1][0].tolist() == [0, 990, 20, 0]
