"""Pieces that error messages share."""

from collections.abc import Iterable, Sequence


def listing(items: Sequence[str], most: int = 12) -> str:
    """Join names for a message, cutting a long list short."""
    shown = ", ".join(items[:most])
    return shown if len(items) <= most else f"{shown}, ... ({len(items)} in all)"


def did_you_mean(name: str, choices: Iterable[str]) -> str:
    """A sentence that suggests the nearest choice, with a leading space; empty if none is near."""
    import difflib

    by_lower_case = {choice.lower(): choice for choice in choices}
    near = difflib.get_close_matches(name.lower()[:100], by_lower_case, n=1)
    return f" Did you mean {by_lower_case[near[0]]!r}?" if near else ""


def brief(value: object, most: int = 60) -> str:
    """The value's repr, short enough for one line."""
    text = " ".join(repr(value).split())
    return text if len(text) <= most else text[: most - 3] + "..."
