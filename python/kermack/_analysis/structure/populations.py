"""The expressions that count a population, and so include the infected without being about them."""

from ..._description.description import Description
from ..._description.graph import LINEAR, Node
from .switches import jumps_of


def population_sizes(description: Description) -> list[Node]:
    """Totals like S + I + R, and what the infected leave over, like N - I or 1 - I / N.

    A response to prevalence, like 1 + a * I or 1 - exp(-I), is neither.
    """
    graph, structure, infected = description.graph, description.structure, description.infected_mask
    uses = structure.uses
    # Weighted sums of states; plain sums of states and constants; multiples of the infected.
    weighted = set(description.state_nodes)
    plain, multiples = (
        set(weighted),
        {description.state_nodes[x] for x in description.infected_indices},
    )
    found: dict[Node, None] = {}
    for node in graph.beneath(description.derivatives):
        operation, operands = graph.operations[node], graph.operands[node]
        if not uses[node]:
            plain.add(node)
        if not uses[node] or not operands:
            continue
        a, b = operands[0], operands[-1]
        if operation == "mul" and uses[b] and not uses[a]:
            a, b = b, a
        if operation in LINEAR:
            for kind in (weighted, plain, multiples):
                if a in kind:
                    kind.add(node)
            if a in found:
                found[node] = None
        elif operation in ("mul", "div"):
            if a in weighted and not uses[b]:
                weighted.add(node)
            per_head = operation == "div" and (b in found or not uses[b] & infected)
            if a in multiples and (per_head or not uses[b]):
                multiples.add(node)
        elif operation == "add":
            for kind in (weighted, plain, multiples):
                if a in kind and b in kind:
                    kind.add(node)
            mixed = uses[node] & infected and uses[node] & ~infected
            if mixed and (node in weighted or node in plain):
                found[node] = None
            for first, second in ((a, b), (b, a)):
                taken = graph.operations[first] == "neg" and graph.operands[first][0] in multiples
                if taken and second not in multiples:
                    found[node] = None
        elif operation == "sub" and b in multiples and a not in multiples:
            found[node] = None
    return list(found)


def switches_on_infection(description: Description) -> list[Node]:
    """The jumps that the infected can trip."""
    uses = description.structure.uses
    return [node for node in jumps_of(description) if uses[node] & description.infected_mask]
