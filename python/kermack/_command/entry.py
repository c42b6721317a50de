"""Running a command, and turning whatever goes wrong into one line and an exit status."""

import io
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress

from .errors import UsageError, one_line
from .options import parse

_FAILED, _MISUSED = 1, 2
# As a shell reports SIGINT and SIGPIPE.
_INTERRUPTED, _PIPE_CLOSED = 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with these arguments, by default the process's, and return its status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Names may be Greek where the terminal is not.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: _tell(f"warning: {one_line(message)}")
            _dispatch(sys.argv[1:] if argv is None else argv)
        print(end="", flush=True)
    except KeyboardInterrupt:
        _tell("interrupted")
        return _INTERRUPTED
    except BrokenPipeError:
        return _PIPE_CLOSED
    except Exception as error:
        _tell(f"error: {one_line(error)}")
        return _MISUSED if isinstance(error, UsageError) else _FAILED
    finally:
        _drop_unwritable_output()
    return 0


def _dispatch(argv: Sequence[str]) -> None:
    try:
        options = parse(argv)
    except SystemExit:  # --help and --version have printed their text
        return
    options.action(options)


def _tell(message: str) -> None:
    with suppress(OSError):
        print(f"kermack: {message}", file=sys.stderr)


def _drop_unwritable_output() -> None:
    """Python would try again as it exits, and print a traceback."""
    try:
        print(end="", flush=True)
    except OSError:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), sys.stdout.fileno())
