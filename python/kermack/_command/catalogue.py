"""`kermack models`, and finding a catalogue family by name."""

import argparse

import kermack as km

from .._messages import aligned, brief, did_you_mean
from .._model.family import Family
from .errors import UsageError


def families() -> dict[str, Family]:
    return {name: getattr(km.models, name) for name in km.models.__all__}


def find_family(name: str, wanted: str = "a catalogue model") -> Family:
    """The family of that name, in any letter case."""
    for known, family in families().items():
        if known.lower() == name.lower():
            return family
    raise UsageError(
        f"{brief(name, 200)} is not {wanted}.{did_you_mean(name, families())} "
        "'kermack models' lists the catalogue."
    )


def show_models(options: argparse.Namespace) -> None:
    if options.name is not None:
        print(find_family(options.name))
        return
    rows = [
        (name, " ".join(family.states), " ".join(family.parameters), family._title)
        for name, family in families().items()
    ]
    print(aligned([("model", "states", "parameters", "description"), *rows]))
    print("\n'kermack models MODEL' shows the equations and what each parameter means.")
