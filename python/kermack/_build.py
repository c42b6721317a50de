"""Which build of the core is in use."""

import os

from . import _core


def build_info() -> dict[str, object]:
    """The instruction set in use (`"isa"`), the `"available"` ones, and the `"compiler"`.

    The widest that the CPU has is used, unless the environment variable `KERMACK_ISA` names
    another (`baseline`, `avx2` or `avx512`) when kermack is imported.

    >>> km.build_info()["available"][0]
    'baseline'
    """
    return {
        "isa": _core.active_isa(),
        "available": _core.available_isas(),
        "compiler": _core.COMPILER.strip(),
    }


def use_requested_isa() -> None:
    requested = os.environ.get("KERMACK_ISA", "").strip().lower()
    if not requested:
        return
    if requested not in (available := _core.available_isas()):
        raise ValueError(
            f"KERMACK_ISA must be one that this CPU can run ({', '.join(available)}); "
            f"got {requested!r}"
        )
    _core.use_isa(requested)
