"""Seeded parameter values for the catalogue."""

import numpy as np

import kermack as km

CLOSED = ("SIR", "StandardSIR", "SEIR")
SKELETON = ("VitalSIR", "SaturatedSIRS", "GeneralizedSIRS", "PowerSIRS")


def draw(name, count, zeros=0.0, seed=0):
    """A batch with parameters over four decades, of which a share is zero."""
    random, family = np.random.default_rng(seed), getattr(km.models, name)
    params = {key: 10 ** random.uniform(-2, 2, count) for key in family.parameters}
    for key in sorted(params.keys() - {"rho"}):
        params[key] *= random.random(count) >= zeros
    if name == "PowerSIRS":
        params["l"], params["h"] = random.choice([0.5, 0.7, 1, 1.5, 2, 2.6, 3], (2, count))
    if name == "LogisticSIRS":
        params["C1"] += params["C2"]
        params["delta"] += params["phi"]
    return family(**params)


def members(batch):
    """Each model of a batch with one axis."""
    columns = np.broadcast_arrays(*batch.params.values())
    for values in zip(*columns, strict=True):
        yield batch.replace(**dict(zip(batch.params, values, strict=True)))
