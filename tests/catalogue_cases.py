"""The 24 reference cases: Taylor-series trajectories, and exact Jacobians, R0 and equilibria."""

import json
from pathlib import Path

import kermack as km

CASES = json.loads((Path(__file__).parent / "data" / "catalogue.json").read_text())


def build(case):
    return getattr(km.models, case["model"])(**case["params"])


def case_id(case):
    return f"{case['model']}: {case['label']}"
