"""What analysis asks of a model before it starts."""

from .._description.description import Description
from .._messages import listing
from .._model.model import Model


class UndefinedError(ValueError):
    """The question has no answer for this model. In a batch, such a member gets NaN."""


class NeedsStateError(UndefinedError):
    """The answer depends on something that only `at` can fix."""


class UnsupportedError(ValueError):
    """The model has a piece that this analysis cannot take."""


def quoted(statement: str) -> str:
    return f'"{statement}"' if len(statement) <= 80 else f'"{statement[:77]}..."'


def require_autonomous(model: Model, caller: str, with_when: bool = False) -> None:
    """Refuse a model that depends on time, through `t` or through a Schedule, or has `when`."""
    require_timeless(model._description, caller)
    if not with_when:
        require_no_when(model._description, caller)
    for name in model._schedules:
        raise ValueError(
            f"{caller} needs a model that does not depend on time; parameter {name} is a Schedule. "
            f"Analyse one stage at a time, with model.replace({name}=...), or follow the "
            "reproduction number along a run with km.rt."
        )


def require_timeless(description: Description, caller: str) -> None:
    """Refuse equations and `when` lines that use `t`."""
    for when in description.whens:
        if description.graph.uses_time([when.condition]):
            raise ValueError(
                f"{caller} needs a model that does not depend on time; {quoted(when.text)} uses t. "
                "km.rt gives the reproduction number at a state or along a run."
            )
    if description.uses_time:
        raise ValueError(
            f"{caller} needs a model that does not depend on time; its equations use t. "
            "Put a constant, such as the mean, in place of the term that varies, or follow the "
            "reproduction number along a run with km.rt."
        )


def require_no_when(description: Description, caller: str) -> None:
    for when in description.whens:
        raise UnsupportedError(
            f"{caller} cannot take a model with when lines, such as {quoted(when.text)}: where it "
            "comes to rest depends on its past. Leave them out, or see km.simulate."
        )


def require_single(model: Model, caller: str) -> None:
    """Refuse a batch."""
    if model._shape:
        specs = model._family._specs
        ranks = {name: getattr(value, "ndim", 0) for name, value in model._values.items()}
        arrays = [name for name, rank in ranks.items() if rank > len(specs[name].dimensions)]
        raise ValueError(
            f"{caller} takes one model, not a batch; got shape {model._shape} from "
            f"{listing(arrays)}. Give each parameter one number."
        )
