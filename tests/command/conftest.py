from typing import NamedTuple

import pytest

from kermack._command import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def kermack(capsys, tmp_path, monkeypatch):
    """Runs a command line in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        status = main([*line.split(), *more])
        return Outcome(status, *capsys.readouterr())

    return run
