"""Following a curve of solutions, whatever its equations."""

from .paths import closes_loop, passes, sign_changes, with_points, zeros
from .tracer import OUTSIDE, Point, System, follow, locate, null_direction, settle, trace
