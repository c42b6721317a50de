"""One module for each part of the report. Its `measure` takes a plan and gives a section."""

from . import (
    analysis,
    budgets,
    fitting,
    indices,
    isa,
    limit,
    lone,
    outbreaks,
    peers,
    policies,
    sbml,
    targets,
)

SECTIONS = {
    "targets": targets.measure,
    "peers": peers.measure,
    "indices": indices.measure,
    "lone": lone.measure,
    "sbml": sbml.measure,
    "outbreaks": outbreaks.measure,
    "isa": isa.measure,
    "limit": limit.measure,
    "budgets": budgets.measure,
    "analysis": analysis.measure,
    "fitting": fitting.measure,
    "policies": policies.measure,
}
IN_THE_MANUAL = [name for name in SECTIONS if name not in ("isa", "limit")]
