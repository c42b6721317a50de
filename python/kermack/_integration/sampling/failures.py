"""Why stochastic runs failed, in the user's own names."""

from collections.abc import Sequence
from math import prod
from typing import Any

from ..._arguments import Shape
from ..._description.description import Description, Flow, When
from ..._messages import listing
from ..._model.kernels.chain import chain_changes
from ..._model.model import Model
from ..failures import Failure, IntegrationError, Status, describe_member, list_failures
from ..options import Options


def explain_failures(
    flat: Model,
    shape: Shape,
    options: Options,
    count: int,
    first: Sequence[Failure],
) -> IntegrationError:
    # The first run to use up its steps ends the call, so the count is not known.
    if gave_up := [failure for failure in first if failure.status == Status.TOO_MANY_STEPS]:
        first = gave_up[:1]
    reasons = [_reason_and_hint(flat._description, options, failure) for failure in first]
    labels = []
    for failure in first:
        member, run = divmod(failure.member, shape[-1])
        of = f" of member {describe_member(flat, shape[:-1], member)}" if shape[:-1] else ""
        labels.append(f"run {run}{of}")
    return list_failures(None if gave_up else count, prod(shape), labels, first, reasons)


def _quote(line: Flow | When) -> str:
    return f"{'the flow' if isinstance(line, Flow) else f'line {line.line},'} '{line.text[:100]}'"


def _reason_and_hint(flat: Description, options: Options, failure: Failure) -> tuple[str, str]:
    if failure.status == Status.TOO_MANY_STEPS:
        return (
            f"it needs more than max_steps={options.max_steps:,} events"
            + " and leaps" * (options.method != "exact"),
            _OTHER_METHODS[options.method],
        )
    too_large = "counts are exact only up to 2^53. Look for unbounded growth, or use km.simulate."
    if failure.state < 0:
        return "a pulse would take a count past 2^53", too_large
    line, index = chain_changes(flat)[failure.state]
    state, quoted = flat.states[index], _quote(line)
    match failure.status:
        case Status.ENDLESS:
            lines = listing([*map(_quote, _cycle(flat, line))], 4)
            return (
                f"when lines fire one another for ever: {lines}",
                "let each line's assignments leave the other's condition false.",
            )
        case Status.NEGATIVE_RATE:
            return (
                f"the rate of {quoted} is negative",
                "events cannot have a negative rate. Write a flow for each direction, or use "
                "max(rate, 0).",
            )
        case Status.NOT_FINITE:
            what = "the rate of" if isinstance(line, Flow) else f"the value for {state} in"
            return (
                f"{what} {quoted} is not a finite number",
                "look for a division by zero, or the root or logarithm of a negative number.",
            )
        case Status.NEGATIVE:
            return (
                f"{state} would go negative, through {quoted}",
                f"a flow's rate must be zero once {state} has too few to give, as in "
                f"if({state} > 0, rate, 0)."
                if isinstance(line, Flow)
                else f"assign max(..., 0) to {state}.",
            )
    if isinstance(line, Flow):
        return f"{state} would pass 2^53, through {quoted}", too_large
    return (
        f"{quoted} gives {state} a value that is not a whole number of at most 2^53",
        f"{state} counts individuals: round what is assigned with floor(...).",
    )


_OTHER_METHODS = {
    "exact": "use method='auto' or 'tau', which leap over many events, or raise max_steps.",
    "auto": "small counts or switches keep its leaps short. Try method='tau', raise max_steps, or "
    "use km.simulate.",
    "tau": "small counts or switches keep its leaps short. Raise max_steps, or use km.simulate.",
}


def _cycle(flat: Description, blamed: Flow | When) -> list[When]:
    """The lines whose conditions the blamed one can reach."""
    found: list[Any] = [blamed]
    for when in found:
        changed = flat.graph.users(flat.state_nodes[state] for state, _ in when.assignments)
        found += [w for w in flat.whens if w.condition in changed and w not in found]
    return sorted(found, key=lambda when: when.line)
