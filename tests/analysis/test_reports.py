"""What the reports say, in a terminal and in a notebook."""

from xml.etree import ElementTree

import pytest

import kermack as km
from kermack._analysis.threshold import next_generation

MODEL = km.models.VitalSIR(beta=5e-4, gamma=0.1, d=0.01, N=1000)


def test_equilibria_print_as_a_table():
    assert str(km.equilibria(MODEL)).splitlines() == [
        "2 equilibria (complete)",
        "  S     I         R         endemic  kind          eigenvalues",
        "  1000  0         0         no       saddle        0.39, -0.01, -0.01",
        "  220   70.90909  709.0909  yes      stable focus  -0.01, -0.0227273 ± 0.0581676i",
    ]


@pytest.mark.parametrize("call", [km.equilibria, km.check_r0])
def test_a_notebook_shows_the_same_words(call):
    report = call(km.models.RuanWang(A=10.5, m=4, p=0.2, q=3.6))
    page = ElementTree.fromstring(report._repr_html_())
    assert page.find("table") is not None
    assert " ".join(page.itertext()).split() == str(report).split()


def test_a_misspelt_state_gets_a_hint():
    with pytest.raises(ValueError, match="Did you mean 'I'"):
        km.equilibria(MODEL)[0]["i"]


@pytest.mark.parametrize(
    ("N", "verdict"),
    [(1000, "invades"), (220.001, "invades"), (220, "is at its threshold"), (9, "cannot invade")],
)
def test_the_verdict(N, verdict):
    report = km.check_r0(MODEL.replace(N=N))
    assert str(report).splitlines()[0].endswith(verdict)
    assert (report.invades, report.consistent) == (N > 220, True)


def test_unstable_endemic_states_point_to_cycles():
    report = km.check_r0(km.models.RuanWang(A=16.98, m=6, p=0.005, q=5.5))
    assert not report.bistable
    assert "km.limit_cycles" in str(report)


def test_a_wrong_r0_is_caught(monkeypatch):
    radius = next_generation.spectral_radius
    monkeypatch.setattr(next_generation, "spectral_radius", lambda *parts: radius(*parts) / 10)
    report = km.check_r0(km.define(MODEL._description.text, infected=["I"])(**MODEL.params))
    assert not report.consistent
    assert str(report).count("NO") == 3
