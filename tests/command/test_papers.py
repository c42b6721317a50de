import ast
import csv
from pathlib import Path

import pytest
from matplotlib.image import imread

from kermack._command import main, papers


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("papers") / "new" / "folder"
    assert main(["papers", "--out", str(out)]) == 0
    return out


@pytest.fixture(scope="module")
def table(folder):
    with (folder / "results.csv").open(encoding="utf-8", newline="") as file:
        return {row["quantity"]: row for row in csv.DictReader(file)}


def test_every_figure_is_drawn(folder):
    figures = {
        "greenbaum": ["1"],
        "pathak": ["1", "2", "3", "4"],
        "agrawal-saxena": ["threshold"],
        "gou-li": ["epidemic", "endemic", "closed-orbits", "waning", "vaccination"],
        "report": ["1", "2", "3", "bifurcation", "two-cycles"],
    }
    names = {f"{source}-{name}.png" for source, names in figures.items() for name in names}
    assert {path.name for path in folder.iterdir()} == {*names, "results.csv"}
    for name in names:
        red, _, blue, _ = imread(folder / name).T
        assert (abs(red - blue) > 0.3).sum() > 500, f"{name} has no coloured curve"


@pytest.mark.parametrize(
    ("quantity", "printed", "right"),
    [
        ("R0 at beta = 0.005", "49.5", 49.5),
        ("R0 of the appendix's fourth run", "0.495", 0.99),
        ("fig. 1: R0", "0.7162", 0.945378),
        ("fig. 1: S without disease", "1.4104", 1.353712),
        ("fig. 2: its formula (4)", "25.7167", 111.618),
        ("fig. 2: R0", "25.7167", 4.240320),
        ("fig. 2: R*", "0.72226", 0.722557),
        ("4.2: least A with endemic states", "9.29516", 9.295160031),
        ("6.3.1: limit cycles", "at most 1", 2),
    ],
)
def test_printed_and_computed_values(table, quantity, printed, right):
    assert table[quantity]["printed"] == printed
    assert float(table[quantity]["computed"]) == pytest.approx(right, rel=1e-5)


def test_exactly_the_errata_differ(table):
    assert {quantity for quantity, row in table.items() if row["verdict"] != "agrees"} == {
        "R0 of the appendix's fourth run",
        "fig. 1: R0",
        "fig. 1: S without disease",
        "fig. 2: its formula (4)",
        "fig. 2: R0",
        "fig. 2: R*",
        "theorem 4, at fig. 2",
        "theorem 3, above 1",
        "3.1: third eigenvalue there",
        "3.1.2: the same, with a large h",
        "3.1.3: S - ln S + I - g ln I",
        "5.1, 7: attractors in fig. 3",
        "6.3.1: limit cycles",
    }


@pytest.mark.parametrize(
    "path", sorted(Path(papers.__file__).parent.glob("*.py")), ids=lambda p: p.name
)
def test_the_code_uses_only_the_public_interface(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Attribute):
            assert not node.attr.startswith("_")
        elif isinstance(node, ast.ImportFrom):
            assert node.level <= 1
            assert not (node.module or "").startswith("kermack")
