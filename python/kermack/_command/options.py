"""The command line's grammar."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

import kermack as km

from .catalogue import show_models
from .errors import UsageError
from .reproduce import reproduce_papers
from .run import run_model

_EXAMPLE = "kermack run SIR beta=5e-4 gamma=0.1 --start S=990,I=10 --until 160 --plot sir.png"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}. See '{self.prog} --help'.")


def parse(argv: Sequence[str]) -> argparse.Namespace:
    """The options. Their `action`, called with them, does the work."""
    parser = _parser()
    options, unknown = parser.parse_known_args(argv)
    # argparse takes positional arguments from one place only, and name=value may stand anywhere.
    if "params" in options:
        options.params += [word for word in unknown if not word.startswith("-")]
        unknown = [word for word in unknown if word.startswith("-")]
    if unknown:
        options.parser.error(f"unrecognized arguments: {' '.join(unknown)}")
    return options


def _parser() -> _Parser:
    parser = _Parser(
        prog="kermack",
        description="Simulate and analyse compartmental epidemic models.",
        epilog=f"example:\n  {_EXAMPLE}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"kermack {km.__version__}")
    commands = parser.add_subparsers(required=True, metavar="{run,models,papers}")

    def command(name: str, summary: str) -> _Parser:
        added = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        added.set_defaults(parser=added)
        return added

    run = command("run", "Simulate one model, and print its R0 and equilibria.")
    run.set_defaults(action=run_model)
    run.add_argument(
        "model", metavar="MODEL", help="a name from 'kermack models', a text file, or SBML in .xml"
    )
    run.add_argument(
        "params", metavar="name=value", nargs="*", default=[], help="such as beta=0.3 gamma=1/7"
    )
    run.add_argument(
        "--start",
        metavar="S=990,I=10",
        default=[],
        action="append",
        help="the state at time 0; states left out have the model's own start, or 0",
    )
    run.add_argument("--until", metavar="T", required=True, help="the end time")
    run.add_argument("--step", metavar="DT", help="the time between outputs (default: T/200)")
    run.add_argument("--infected", metavar="E,I", help="the infected states of a model file")
    run.add_argument("--csv", metavar="FILE", help="write the trajectory; - is standard output")
    run.add_argument("--plot", metavar="FILE", help="draw the trajectory, as .png, .pdf or .svg")

    models = command("models", "List the catalogue, or show one model's equations.")
    models.set_defaults(action=show_models)
    models.add_argument("name", metavar="MODEL", nargs="?", help="the model to show in full")

    papers = command("papers", "Recompute the figures and numbers of the catalogue's sources.")
    papers.set_defaults(action=reproduce_papers)
    papers.add_argument(
        "--out",
        metavar="DIR",
        type=Path,
        default=Path("kermack-papers"),
        help="the folder for the figures and the table (default: %(default)s)",
    )
    return parser
