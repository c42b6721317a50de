"""The built-in families. Parameters keep the letters of the papers that they come from."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from .._arguments import Floats, require
from .blueprint import Scale
from .family import Family
from .model import Model
from .published import Entry, PublishedFamily
from .values.parameters import Parameter

_Values = Mapping[str, Floats]

_SIR = ("S", "I", "R")
_TRANSMISSION = Parameter("transmission rate per infected and susceptible")
_CONTACTS = Parameter("effective contacts per infected per unit time")
_RECOVERY = Parameter("recovery rate")
_DEATH = Parameter("natural death rate")
_BIRTHS = Parameter("births per unit time")
_WANING = Parameter("rate at which immunity is lost")

SIR: Family = PublishedFamily(
    Entry(
        "SIR",
        "Mass-action epidemic in a closed population (Kermack & McKendrick)",
        """
        S -> I : beta * S * I
        I -> R : gamma * I
        """,
        _SIR,
        {"beta": _TRANSMISSION, "gamma": _RECOVERY},
    )
)

StandardSIR: Family = PublishedFamily(
    Entry(
        "StandardSIR",
        "Epidemic with standard incidence (Agrawal & Saxena)",
        """
        S -> I : beta * S * I / (S + I + R)
        I -> R : gamma * I
        """,
        _SIR,
        {"beta": _CONTACTS, "gamma": _RECOVERY},
    )
)

SEIR: Family = PublishedFamily(
    Entry(
        "SEIR",
        "Epidemic with a latent period",
        """
        S -> E : beta * S * I / (S + E + I + R)
        E -> I : sigma * E
        I -> R : gamma * I
        """,
        ("S", "E", "I", "R"),
        {"beta": _CONTACTS, "sigma": Parameter("rate of becoming infectious"), "gamma": _RECOVERY},
        infected=("E", "I"),
    )
)


def _sirs(
    name: str,
    title: str,
    parameters: Mapping[str, Parameter],
    *,
    births: str,
    total: str,
    infection: str,
    recovery: str,
    waning: str | None,
    rescale: Callable[[_Values], tuple[Model, Scale]] | None = None,
) -> Family:
    """One skeleton with births, deaths and waning immunity, and its form on the plane."""

    def text(first: str, s: str) -> str:
        lines = [
            first,
            f"{s} -> I : {infection}",
            f"I -> R : {recovery} * I",
            f"R -> {s} : {waning} * R" if waning else "",
            *(f"{state} ->   : d * {state}" for state in (s, "I", "R") if state.strip()),
        ]
        return "\n".join(line for line in lines if line)

    return PublishedFamily(
        Entry(
            name,
            title,
            text(f"  -> S : {births}", "S"),
            _SIR,
            parameters,
            planar_text=text(f"S = {total} - I - R", " "),
            rescale=rescale,
        )
    )


def _scale(p: _Values, states: Sequence[Floats], time: Floats) -> Scale:
    shape = np.broadcast_shapes(*(value.shape for value in p.values()))
    factors = np.stack([np.broadcast_to(factor, shape) for factor in states], axis=-1)
    require("for rescaled(), each state's factor", factors, np.isfinite(factors), "finite")
    return Scale(factors, np.broadcast_to(time, shape).copy() if shape else float(time))


def _require_positive(p: _Values, *names: str) -> None:
    for name in names:
        require(f"for rescaled(), parameter {name}", p[name], p[name] > 0, "positive")


def _to_saturated_scaled(
    p: _Values, rho: Floats | float, alpha: Floats | float
) -> tuple[Model, Scale]:
    """For the incidence k S I / (rho + alpha S + beta I)."""
    _require_positive(p, "d", "k")
    b, d, k, mu = p["b"], p["d"], p["k"], p["mu"]
    w = d + p["gamma"]
    share = d / (rho * d + alpha * b)
    scaled = SaturatedScaled(
        p=share,
        q=w * share * (p["beta"] - alpha) / k,
        r=w * share * alpha / k,
        A=b * k / (d * w),
        m=(d + mu) / w,
        s=mu / w,
    )
    return scaled, _scale(p, [k / w, k / w], w)


def _to_ruan_wang(p: _Values) -> tuple[Model, Scale]:
    for name in ("l", "h"):
        require(f"for rescaled(), parameter {name}", p[name], p[name] == 2, "2")
    _require_positive(p, "d", "k")
    d, k, gamma = p["d"], p["k"], p["gamma"]
    w = d + p["nu"]
    factor = np.sqrt(k / w)
    scaled = RuanWang(A=p["B"] / d * factor, m=(d + gamma) / w, p=p["alpha"] * w / k, q=gamma / w)
    return scaled, _scale(p, [factor, factor], w)


def _to_logistic_scaled(p: _Values) -> tuple[Model, Scale]:
    _require_positive(p, "beta", "C1", "C2")
    beta, c1, c2, nu = p["beta"], p["C1"], p["C2"], p["nu"]
    scaled = LogisticScaled(
        g=(p["A"] - nu) / c1, h=p["k"] / beta, e=p["phi"] * c2 / c1**2, f=p["delta"] / c1, v=nu / c2
    )
    return scaled, _scale(p, [beta / c1, beta / c1, beta / c2], c1)


VitalSIR = _sirs(
    "VitalSIR",
    "SIR with births and deaths (Agrawal & Saxena)",
    {"beta": _TRANSMISSION, "gamma": _RECOVERY, "d": _DEATH, "N": Parameter("population size")},
    births="d * N",
    total="N",
    infection="beta * S * I",
    recovery="gamma",
    waning=None,
)

SaturatedSIRS = _sirs(
    "SaturatedSIRS",
    "SIRS with incidence that saturates in S and I (Pathak, Maiti & Samanta)",
    {
        "b": _BIRTHS,
        "d": _DEATH,
        "k": _TRANSMISSION,
        "alpha": Parameter("saturation by the susceptible"),
        "beta": Parameter("saturation by the infected"),
        "gamma": _WANING,
        "mu": _RECOVERY,
    },
    births="b",
    total="b / d",
    infection="k * S * I / (1 + alpha * S + beta * I)",
    recovery="mu",
    waning="gamma",
    rescale=lambda p: _to_saturated_scaled(p, 1.0, p["alpha"]),
)

GeneralizedSIRS = _sirs(
    "GeneralizedSIRS",
    "SIRS with generalised saturated incidence (Agrawal & Saxena)",
    {
        "b": _BIRTHS,
        "d": _DEATH,
        "k": _TRANSMISSION,
        "rho": Parameter("constant in the incidence's denominator", "positive"),
        "beta": Parameter("saturation by the infected"),
        "gamma": _WANING,
        "mu": _RECOVERY,
    },
    births="b",
    total="b / d",
    infection="k * S * I / (rho + beta * I)",
    recovery="mu",
    waning="gamma",
    rescale=lambda p: _to_saturated_scaled(p, p["rho"], 0.0),
)

PowerSIRS = _sirs(
    "PowerSIRS",
    "SIRS with nonlinear, power-law incidence",
    {
        "B": _BIRTHS,
        "d": _DEATH,
        "k": Parameter("transmission coefficient"),
        "alpha": Parameter("inhibition by the infected"),
        "l": Parameter("power of I in transmission", "positive", 2.0),
        "h": Parameter("power of I in inhibition", "positive", 2.0),
        "gamma": _RECOVERY,
        "nu": _WANING,
    },
    births="B",
    total="B / d",
    infection="k * I^l * S / (1 + alpha * I^h)",
    recovery="gamma",
    waning="nu",
    rescale=_to_ruan_wang,
)

SaturatedScaled: Family = PublishedFamily(
    Entry(
        "SaturatedScaled",
        "Planar, dimensionless form of SaturatedSIRS and GeneralizedSIRS",
        """
          -> x : p * x * (A - x - y) / (1 + q * x - r * y)
        x ->   : m * x
          -> y : s * x
        y ->   : y
        """,
        ("x", "y"),
        {
            "p": Parameter("scaled transmission"),
            "q": Parameter("saturation by the infected, x", "any"),
            "r": Parameter("relief of saturation by the recovered, y"),
            "A": Parameter("scaled population"),
            "m": Parameter("scaled rate of leaving infection"),
            "s": Parameter("scaled recovery rate"),
        },
        infected=("x",),
        bounds=("A - x - y",),
    )
)

RuanWang: Family = PublishedFamily(
    Entry(
        "RuanWang",
        "Planar, dimensionless form of PowerSIRS with l = h = 2",
        """
          -> I : I^2 * (A - I - R) / (1 + p * I^2)
        I ->   : m * I
          -> R : q * I
        R ->   : R
        """,
        ("I", "R"),
        {
            "A": Parameter("scaled population"),
            "m": Parameter("scaled rate of leaving infection"),
            "p": Parameter("scaled inhibition by the infected"),
            "q": Parameter("scaled recovery rate"),
        },
        bounds=("A - I - R",),
    )
)

LogisticSIRS: Family = PublishedFamily(
    Entry(
        "LogisticSIRS",
        "SIRS with logistic growth and vaccination (Gou & Li)",
        """
          -> S : A * S
        S ->   : k * S^2
        S -> I : beta * S * I
        S -> R : nu * S
        I -> R : C2 * I
        I ->   : (C1 - C2) * I
        R -> S : phi * R
        R ->   : (delta - phi) * R
        """,
        _SIR,
        {
            "A": Parameter("net growth rate of the susceptible, before vaccination", "any"),
            "k": Parameter("crowding coefficient"),
            "beta": _TRANSMISSION,
            "phi": _WANING,
            "C1": Parameter("recovery plus death rate of the infected"),
            "C2": _RECOVERY,
            "delta": Parameter("waning plus death rate of the recovered"),
            "nu": Parameter("vaccination rate", default=0.0),
        },
        at_least=(("C1", "C2"), ("delta", "phi")),
        rescale=_to_logistic_scaled,
    )
)

LogisticScaled: Family = PublishedFamily(
    Entry(
        "LogisticScaled",
        "Dimensionless form of LogisticSIRS (Gou & Li)",
        """
          -> S : g * S
        S ->   : h * S^2
          -> S : e * R
        S -> I : S * I
        I -> R : I
          -> R : v * S
        R ->   : f * R
        """,
        _SIR,
        {
            "g": Parameter("scaled net growth rate", "any"),
            "h": Parameter("scaled crowding"),
            "e": Parameter("scaled loss of immunity"),
            "f": Parameter("scaled rate of leaving R"),
            "v": Parameter("scaled vaccination rate", default=0.0),
        },
    )
)
