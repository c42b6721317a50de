"""R0 as a SymPy expression."""

import contextlib
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._description.description import Description
from ..._messages import brief
from ..._model.blueprint import Blueprint
from ..._model.family import Family
from ..._model.model import Model
from ..algebra import IntractableError, arithmetic
from ..checks import UndefinedError, require_autonomous, require_timeless
from ..members import Members, as_member
from ..steady_states import population_system, wholly_susceptible
from .reproduction import Threshold, find_threshold
from .routes import require_listed

if TYPE_CHECKING:
    from .derivation import Guide
    from .symbolic import Expr

MOST_FORMULA_STATES, _BUDGET = 60, 1e6
_DRAWS, _ENOUGH_DRAWS = 48, 8


def r0_formula(family_or_model: Family | Model) -> "Expr":
    """R0 as a SymPy expression, in plain symbols that are named after the parameters.

    A closed population is wholly susceptible, and where its size matters the formula holds a
    state's symbol, which stands for its disease-free value. A model gives its family's formula,
    unless its own values call for another. Without a closed form, a ValueError is raised.

    >>> km.r0_formula(km.models.VitalSIR)
    N*beta/(d + gamma)
    >>> km.r0_formula(km.models.SIR)
    S*beta/gamma
    """
    if not isinstance(family_or_model, Family | Model):
        raise TypeError(
            f"family_or_model must be a kermack family or model; got {brief(family_or_model)}"
        )
    family = family_or_model._family if isinstance(family_or_model, Model) else family_or_model
    require_timeless(family._description, "r0_formula")
    family._description.require_infected("r0_formula")
    if isinstance(family_or_model, Model):
        require_autonomous(family_or_model, "r0_formula", with_when=True)
    if family._description.layout.size > MOST_FORMULA_STATES:
        formula = None
    elif isinstance(family_or_model, Model) and not family_or_model._shape:
        formula = _of_model(as_member(family_or_model, None, "r0_formula", with_when=True))
    elif isinstance(family_or_model, Model):
        model = family_or_model._written_out()
        formula = _of_family(model._family, _plain_numbers(model._description, model._values))
    else:
        family = family._written_out(()) if family._indexed else family
        description = family._description
        formula = _of_family(family, _plain_numbers(description, description.defaults))
    if formula is None:
        raise ValueError(
            "r0_formula found no closed form for a stable disease-free state and its leading "
            "eigenvalue, or none that is short enough to use. km.r0(model) gives the number."
        )
    return formula


def _plain_numbers(description: Description, values: Mapping[str, Any]) -> frozenset[str]:
    """The defaults that enter as numbers: those left as they are, in a text of rates alone."""
    if description.starts or description.whens or description.indexed:
        return frozenset()
    defaults = description.defaults.items()
    return frozenset(name for name, value in defaults if np.array_equal(values[name], value))


def _guide(member: Members) -> "Guide":
    if len(population_system(member).totals):
        member = replace(member, at=wholly_susceptible(member)[1])
    threshold = find_threshold(member, "r0_formula")
    require_listed(threshold.unlisted, "r0_formula")
    return as_guide(member, threshold)


def as_guide(member: Members, threshold: Threshold) -> "Guide":
    from .derivation import Guide

    values = {name: float(value) for name, value in member.values.items()}
    moving = frozenset(np.flatnonzero(threshold.moving[0]).tolist())
    numbers = _plain_numbers(member.description, values)
    return Guide(values, threshold.states[0], float(threshold.r0[0]), moving, numbers)


def _derived(description: Description, guide: "Guide", budget: float = _BUDGET) -> "Expr | None":
    from .derivation import derive

    with contextlib.suppress(IntractableError), arithmetic(28, budget):
        return derive(description, guide)
    return None


@lru_cache(maxsize=64)
def _of_family(family: Blueprint, plain: frozenset[str]) -> "Expr | None":
    """The formula for values at which as much of the population persists as can."""
    description = family._description
    random = np.random.default_rng(0)
    guides: list[Guide] = []
    for draw in range(_DRAWS):
        # Values below 1 come first, since they also suit parameters that are shares.
        top = 0 if 2 * draw < _DRAWS or guides else 3
        numbers = 10 ** random.uniform(-1 - draw % 3, top, len(description.parameters))
        values = dict(zip(description.parameters, numbers.tolist(), strict=True))
        values |= {name: description.defaults[name] for name in plain}
        with contextlib.suppress(UndefinedError):
            guides.append(_guide(Members(description, values, None, 1, family)))
        if len(plain) == len(values):
            break
        if sum(guide.r0 > 0 and not guide.moving for guide in guides) >= _ENOUGH_DRAWS:
            break
    if not guides:
        return None
    guide = max(guides, key=lambda guide: (not guide.moving, np.count_nonzero(guide.state)))
    formula = _derived(description, guide)
    return formula if formula is not None and guide.confirms(description, formula) else None


def _of_model(member: Members) -> "Expr | None":
    general = _of_family(member.family, _plain_numbers(member.description, member.values))
    try:
        guide = _guide(member)
    except UndefinedError:
        if general is None:
            raise
        return general
    formula = formula_for(member.description, guide, general)
    return formula if formula is not None and guide.confirms(member.description, formula) else None


def formula_for(
    description: Description, guide: "Guide", formula: "Expr | None" = None, budget: float = _BUDGET
) -> "Expr | None":
    """The formula given if it holds at the guide's values, or else one derived for them."""
    if formula is None or not guide.confirms(description, formula):
        formula = _derived(description, guide, budget)
    if formula is not None and formula.is_Piecewise:
        values = {s: guide.values[s.name] for s in formula.free_symbols if s.name in guide.values}
        return formula.func(*((case, holds.subs(values)) for case, holds in formula.args))
    return formula
