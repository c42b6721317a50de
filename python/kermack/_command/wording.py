"""The library's messages, with the command's flags in place of Python's arguments."""

import ast
import re
import shlex
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from .errors import UsageError

_Rules = dict[str, str | Callable[[re.Match[str]], str]]

_QUOTED = r"""(?<![\w=])(?:'[^'\n]*'|"[^"\n]*")(?!\w)"""
_ARGUMENTS = "time|where|cumulative|weeks|decimal|encoding|noise|method|max_steps|infected|runs"
_SUBJECTS = "observe|free|noise|method|rtol|atol|max_steps|infected|runs|seed|by|where|cumulative"


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _where(found: re.Match[str]) -> str:
    pairs = ast.literal_eval(found[1]).items()
    return " ".join(f"--where {shlex.quote(f'{column}={value}')}" for column, value in pairs)


_RULES: _Rules = {
    r"where=(\{.*\})$": _where,
    r"dayfirst=True": "--dayfirst",
    r"dayfirst=False": "--monthfirst",
    r"max_steps=([\d,]*\d)": lambda found: f"--max-steps {found[1].replace(',', '')}",
    r"\(read_cases also takes encoding=\)": "(for CASES, --encoding names another)",
    r" To keep it, read without cumulative=.*": "",
    r"^observe\[(.*?)\]: (line 1: )?": lambda found: f"--observe for {found[1]}: ",
    r"(?<=max_steps or )rtol": "--rtol",
    r"date each row by its last day": "add --last-day",
    r"^read_cases needs": "kermack fit needs",
    r"^read_sbml needs": "an SBML file needs",
    r"as in \{column: .*\};": "as in --observe COLUMN=EXPRESSION;",
    r"km\.define\(text, infected=\[\.\.\.\]\)": "--infected E,I",
    r"give its times as dates, such as .*": "give the date of the start with --from",
    r"(\s*Hint:)? on_failure='flag' keeps the other runs, and gives NaN for these\.": "",
    r"Run the batch in parts, or use km\.sweep with chunks=": "Give fewer --runs",
    r", or use km\.summarize or km\.sweep[^.]*": "",
    r"Analyse one stage at a time, with model\.replace.*?, or follow": "Follow",
    r"with km\.rt\b": "with --output rt",
    r"km\.rt gives (it|the reproduction number) at a state or": lambda found: (
        f"--output rt gives {found[1]}"
    ),
    r",? or see km\.simulate| km\.simulate shows where a run leads\.": "",
    r"(or )?use km\.simulate": lambda found: f"{found[1] or ''}leave out --runs",
    r"([Mm]ake) that value NaN": lambda found: f"{found[1]} that cell blank",
    r"\bneeds start=|(?<=give an earlier )start|^start(?= must)": lambda found: (
        found[0].replace("start", "--from").rstrip("=")
    ),
    r"(?<=bounds in )free|(?<= and )observe(?=,)|(?<=or of )observe|(?<=[Rr]aise )max_steps": (
        lambda found: _flag(found[0])
    ),
    r"(?<=give it in )y0|(?<=Check )y0|(?<= in )y0(?= must)|y0(?= overrides)": "--start",
    r"\bat=(?!\{)": "--start",
    rf"\b({_ARGUMENTS})=(?:(['\"])([^'\"]*)\2)?": lambda found: " ".join(
        filter(None, [_flag(found[1]), found[3]])
    ),
    rf"(?:^|(?<=: ))(?:time(?= names| must name)|(?:{_SUBJECTS})(?=:| (?:must|names|uses|asks"
    r"|takes|draws|has no meaning)))": lambda found: _flag(found[0]),
}


def reworded(message: str, rules: _Rules = _RULES) -> str:
    """What the message quotes is the user's own, and stays."""
    for pattern, new in rules.items():
        quotes = [range(*found.span()) for found in re.finditer(_QUOTED, message)]
        for found in reversed(list(re.finditer(pattern, message))):
            if not any(found.start() in quote for quote in quotes):
                text = new if isinstance(new, str) else new(found)
                message = message[: found.start()] + text + message[found.end() :]
    return message


def with_dims_flag(message: str) -> str:
    """For a fault in model text, whose own words the other rules could mistake."""
    message = re.sub(r"^dims\['(\w+)'\]", r"--dims \1", message)
    message = message.replace("dims={'stages': range(1, 4)}", "--dims stages=1..3")
    return message.replace("dims={'bands': [...]}", "--dims bands=child,adult")


@contextmanager
def naming_flags(**flags: str) -> Iterator[None]:
    """Reword errors and warnings. `flags` are by the argument with which a message may begin."""
    rules = _RULES | {rf"^{name}(?=:| must)": flag for name, flag in flags.items()}
    show = warnings.showwarning

    def show_reworded(message: object, *rest: Any) -> None:
        show(reworded(str(message), rules), *rest)

    warnings.showwarning = show_reworded  # type: ignore[assignment]
    try:
        yield
    except UsageError:
        raise
    except (ValueError, TypeError, RuntimeError, ImportError, MemoryError) as error:
        raise ValueError(reworded(str(error), rules) or type(error).__name__) from error
    finally:
        warnings.showwarning = show
