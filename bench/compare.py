"""Compare kermack with other solvers at equal achieved error, and with its own targets.

A run with no options rewrites the figures in docs/performance.md. Any other run only prints
them, unless --out is given.
"""

import argparse
import sys
import time
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType

from harness.machine import describe_machine
from harness.plan import Plan
from harness.plot import save_claims, save_work_precision
from harness.report import Section, write_between_markers
from harness.sections import IN_THE_MANUAL, SECTIONS
from harness.solver import MissingToolError
from harness.solvers import INSTALL, load_peer
from harness.timing import CORES, pin
from harness.workloads import WORKLOADS

DOCS = Path(__file__).resolve().parents[1] / "docs"
PLOT = "images/work-precision.png"


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be at least 1; got {text}")
    return int(text)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--quick", action="store_true", help="fewer members, rounds and points: rough figures")
    add("--peers", nargs="*", choices=INSTALL, default=list(INSTALL))
    add("--sections", nargs="+", choices=SECTIONS, default=IN_THE_MANUAL)
    add("--verbose", action="store_true", help="also list the setting that each solver ran")
    add("--workloads", nargs="+", choices=WORKLOADS, default=list(WORKLOADS))
    add("--members", type=positive, help="how many members errors are judged on")
    add("--rounds", type=positive, help="how many times each contestant is timed")
    add("--sbml", type=Path, metavar="DIR", help="a folder of SBML files, for the section sbml")
    add("--yardstick", type=Path, metavar="FILE", help="other C++ for the groups workload")
    add("--out", type=Path, metavar="DIR", help=f"where performance.md and {PLOT} go")
    parser.set_defaults(out=None if sys.argv[1:] else DOCS)
    return parser.parse_args()


def installed_peers(names: Iterable[str]) -> dict[str, ModuleType]:
    peers = {}
    for name in names:
        try:
            peers[name] = load_peer(name)
        except MissingToolError as reason:
            print(f"Skipping {name}: {reason}", file=sys.stderr)
    return peers


def write(sections: Iterable[Section], folder: Path) -> None:
    parts = []
    for section in sections:
        if section.curves:
            save_work_precision(section.curves, folder / PLOT)
            picture = f"![Time per run against achieved error, for each solver]({PLOT})"
            section = section._replace(blocks=[picture, *section.blocks])
        elif section.claims:
            chart = f"images/speed-{section.title.lower().replace(' ', '-')}.png"
            save_claims(section.claims, folder / chart)
            picture = f"![{section.title}: how many times as fast kermack is]({chart})"
            section = section._replace(blocks=[picture, *section.blocks])
        parts.append(str(section))
    write_between_markers(folder / "performance.md", "\n\n".join(parts))
    print(f"Wrote {folder / 'performance.md'}", file=sys.stderr)


def main() -> None:
    arguments = parse_arguments()
    if arguments.out:
        arguments.out.mkdir(parents=True, exist_ok=True)
    pin(CORES[-1:])  # before the peers load, so that their thread pools see one core
    plan = Plan(
        workloads=[WORKLOADS[name] for name in dict.fromkeys(arguments.workloads)],
        peers=installed_peers(arguments.peers),
        members=arguments.members or (32 if arguments.quick else 256),
        rounds=arguments.rounds or (3 if arguments.quick else 7),
        quick=arguments.quick,
        verbose=arguments.verbose,
        sbml=arguments.sbml,
        yardstick=arguments.yardstick,
    )
    sections, machine = [], describe_machine(plan)
    print(machine, end="\n\n", flush=True)
    for name in arguments.sections:
        start = time.monotonic()
        try:
            sections.append(SECTIONS[name](plan))
        except MissingToolError as reason:
            print(f"Skipping {name}: {reason}", file=sys.stderr)
            continue
        print(sections[-1], end="\n\n", flush=True)
        print(f"({name} took {time.monotonic() - start:.0f} s)\n", file=sys.stderr)
    if arguments.out:
        write([*sections, machine], arguments.out)


if __name__ == "__main__":
    main()
