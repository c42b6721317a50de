"""A population in many groups without infection: its start, and what it must not do."""

from functools import partial

import numpy as np

from ...._arguments import Floats, Indices
from ...._description.arrays import ArrayWhen, Piece
from ...._description.description import Flow
from ...._description.graph import Graph, Node
from ...._messages import listing
from ...._model.values.states import StateLike
from ...checks import UndefinedError, quoted
from ...structure import (
    initially_present,
    reached,
    set_by_when,
    susceptible_states,
)
from ..routes import would_fire
from .equations import GroupEquations, Setting


def _people(equations: GroupEquations) -> Indices:
    outline = equations.outline
    return equations.positions(sorted(set(initially_present(outline)) - set_by_when(outline)))


def given_state(equations: GroupEquations, at: StateLike | None) -> Floats | None:
    """`at`, or else the model's own start, if that says how large the population is."""
    if at is None and not equations.description.array_starts:
        return None
    state = equations.model._state(at, "at")
    return state if at is not None or state[..., _people(equations)].any() else None


def wholly_susceptible(equations: GroupEquations) -> Floats:
    """Two populations that have not met the disease, of very different sizes and proportions."""
    present, states = _people(equations), np.zeros((2, equations.size))
    if equations.description.array_starts:
        settings = equations.positions(sorted(set_by_when(equations.outline)))
        states[:, settings] = equations.model._starts(0.0).reshape(-1, equations.size)[0, settings]
    states[0, present] = 1
    states[1, present] = 1e6 * np.random.default_rng(0).uniform(0.5, 1, len(present))
    return states


def uninfected_probe(equations: GroupEquations, setting: Setting) -> tuple[Floats, list[int]]:
    """A state in general position, and the arrays in it: all that exist without the disease."""
    present, probe = list(initially_present(equations.outline)), np.zeros(equations.size)
    while True:
        places = equations.positions(present)
        probe[places] = 1 / np.sqrt(places + 2)
        rates = equations.split(equations.rates(probe, setting))
        others = set(range(len(rates))).difference(present, equations.infected)
        if not (fed := [array for array in others if (rates[array] > 0).any()]):
            return probe, sorted(present)
        present += fed


def unlisted_carriers(equations: GroupEquations, setting: Setting) -> list[str]:
    """The uninfected arrays that only cases feed, and that then give rise to cases themselves."""
    (probe, present), outline = uninfected_probe(equations, setting), equations.outline
    others = sorted(set(range(len(outline.states))).difference(present, equations.infected))
    if not others:
        return []
    slopes = equations.slopes(probe, setting, equations.infected, others)
    # Imports in proportion to S / N fall as others are added, and do not count.
    causes = equations.positions(others)[slopes.weighted(np.ones(slopes.direct.shape[0])) > 0]
    return [outline.states[x] for x in others if np.isin(equations.positions([x]), causes).any()]


def require_no_imports(
    equations: GroupEquations, state: Floats, setting: Setting, caller: str
) -> None:
    infected, near = equations.positions(equations.infected), state.copy()
    near[infected] = equations.few**2
    if (np.abs(equations.rates(near, setting)[infected]) > equations.few**0.5).any():
        texts = [
            quoted(flow.text)
            for flow in equations.outline.flows
            if any(x in equations.infected for x, _ in flow.changes)
            and equations.total(partial(_rate_of, flow), near, setting) > equations.few**0.5
        ]
        raise UndefinedError(
            f"{caller} is undefined: the model has no disease-free state, since "
            f"{listing(texts or ['an equation'], 4)} bring{'s' * (len(texts) < 2)} in infections "
            "when no one is infected. km.rt gives the reproduction number at any state."
        )


def _rate_of(flow: Flow, _: Graph) -> Node:
    return flow.rate


def require_no_firing(
    equations: GroupEquations, state: Floats, setting: Setting, caller: str
) -> None:
    """Refuse a `when` line that would move the disease-free state, or a few cases there."""
    description, near = equations.description, state.copy()
    near[equations.positions(equations.infected)] = 1e-100

    def moves(when: ArrayWhen, piece: Piece, graph: Graph) -> Node:
        before = graph.element(description.array_nodes[piece.array], piece.subscripts)
        return graph.mul(when.condition, graph.apply("ne", piece.value, before))

    for when in description.whens:
        for piece in when.assignments:
            if equations.total(partial(moves, when, piece), near, setting):
                raise would_fire(when.text, description.arrays[piece.array], caller)


def without_infection(equations: GroupEquations, at: Floats) -> Floats:
    """`at` with no infected. They count as susceptible if they would all become so again."""
    outline, description = equations.outline, equations.description
    outside, state = len(outline.states), at.copy()
    links = np.zeros((outside + 1, outside + 1), dtype=bool)
    for flow in outline.flows:
        ends = ([x for x, n in flow.changes if n * sign > 0] or [outside] for sign in (-1, 1))
        links[np.ix_(*ends)] = True
    ill = np.append(outline.is_infected, False)
    parts = equations.split(state)
    for array in equations.infected:
        exits = reached(links & ill[:, None], [array]) & ~ill
        sources = reached(links.T & ill[:, None], [array])
        for home in (x for x in sorted(susceptible_states(outline)) if sources[x]):
            own, kept = (description.dimensions[outline.states[x]] for x in (array, home))
            if reached(links.T & ~ill, [home])[exits].all() and all(
                own.count(d) == 1 for d in kept
            ):
                members = parts[array].reshape([*map(len, own)])
                ordered = np.moveaxis(members, [*map(own.index, kept)], range(len(kept)))
                parts[home] += ordered.reshape(len(parts[home]), -1).sum(axis=1)
                break
        parts[array][:] = 0
    return state
