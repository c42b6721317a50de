"""Searches of a directed graph, given as a matrix whose rows link to its columns."""

from collections.abc import Sequence

import numpy as np

from ..._arguments import Indices, Mask


def reached(links: Mask, starts: Sequence[int] | Indices) -> Mask:
    """Where a path of links, perhaps empty, leads from any of the starts."""
    from scipy.sparse import csgraph, csr_array

    if not len(starts):
        return np.zeros(links.shape[0], dtype=bool)
    graph = csr_array(links)
    # Older SciPy searches only with indices of 32 bits.
    graph.indices, graph.indptr = graph.indices.astype(np.int32), graph.indptr.astype(np.int32)
    return np.asarray(csgraph.dijkstra(graph, indices=starts, min_only=True) < np.inf)


def block_labels(links: Mask) -> Indices:
    """A number for each index, which it shares with those that it leads to and back from."""
    from scipy.sparse import csgraph, csr_array

    return np.asarray(csgraph.connected_components(csr_array(links), connection="strong")[1])


def coupled_blocks(links: Mask) -> list[list[int]]:
    """The sets of indices that all lead to each other: the diagonal blocks of a triangular form."""
    blocks: dict[int, list[int]] = {}
    for index, label in enumerate(block_labels(links).tolist()):
        blocks.setdefault(label, []).append(index)
    return list(blocks.values())
