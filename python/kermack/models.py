"""The catalogue: eleven published families. Print one to see its equations and parameters."""

from ._model.catalogue import (
    SEIR,
    SIR,
    GeneralizedSIRS,
    LogisticScaled,
    LogisticSIRS,
    PowerSIRS,
    RuanWang,
    SaturatedScaled,
    SaturatedSIRS,
    StandardSIR,
    VitalSIR,
)

__all__ = [  # noqa: RUF022 (in teaching order)
    "SIR",
    "StandardSIR",
    "VitalSIR",
    "SEIR",
    "SaturatedSIRS",
    "SaturatedScaled",
    "GeneralizedSIRS",
    "PowerSIRS",
    "RuanWang",
    "LogisticSIRS",
    "LogisticScaled",
]
