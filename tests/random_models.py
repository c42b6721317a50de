"""Epidemic models composed at random, each as text and, independently of that, in NumPy.

`draw(seed)` gives the same model every time. `having` and `lacking` force features in or out.
"""

import os
from functools import cached_property

import numpy as np

import kermack as km

CHANCES = {
    "latency": 0.6,
    "fast stage": 0.15,
    "waning": 0.5,
    "vaccination": 0.3,
    "births": 0.5,
    "counters": 0.3,
    "vectors": 0.2,
    "strains": 0.25,
    "groups": 0.35,
    "steep switch": 0.3,
    "steep lockdown": 0.2,
}
"""A steep switch cuts contacts above a prevalence, and a steep lockdown from a time on."""


def seeds(count):
    """That many, or with KERMACK_RANDOM_MODELS=100 in the environment a hundred times as many."""
    return range(count * int(os.environ.get("KERMACK_RANDOM_MODELS", "1")))


def draw(seed, having=(), lacking=()):
    assert {*having, *lacking} <= CHANCES.keys()
    random = np.random.default_rng(seed)
    chosen = {name for name, chance in CHANCES.items() if random.random() < chance}
    return RandomModel(random, (chosen | set(having)) - set(lacking))


class RandomModel:
    """Has `model`, `text`, `states`, `infected`, `start`, `end`, `rhs`, `incidence` and `r0`.

    States are S[g], V[g], R[g], E[stage, strain, g], I[strain, g], the vectors U and W[strain],
    and the counters D and C, with the indices in their names, as in E010.
    """

    def __init__(self, random, features):
        def spread(low, high, shape=None):
            return np.exp(random.uniform(np.log(low), np.log(high), shape))

        def rate_of(feature, low, high):
            return float(spread(low, high)) * (feature in features)

        self.features = features
        groups = int(random.integers(2, 4)) if "groups" in features else 1
        strains = 1 + ("strains" in features)
        stages = int(random.integers(1, 3)) * ("latency" in features)
        self.sizes = spread(1e3, 1e7) * spread(0.3, 1, groups)
        self.mixing = spread(0.05, 1, (groups, groups)) + np.eye(groups)
        self.mixing /= self.mixing.sum(axis=1).mean()
        self.sigma = spread(0.1, 1, stages)
        if "fast stage" in features:
            self.sigma = np.append(self.sigma, spread(1e2, 1e6))
        self.gamma = spread(0.05, 0.5, strains)
        self.beta = self.gamma * spread(0.7, 8, strains)
        self.omega = rate_of("waning", 1e-3, 0.03)
        self.nu, self.leak = rate_of("vaccination", 1e-4, 0.01), random.uniform(0, 0.6)
        self.mu = rate_of("births", 3e-5, 3e-3)
        self.alpha = rate_of("counters", 1e-4, 0.01)
        self.bite, self.vector_death = spread(0.1, 0.6), spread(0.05, 0.3)
        self.vectors = spread(0.5, 3) * self.sizes.sum()
        self.level = spread(1e-3, 0.03) * self.sizes.sum()
        self.width, self.cut = self.level * spread(1e-6, 0.1), random.uniform(0.4, 0.95)
        self.end = float(spread(100, 1500))
        self.day, self.days = random.uniform(0.05, 0.5) * self.end, spread(1e-4, 3)

        has_vectors, has_counters = int("vectors" in features), int("counters" in features)
        self.shapes = {
            "S": (groups,),
            "V": (groups * ("vaccination" in features),),
            "E": (len(self.sigma), strains, groups),
            "I": (strains, groups),
            "R": (groups,),
            "U": (has_vectors,),
            "W": (strains * has_vectors,),
            "D": (has_counters,),
            "C": (has_counters,),
        }
        self.states = [
            _name(base, *index)
            for base, shape in self.shapes.items()
            for index in np.ndindex(shape)
        ]
        self.infected = [name for name in self.states if name[0] in "EIW"]
        self.start = np.zeros(len(self.states))
        parts = self.split(self.start)
        parts["I"][:, 0] = spread(1e-7, 1e-3, strains) * self.sizes[0]
        parts["S"][:] = self.sizes - parts["I"].sum(axis=0)
        parts["U"][:] = self.vectors

    def __repr__(self):
        return f"{sorted(self.features)} from {self.start.tolist()} to {self.end}:\n{self.text}"

    @cached_property
    def model(self):
        return km.define(self.text, infected=self.infected, states=self.states)()

    @cached_property
    def text(self):
        return "\n".join(self._lines())

    def _lines(self):
        has = self.features.__contains__
        stages, strains, groups = self.shapes["E"]
        hosts = [name for name in self.states if name[0] in "SVEIR"]
        for g in range(groups):
            yield f"N{g} = " + " + ".join(name for name in hosts if name[-1] == str(g))
        yield "N = " + " + ".join(f"N{g}" for g in range(groups))
        ill = " + ".join(name for name in hosts if name[0] == "I")
        contact = "1"
        if has("steep switch"):
            contact += (
                f" * (1 - {self.cut / 2} * (1 + tanh(({ill} - {self.level}) / {self.width})))"
            )
        if has("steep lockdown"):
            contact += f" * (0.7 - 0.3 * tanh((t - {self.day}) / {self.days}))"
        for k, g in np.ndindex(strains, groups):
            met = " + ".join(f"{self.mixing[g, h]} * I{k}{h} / N{h}" for h in range(groups))
            met = f"W{k} / N" if has("vectors") else met
            yield f"f{k}{g} = {contact} * {self.beta[k]} * ({met})"
            chain = [*(f"E{j}{k}{g}" for j in range(stages)), f"I{k}{g}", f"R{g}"]
            yield f"S{g} -> {chain[0]} : f{k}{g} * S{g}"
            if has("vaccination"):
                yield f"V{g} -> {chain[0]} : {self.leak} * f{k}{g} * V{g}"
            for j, rate in enumerate([*self.sigma, self.gamma[k]]):
                yield f"{chain[j]} -> {chain[j + 1]} : {rate} * {chain[j]}"
            if has("counters"):
                yield f"I{k}{g} -> D0 : {self.alpha} * I{k}{g}"
                yield f"-> C0 : {self.gamma[k]} * I{k}{g}"
            if has("vectors"):
                yield f"U0 -> W{k} : {self.bite} * U0 * I{k}{g} / N"
        for g in range(groups):
            if has("waning"):
                yield f"R{g} -> S{g} : {self.omega} * R{g}"
            if has("vaccination"):
                yield f"S{g} -> V{g} : {self.nu} * S{g}"
                yield f"V{g} -> S{g} : {self.nu / 2} * V{g}"
            if has("births"):
                yield f"-> S{g} : {self.mu * self.sizes[g]}"
        if has("births"):
            yield from (f"{name} -> : {self.mu} * {name}" for name in hosts)
        if has("vectors"):
            yield f"-> U0 : {self.vector_death * self.vectors}"
            yield from (f"{x} -> : {self.vector_death} * {x}" for x in self.states if x[0] in "UW")

    def split(self, y):
        """Views of a state's parts, by their letters."""
        ends = np.cumsum([np.prod(shape) for shape in self.shapes.values()])
        parts = zip(self.shapes.items(), np.split(y, ends[:-1]), strict=True)
        return {base: part.reshape(shape) for (base, shape), part in parts}

    def _infections(self, t, x):
        """Those of S and of V, each [strain, group], and those of vectors, [strain]."""
        ill, vaccinated = x["I"], x["V"] if len(x["V"]) else 0.0
        sizes = x["S"] + vaccinated + x["E"].sum(axis=(0, 1)) + ill.sum(axis=0) + x["R"]
        met = x["W"][:, None] / sizes.sum() if len(x["W"]) else (ill / sizes) @ self.mixing.T
        force = self.beta[:, None] * met
        if "steep switch" in self.features:
            force = force * (
                1 - self.cut * (1 + np.tanh((ill.sum() - self.level) / self.width)) / 2
            )
        if "steep lockdown" in self.features:
            force = force * (0.7 - 0.3 * np.tanh((t - self.day) / self.days))
        bitten = self.bite * x["U"].sum() * ill.sum(axis=1) / sizes.sum()
        return force * x["S"], self.leak * force * vaccinated, bitten

    def incidence(self, t, y):
        """The rate of new infections, of hosts and of vectors."""
        return sum(part.sum() for part in self._infections(t, self.split(y)))

    def rhs(self, t, y):
        x, slope = self.split(y), np.zeros(len(y))
        d = self.split(slope)
        of_s, of_v, bitten = self._infections(t, x)
        arriving = of_s + of_v
        for j, sigma in enumerate(self.sigma):
            d["E"][j] = arriving - (sigma + self.mu) * x["E"][j]
            arriving = sigma * x["E"][j]
        recovering = self.gamma[:, None] * x["I"]
        d["I"][:] = arriving - recovering - (self.alpha + self.mu) * x["I"]
        d["R"][:] = recovering.sum(axis=0) - (self.omega + self.mu) * x["R"]
        d["S"][:] = self.mu * (self.sizes - x["S"]) + self.omega * x["R"] - of_s.sum(axis=0)
        if len(x["V"]):
            vaccinating = self.nu * (x["S"] - x["V"] / 2)
            d["V"][:] = vaccinating - of_v.sum(axis=0) - self.mu * x["V"]
            d["S"] -= vaccinating
        if len(x["W"]):
            d["U"][:] = self.vector_death * (self.vectors - x["U"]) - bitten.sum()
            d["W"][:] = bitten - self.vector_death * x["W"]
        d["D"][:], d["C"][:] = self.alpha * x["I"].sum(), recovering.sum()
        return slope

    @cached_property
    def disease_free(self):
        """The equilibrium without infection that has the start's group sizes."""
        state = np.zeros(len(self.states))
        parts, share = self.split(state), self.nu and self.nu / (1.5 * self.nu + self.mu)
        parts["S"][:], parts["U"][:] = (1 - share) * self.sizes, self.vectors
        parts["V"][:] = share * self.sizes[: len(parts["V"])]
        return state

    @cached_property
    def r0(self):
        """In closed form, without the lockdown. Through vectors it counts two generations."""
        x = self.split(self.disease_free)
        open_to = x["S"] + self.leak * (x["V"] if len(x["V"]) else 0)
        each = self.beta / (self.gamma + self.alpha + self.mu)
        each = each.max() * np.prod(self.sigma / (self.sigma + self.mu))
        if "steep switch" in self.features:
            each *= 1 - self.cut * (1 + np.tanh(-self.level / self.width)) / 2
        if len(x["W"]):
            biting = self.bite * self.vectors / self.vector_death
            return np.sqrt(each * open_to.sum() * biting) / self.sizes.sum()
        return each * np.abs(np.linalg.eigvals(open_to[:, None] * self.mixing / self.sizes)).max()


def _name(base, *index):
    return base + "".join(map(str, index))
