"""The `kermack` command: a thin layer over the library."""

from .entry import main

__all__ = ["main"]
