"""The result of a fit."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._analysis import r0
from .._arguments import Floats, as_count, as_finite, as_number, require_memory
from .._dates import TimeLike, is_dated
from .._extras import import_extra
from .._integration.options import as_flag
from .._integration.progress import reporting
from .._labels import unused
from .._messages import brief, listing
from .._model.model import Model
from .._moved import public_result
from .observation.problem import Problem
from .observation.setting import Setting
from .optimum.landscape import Box, Landscape
from .optimum.search import Optimum, Peak
from .uncertainty.diagnosis import diagnose
from .uncertainty.forecast import Forecast, forecast, rows_for
from .uncertainty.posterior import Posterior, mix, scatter
from .uncertainty.profile import Limits, limits, profile
from .unknowns import ByName

if TYPE_CHECKING:
    import pandas
    import xarray

_PROFILE_POINTS = 41
_CLOUD = 500


@public_result
class Profile(NamedTuple):
    """Values of one parameter, and the greatest log-likelihood that each allows."""

    values: Floats
    loglik: Floats


@public_result
class Fit:
    """What `km.fit` returns. Print it for the estimates, their intervals and any warnings."""

    def __init__(self, landscape: Landscape, optimum: Optimum, vague: NDArray[np.bool_]) -> None:
        self._landscape, self._optimum, self._vague = landscape, optimum, vague
        self._problem, self._setting = landscape.problem, landscape.problem.setting
        self._x = landscape.box.from_unit(optimum.peaks[0].u)
        self._known_limits: dict[float, Limits] = {}

    @property
    def params(self) -> Mapping[str, Any]:
        """The estimates. A name with several members gives an array, and `"beta[1]"` one member."""
        return self._by_name(lambda places: _plain(self._x[places]))

    @cached_property
    def model(self) -> Model:
        """The model with the estimates in place."""
        return self._setting.names.model_with(self._setting.model, self._problem.unknowns, self._x)

    @property
    def y0(self) -> Floats:
        """The state at the start, with any estimates in place."""
        moving = self._problem.moving
        return self._setting.runs.start(
            [self._problem.unknowns[i] for i in moving], self._x[moving]
        )

    @property
    def loglik(self) -> float:
        """The log-likelihood at the estimates, with all constants."""
        return self._optimum.peaks[0].loglik

    @property
    def aic(self) -> float:
        """Akaike's criterion, in which the noise's parameters count. Lower is better."""
        return 2 * len(self._x) - 2 * self.loglik

    @property
    def converged(self) -> bool:
        """Whether the estimates are at a peak of the likelihood, within the bounds."""
        return self._optimum.converged

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Reasons for doubt, as `print` shows them."""
        return tuple(diagnose(self._landscape, self._optimum, self._limits(0.95)))

    def intervals(self, level: float = 0.95) -> Mapping[str, Any]:
        """`(low, high)` for each estimate, by profile likelihood. They end at the bounds."""
        low, high = self._landscape.box.from_unit(self._limits(_as_level(level)).ends.T)
        return self._by_name(lambda places: (_plain(low[places]), _plain(high[places])))

    def profile(self, name: str, values: ArrayLike | None = None) -> Profile:
        """The best log-likelihood with one parameter held at each of `values`.

        By default they span its 95% interval, and half as much again on each side.
        """
        places, box = self._by_name(np.asarray).find(name, "profile"), self._landscape.box
        if places.ndim:
            names = [self._problem.unknowns[i].name for i in places.flat]
            raise ValueError(f"profile takes one member of {name}: {listing(names)}")
        place, peaks = int(places), self._optimum.peaks
        points = np.tile(peaks[0].u, (_PROFILE_POINTS, 1))
        if values is None:
            centre, ends = peaks[0].u[place], self._limits(0.95).ends[place]
            first, last = np.clip(centre + 1.5 * (ends - centre), 0, 1)
            points[:, place] = np.linspace(first, last, _PROFILE_POINTS)
            points[np.argmin(np.abs(points[1:-1, place] - centre)) + 1, place] = centre
            values = np.unique(box.from_unit(points)[:, place])
        held = as_finite("values", values)
        if held.ndim != 1 or not ((held >= box.low[place]) & (held <= box.high[place])).all():
            raise ValueError(
                f"values must be a list within the bounds of {name}, "
                f"{box.low[place]:g} to {box.high[place]:g}; got {brief(values)}"
            )
        targets, order = np.unique(box.to_unit(held[:, None])[:, place], return_inverse=True)
        with reporting(self._setting.options.progress) as report:
            return Profile(held, profile(self._landscape, peaks, place, targets, report)[order])

    def sample(
        self, draws: int, *, seed: int | None, priors: Mapping[str, Any] | None = None
    ) -> "xarray.Dataset":
        """Draw from the posterior with emcee: `draws` for each chain, after a warm-up.

        A prior is flat within the bounds, unless `priors` has a `scipy.stats` distribution for it.
        That of an `sd` or `size` without bounds of yours is flat in its logarithm. The attributes
        `r_hat` and `ess` of each variable, and the worst of them on the dataset, say how well the
        chains have mixed; a warning follows if they are poor.
        """
        from .uncertainty.chains import FEWEST_DRAWS
        from .uncertainty.sampling import as_dataset, run_chains, walkers_for

        import_extra("emcee", "sample()")  # first, since its extra also brings xarray
        import_extra("xarray", "sample()")
        if (draws := as_count("draws", draws)) < FEWEST_DRAWS:
            raise ValueError(f"draws must be at least {FEWEST_DRAWS}; got {draws}")
        numbers = draws * walkers_for(len(self._x)) * len(self._x)
        require_memory("The draws", 64 * numbers, "Ask for fewer.")
        try:
            random = np.random.default_rng(seed)
        except (TypeError, ValueError):
            raise ValueError(f"seed must be a whole number from 0 on; got {brief(seed)}") from None
        posterior = Posterior(self._landscape, self._vague, self._read_priors(priors))
        with reporting(self._setting.options.progress) as report:
            u = run_chains(posterior, self._optimum.peaks, draws, random, report)
        return as_dataset(self._landscape.box.from_unit(u), self._problem.groups)

    def predict(
        self, t: TimeLike | None = None, *, level: float = 0.95, noise: bool = True
    ) -> "pandas.DataFrame":
        """Each observed column at the times t, with its band as `NAME_low` and `NAME_high`.

        t is a list of times or dates, or an end to which the data's rows are continued. The band
        should hold a share `level` of new data; with `noise=False`, it is that of the curve itself.
        """
        pd = import_extra("pandas", "predict()")
        times, *parts = self._forecast(t, _as_level(level), as_flag("noise", noise))
        names = [column.name for column in self._setting.columns]
        columns = {}
        for place, name in enumerate(names):
            for suffix, part in zip(("", "_low", "_high"), parts, strict=True):
                label = unused(f"{name}{suffix}", names) if suffix else name
                columns[label] = part[:, place]
        return pd.DataFrame(columns, pd.Index(times, name="date" if is_dated(times) else "t"))

    def _forecast(self, t: object, level: float, noisy: bool) -> Forecast:
        rows = rows_for(t, self._setting.rows)
        return forecast(self._landscape, self._optimum.peaks[0].u, self._cloud, rows, level, noisy)

    @cached_property
    def _cloud(self) -> Floats:
        landscape, random = self._landscape.coarse(1e-6), np.random.default_rng(0)
        u = scatter(landscape, self._optimum.peaks, _CLOUD, random)
        with reporting(self._setting.options.progress) as report:
            return mix(Posterior(landscape, self._vague, {}), u, 60, random, report)

    def _by_name(self, pick: Callable[[NDArray[np.intp]], Any]) -> ByName:
        return ByName(self._problem.groups, pick)

    def _limits(self, level: float) -> Limits:
        if level not in self._known_limits:
            with reporting(self._setting.options.progress) as report:
                found = limits(self._landscape, self._optimum.peaks, level, report)
            self._known_limits[level] = found
        return self._known_limits[level]

    def _read_priors(self, priors: Mapping[str, Any] | None) -> dict[int, Any]:
        if not isinstance(priors, Mapping | None):
            raise TypeError(f"priors must map names to distributions; got {brief(priors)}")
        box, found = self._landscape.box, {}
        for name, prior in (priors or {}).items():
            if not hasattr(prior, "logpdf") or callable(prior):
                raise TypeError(
                    f"the prior of {name} must be a continuous distribution with its parameters, "
                    f"such as scipy.stats.gamma(2, scale=0.1); got {brief(prior)}"
                )
            for place in self._by_name(np.asarray).find(name, "priors").flat:
                first, last = prior.support()
                if np.ndim(first) or not max(first, box.low[place]) < min(last, box.high[place]):
                    raise ValueError(
                        f"the prior of {name} must be one distribution that allows some value "
                        f"within the bounds, {box.low[place]:g} to {box.high[place]:g}"
                    )
                found[int(place)] = prior
        return found

    def _r0(self) -> float | None:
        try:
            return float(r0(self.model, self.y0))
        except ValueError:
            return None

    def __getstate__(self) -> dict[str, Any]:
        box, (best, *rivals) = self._landscape.box, self._optimum.peaks
        return {
            "arguments": self._setting.arguments,
            "free": [group.name for group in self._problem.groups],
            "bounds": (box.low, box.high),
            "default_bounds": self._vague,
            "max_steps": self._landscape.options.max_steps,
            "peaks": [(self._x, best.loglik), *((box.from_unit(p.u), p.loglik) for p in rivals)],
            "converged": self.converged,
        }

    def __setstate__(self, stored: dict[str, Any]) -> None:
        setting, box = Setting("fit", **stored["arguments"]), Box(*stored["bounds"])
        problem = Problem(setting, setting.names.find_all(stored["free"], "free"))
        options = setting.options._replace(
            raises=False, progress=False, max_steps=stored["max_steps"]
        )
        peaks = [Peak(box.to_unit(x), loglik) for x, loglik in stored["peaks"]]
        optimum = Optimum(peaks, stored["converged"])
        Fit.__init__(self, Landscape(problem, box, options), optimum, stored["default_bounds"])
        # The way through the unit cube and back rounds them.
        self._x = stored["peaks"][0][0]

    def __repr__(self) -> str:
        columns = self._setting.columns
        observed = listing([f"{column.name} ({column.noise.name})" for column in columns], 4)
        ends = self._landscape.box.from_unit(self._limits(0.95).ends.T)
        rows = [["", "estimate", "95% interval"]]
        for unknown, x, low, high in zip(self._problem.unknowns, self._x, *ends, strict=True):
            rows.append([unknown.name, f"{x:.5g}", f"{low:.4g} to {high:.4g}"])
        first, second = (max(len(row[i]) for row in rows) for i in range(2))
        figures = f"log-likelihood {self.loglik:.2f}, AIC {self.aic:.2f}"
        if (number := self._r0()) is not None:
            figures = f"R0 {number:#.4g}, {figures}"
        count = sum(len(column.y) for column in columns)
        lines = [
            f"Fit to {count:,} value{'s' * (count > 1)} of {observed}",
            *(f"  {name:{first}}  {x:>{second}}  {interval}" for name, x, interval in rows),
            figures,
            *(f"Warning: {text}" for text in self.warnings),
        ]
        return "\n".join(lines)


def _plain(values: Any) -> float | Floats:
    return values if values.ndim else float(values)


def _as_level(level: float) -> float:
    if not 0 < (level := as_number("level", level)) < 1:
        raise ValueError(f"level must be between 0 and 1, such as 0.95; got {level!r}")
    return level
