"""Where --csv, --plot and the report go."""

import argparse
import os
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from .._messages import brief
from .errors import UsageError
from .outputs import check_writable, rendered, write_all, write_to_stdout

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STANDARD_OUTPUT = "-"


class Results:
    """Checked before any work is spent. No file among `inputs` is ever replaced."""

    def __init__(self, options: argparse.Namespace, inputs: Mapping[Path, str]) -> None:
        self._piped = options.csv == _STANDARD_OUTPUT
        self._csv = None if options.csv is None or self._piped else _file("--csv", options.csv)
        self._plot = None if options.plot is None else _file("--plot", options.plot)
        taken = {os.path.realpath(path): argument for path, argument in inputs.items()}
        for flag, path in (("--csv", self._csv), ("--plot", self._plot)):
            if path is not None:
                check_writable(path)
                if (other := taken.setdefault(os.path.realpath(path), flag)) != flag:
                    raise UsageError(
                        f"{flag} and {other} must be different files; got {path} twice"
                    )
        self._kind = _picture_kind(self._plot) if self._plot else ""

    def write(self, table: Callable[[], bytes], picture: Callable[[], "Figure"]) -> None:
        files = {}
        if self._csv:
            files[self._csv] = table()
        if self._plot:
            files[self._plot] = rendered(picture(), self._kind)
        piped = table() if self._piped else None
        # Files come first, so that a reader who closes the pipe early still gets them.
        write_all(files)
        if piped:
            write_to_stdout(piped)

    def report(self, text: str) -> None:
        print(text, file=sys.stderr if self._piped else sys.stdout, flush=True)


def _file(flag: str, text: str) -> Path:
    if not os.path.basename(text):
        raise UsageError(f"{flag} must name a file; got {brief(text)}")
    return Path(text)


def _picture_kind(path: Path) -> str:
    from matplotlib.backend_bases import FigureCanvasBase

    kind = path.suffix[1:].lower() or "png"
    if kind not in FigureCanvasBase.get_supported_filetypes():
        raise UsageError(
            f"--plot must end in a picture format, such as .png, .pdf or .svg; got {path}"
        )
    return kind
