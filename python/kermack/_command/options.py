"""The command line's grammar."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

import kermack as km

from .catalogue import show_models
from .errors import UsageError
from .fit import fit_model
from .reproduce import reproduce_papers
from .run import run_model

_EXAMPLE = "kermack run SIR beta=5e-4 gamma=0.1 --start S=990,I=10 --until 160 --plot sir.png"
_REPEATED: dict[str, Any] = {"action": "append", "default": []}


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
    commands = parser.add_subparsers(required=True, metavar="{run,fit,models,papers}")

    def command(name: str, summary: str) -> _Parser:
        added = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        added.set_defaults(parser=added)
        return added

    _add_run(command("run", "Simulate one model, and print its R0 and equilibria."))
    _add_fit(command("fit", "Fit a model's parameters to a CSV file of cases."))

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


def _add_run(run: _Parser) -> None:
    run.set_defaults(action=run_model)
    _add_model(run)
    add = run.add_argument_group("times").add_argument
    add("--from", dest="first", metavar="DATE", help="the date of the start, such as 2020-03-01")
    add("--until", metavar="T", required=True, help="the end time, or with --from a date")
    add("--step", metavar="DT", help="the time between outputs (default: T/200, or a day)")
    add = run.add_argument_group("results").add_argument
    add("--csv", metavar="FILE", help="write the trajectory; - is standard output")
    add("--plot", metavar="FILE", help="draw the trajectory, as .png, .pdf or .svg")
    more = "named expressions, total(NAME), incidence or rt"
    add("--output", metavar="NAMES", help=f"add {more} to the table", **_REPEATED)
    add("--show", metavar="NAMES", help="what to draw (default: the states)", **_REPEATED)
    add("--by", metavar="INDEX", help="draw a line for each group of this index")
    add("--no-analysis", action="store_true", help="leave out R0 and the equilibria")
    add = run.add_argument_group("stochastic runs").add_argument
    add("--runs", metavar="N", help="make this many runs in whole individuals")
    add("--seed", metavar="S", help="a whole number (default: a new one, which is printed)")
    _add_solver(run, "auto, dopri5, dop853 or rosenbrock; with --runs, auto, exact or tau")


def _add_fit(fit: _Parser) -> None:
    fit.set_defaults(action=fit_model)
    _add_model(fit, cases="a CSV file with dates or times, and columns of counts")
    add = fit.add_argument_group("the fit").add_argument
    needed = {"required": True, **_REPEATED}
    measure = "what a column measures, as in 'cases=rho*total(incidence)'; repeat for others"
    add("--observe", metavar="COLUMN=EXPRESSION", help=measure, **needed)
    add("--free", metavar="name=LOW:HIGH", help="a parameter to fit, or I(0)", **needed)
    kinds = "negbin (default), poisson, normal or lognormal"
    add("--noise", metavar="[COLUMN=]KIND", help=kinds, **_REPEATED)
    add("--from", dest="first", metavar="T", help="the time or date of the start")
    add = fit.add_argument_group("reading CASES").add_argument
    add("--time", metavar="COLUMN", help="the time column; repeat for year and week", **_REPEATED)
    add("--where", metavar="COLUMN=VALUE", help="keep only these rows", **_REPEATED)
    add("--rows", metavar="FIRST:LAST", help="keep only these times or dates, ends included")
    rises = "take differences, of this column or of all"
    add("--cumulative", metavar="COLUMN", nargs="?", const="", help=rises, **_REPEATED)
    add("--dayfirst", action="store_true", default=None, help="01/02/2020 is 1 February")
    add("--monthfirst", action="store_false", dest="dayfirst", help="it is 2 January")
    add("--weeks", choices=("iso", "mmwr"), type=str.lower, help="how weeks are numbered")
    add("--last-day", action="store_true", help="date each week or month by its last day")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, . or ,")
    add("--encoding", metavar="NAME", help="such as cp1250 or shift_jis")
    add = fit.add_argument_group("results").add_argument
    add("--until", metavar="T", help="continue the curves to this time or date")
    add("--csv", metavar="FILE", help="write the curves and their bands; - is standard output")
    add("--plot", metavar="FILE", help="draw the data and the curves, as .png, .pdf or .svg")
    _add_solver(fit, "auto, dopri5, dop853 or rosenbrock")


def _add_model(parser: _Parser, cases: str | None = None) -> None:
    add = parser.add_argument
    add("model", metavar="MODEL", help="a name from 'kermack models', a text file, or SBML in .xml")
    if cases:
        add("cases", metavar="CASES", help=cases)
    examples = "such as beta=0.3, gamma=1/7, or C=@contacts.csv for a table or a schedule"
    add("params", metavar="name=value", nargs="*", default=[], help=examples)
    add = parser.add_argument_group("the model").add_argument
    start = "the first state, also as S=@FILE or @FILE; others have the model's own start, or 0"
    add("--start", metavar="S=990,I=10", help=start, **_REPEATED)
    add("--infected", metavar="E,I", help="the infected states of a model file")
    labels = "a dimension's labels, also as 1..3 (default: those in the files given)"
    add("--dims", metavar="bands=child,adult", help=labels, **_REPEATED)
    add("--linear", metavar="NAMES", help="schedules that ramp between their rows", **_REPEATED)


def _add_solver(parser: _Parser, methods: str) -> None:
    add = parser.add_argument_group("the solver").add_argument
    add("--method", metavar="NAME", help=methods)
    add("--rtol", metavar="X", help="the relative tolerance")
    add("--atol", metavar="X", help="an absolute tolerance")
    add("--max-steps", metavar="N", help="the most steps or events for one run")
