"""How the reference's parts give a run up."""

from .._integration.failures import Status


class RunFailedError(Exception):
    def __init__(self, status: Status, state: int = -1, lines: tuple[str, ...] = ()) -> None:
        self.status, self.state, self.lines = status, state, lines
