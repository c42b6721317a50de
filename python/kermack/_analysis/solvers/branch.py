"""Following the endemic branch from the threshold, by its prevalence.

At each prevalence, one factor on all new infections puts the model at rest. Where that factor is 1
lies an endemic state, stable or not, however steeply the rates respond to prevalence.
"""

import copy
import math
from dataclasses import replace
from functools import lru_cache, reduce
from operator import or_

import numpy as np

from ..._arguments import Floats
from ..._description.description import Description, Flow, derivatives_of
from ..._description.graph import Node
from .newton import newton
from .search import settled_zeros
from .system import System

_FACTOR, _PREVALENCE = "infection factor", "total infected"  # no name in a text has a space
_GENTLE = ("symbol", "add", "sub", "neg", "mul", "div")
_FIRST_SHARE = 1e-10
# These are logarithms: of steps in prevalence, of its whole range, and of the factor.
_STRIDE, _SHORTEST_STRIDE, _LONGEST_WAY, _HOPELESS = 1.5, 0.02, 60.0, 5.0


class _LostError(Exception):
    """Newton's method has lost the branch."""


def follow_branch(system: System, free: Floats, shares: Floats) -> list[Floats]:
    """States close to endemic ones, from a disease-free state and a few cases in these `shares`."""
    from scipy.optimize import brentq

    held = system.within(_held_at_prevalence(system.description), {_PREVALENCE: 1.0})
    first = _FIRST_SHARE * (np.abs(free).max() or 1)
    state = free + first * shares
    signed = np.append(state < 0, False)[None]
    zero = settled_zeros(system, 0, state[None] == 0, signed[:, :-1], np.random.default_rng(0))[0]
    state = np.append(np.where(zero | (state != 0), state, first), 1)

    infected, measured = np.array(held.description.is_infected), _measured(system.description)
    if not state[measured].any():
        return []

    def excess(level: float) -> float:
        """The factor's logarithm, at this logarithm of prevalence."""
        nonlocal state
        there = copy.copy(held)
        there.values = {**held.values, _PREVALENCE: math.exp(level)}
        start = np.where(infected, state * math.exp(level) / state[measured].sum(), state)
        landed = newton(there, start[None], ~signed, np.zeros(1, dtype=np.intp)).states[0]
        if np.isnan(landed[0]):
            raise _LostError
        state = landed
        return math.log(landed[-1])

    found, level, stride, before = [], math.log(first), 0.0, 0.0
    while stride == 0 or (stride > _SHORTEST_STRIDE and level < math.log(first) + _LONGEST_WAY):
        start = state
        try:
            now = excess(level + stride)
            if now * before < 0:
                ahead = state
                excess(brentq(excess, level, level + stride, xtol=1e-14, disp=False))
                found.append(state[:-1])
                state = ahead
            level, stride, before = level + stride, min(2 * stride, _STRIDE) or _STRIDE, now
        except _LostError:  # as beyond the highest prevalence that the population can bear
            if not stride:
                break
            state, stride = start, stride / 4
        if before > _HOPELESS:
            break
    return found


@lru_cache(maxsize=16)
def _held_at_prevalence(description: Description) -> Description:
    """With the factor as a last state, which is at rest only at the prevalence given."""
    graph, last = description.graph.copy(), len(description.states)
    factor = graph.symbol(_FACTOR)
    new = {(x, term.factors[0]) for x, term in description.infecting_terms}
    flows = [
        flow._replace(rate=graph.mul(factor, flow.rate))
        if any((x, flow.rate) in new for x, _ in flow.changes)
        else flow
        for flow in description.flows
    ]
    infected = graph.sum(description.state_nodes[x] for x in _measured(description))
    flows += [Flow(((last, 1),), graph.symbol(_PREVALENCE), ""), Flow(((last, -1),), infected, "")]
    equations = dict(description.equations)
    for x, gain in zip(
        description.infected_indices, description.new_infections(graph), strict=True
    ):
        if x in equations:
            equations[x] = graph.sub(graph.add(equations[x], graph.mul(factor, gain)), gain)
    # A steep response reads the prevalence itself, which Newton's steps then cannot overshoot.
    steep, totals = (
        _responses(description),
        dict.fromkeys(_totals(description), graph.symbol(_PREVALENCE)),
    )
    pinned = dict(zip(steep, graph.substitute(steep, totals), strict=True))
    rates = graph.substitute([*(flow.rate for flow in flows), *equations.values()], pinned)
    equations = dict(zip(equations, rates[len(flows) :], strict=True))
    flows = [flow._replace(rate=rate) for flow, rate in zip(flows, rates, strict=False)]
    return replace(
        description,
        graph=graph,
        states=(*description.states, _FACTOR),
        parameters=(*description.parameters, _PREVALENCE),
        flows=tuple(flows),
        equations=equations,
        derivatives=derivatives_of(graph, last + 1, flows, equations),
    )


def _responses(description: Description) -> list[Node]:
    """The functions of the infected, which may be steep."""
    graph, uses = description.graph, description.structure.uses
    return [
        node
        for node in graph.beneath(description.derivatives)
        if uses[node] & description.infected_mask and graph.operations[node] not in _GENTLE
    ]


def _measured(description: Description) -> list[int]:
    """The infected that make up the prevalence: those to which a rate responds, or else all."""
    mask = reduce(or_, (description.structure.uses[node] for node in _responses(description)), 0)
    infected = description.infected_indices
    return [x for x in infected if mask >> x & 1] or list(infected)


def _totals(description: Description) -> list[Node]:
    """The nodes that are the plain sum of those."""
    graph, measured = description.graph, _measured(description)
    parts = {description.state_nodes[x]: [x] for x in measured}
    for node in graph.beneath(description.derivatives):
        if graph.operations[node] == "add" and all(o in parts for o in graph.operands[node]):
            parts[node] = [x for o in graph.operands[node] for x in parts[o]][: len(measured) + 1]
    return [node for node, own in parts.items() if sorted(own) == sorted(measured)]
