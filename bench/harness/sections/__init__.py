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
    "peers": peers.measure,
    "indices": indices.measure,
    "policies": policies.measure,
    "sbml": sbml.measure,
    "fitting": fitting.measure,
    "outbreaks": outbreaks.measure,
    "targets": targets.measure,
    "lone": lone.measure,
    "analysis": analysis.measure,
    "budgets": budgets.measure,
    "isa": isa.measure,
    "limit": limit.measure,
}
IN_THE_MANUAL = [name for name in SECTIONS if name not in ("isa", "limit")]
