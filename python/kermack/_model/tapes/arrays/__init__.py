"""From a graph over named axes to one over plain lists of rows, which a tape can hold.

`contraction` rewrites sums as products of a matrix and a vector, and `flattening` then lays every
node out on a `domain`, as a node of `rows`.
"""

from .flattening import Arrays, Matrix, flatten
from .rows import RowGraph, Table

__all__ = ["Arrays", "Matrix", "RowGraph", "Table", "flatten"]
