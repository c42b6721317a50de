"""One module for each part of the report. Its `measure` takes a plan and gives a section."""

from . import analysis, budgets, isa, limit, peers, targets

SECTIONS = {
    "targets": targets.measure,
    "peers": peers.measure,
    "isa": isa.measure,
    "limit": limit.measure,
    "budgets": budgets.measure,
    "analysis": analysis.measure,
}
