"""Results as Markdown that also reads well in a terminal."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from .contest import Entry
from .solver import Options

BEGIN = "<!-- Written by bench/compare.py: begin -->"
END = "<!-- Written by bench/compare.py: end -->"

ABSENT = "not measured"
BUDGET_HEADER = ("Task", "Measured", "Budget", "Result")

Curves = Mapping[str, Mapping[str, Sequence[Entry]]]
"""For each workload and solver, its settings from the least accurate to the most."""


class Section(NamedTuple):
    title: str
    blocks: Sequence[str]
    curves: Curves | None = None
    claims: Sequence["Claim"] = ()
    """What its chart shows."""

    def __str__(self) -> str:
        return "\n\n".join([f"### {self.title}", *self.blocks])


class Target(NamedTuple):
    """A bound on a measured figure."""

    bound: float
    at_least: bool

    def __str__(self) -> str:
        return f"{'at least' if self.at_least else 'at most'} {self.bound:g}×"

    def verdict(self, value: float) -> str:
        met = value >= self.bound if self.at_least else value <= self.bound
        return "met" if met else "**missed**"


class Claim(NamedTuple):
    """kermack's seconds for a task, beside another's."""

    task: str
    ours: float
    against: str
    theirs: float
    target: Target | None = None
    """Of how many times as fast kermack is, or if it is an upper bound, of how many as long."""

    def row(self) -> list[str]:
        as_long = self.target is not None and not self.target.at_least
        ratio = self.ours / self.theirs if as_long else self.theirs / self.ours
        judged = [str(self.target), self.target.verdict(ratio)] if self.target else ["", ""]
        times = [duration(self.ours), f"{self.against}, {duration(self.theirs)}"]
        return [self.task, *times, f"{figure(ratio)}× as {'long' if as_long else 'fast'}", *judged]


def claims_table(claims: Sequence[Claim]) -> str:
    header = ("Task", "kermack", "Against", "Ratio", "Target", "Result")
    return table(header, [claim.row() for claim in claims])


def budget_row(task: str, seconds: float, budget: float) -> list[str]:
    verdict = Target(budget, at_least=False).verdict(seconds)
    return [task, duration(seconds), duration(budget), verdict]


def figure(value: float) -> str:
    """Three significant digits, without an exponent."""
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}" if rounded >= 100 else f"{rounded:#.3g}"


def duration(seconds: float) -> str:
    unit, size = next(
        (pair for pair in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)) if seconds >= pair[1]),
        ("ns", 1e-9),
    )
    return f"{figure(seconds / size)} {unit}"


def scientific(value: float) -> str:
    mantissa, exponent = f"{value:.1e}".split("e")
    return f"{mantissa.removesuffix('.0')}e{int(exponent)}"


def describe(options: Options) -> str:
    return ", ".join(
        f"{name} {scientific(value) if isinstance(value, float) else value}".removeprefix("method ")
        for name, value in options.items()
    )


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = [header, ["-" * width for width in widths], *rows]
    return "\n".join("| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in lines)


def write_between_markers(page: Path, text: str) -> None:
    """Replace the generated part of a page, or add one. The prose around it stays."""
    old = page.read_text(encoding="utf-8") if page.exists() else ""
    before, _, rest = old.partition(BEGIN)
    after = rest.partition(END)[2] or "\n"
    page.write_text(f"{before}{BEGIN}\n\n{text}\n\n{END}{after}", encoding="utf-8")
