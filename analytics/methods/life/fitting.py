from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from analytics.methods.life.data import Floats, LifeData
from analytics.methods.life.weibull import Weibull
from fleet.errors import InputError

SHAPES = (0.02, 200.0)


class NoEstimate(InputError):
    """The data are sound, but the likelihood has no finite maximum."""


@dataclass(frozen=True)
class LifeFit:
    distribution: Weibull
    log_likelihood: float
    # Of the logarithms of shape and scale.
    covariance: Floats

    @property
    def parameters(self) -> dict[str, float]:
        return {"shape": self.distribution.shape, "scale": self.distribution.scale}

    @property
    def standard_errors(self) -> dict[str, float]:
        return {
            name: value * float(np.sqrt(self.covariance[i, i]))
            for i, (name, value) in enumerate(self.parameters.items())
        }

    def bounds(self, confidence: float) -> dict[str, tuple[float, float]]:
        z = special.ndtri(0.5 + confidence / 2)
        factors = {name: np.exp(z * self.standard_errors[name] / value) for name, value in self.parameters.items()}
        return {name: (value / factors[name], value * factors[name]) for name, value in self.parameters.items()}

    def draws(self, count: int, seed: int) -> Weibull:
        """Distributions that the data could as well have come from."""
        centre = np.log(list(self.parameters.values()))
        return Weibull(*np.exp(np.random.default_rng(seed).multivariate_normal(centre, self.covariance, count)).T)


def log_likelihood(data: LifeData, model: Weibull) -> float:
    within = ~np.isnan(data.lower)
    exact, hazard = data.failed & ~within, model.cumulative_hazard(data.time)
    with np.errstate(all="ignore"):
        terms = model.cumulative_hazard(data.entry) - hazard
        terms[exact] += np.log(model.shape / data.time[exact]) + model.shape * np.log(data.time[exact] / model.scale)
        gap = hazard[within] - model.cumulative_hazard(data.lower[within])
        terms[within] += gap + np.log(-np.expm1(-gap))
    return float(np.nan_to_num(data.count @ terms, nan=-np.inf))


def best_scale(data: LifeData, shape: float) -> float:
    longest = data.time.max()
    exposure = data.count @ ((data.time / longest) ** shape - (data.entry / longest) ** shape)
    return float(longest * (exposure / data.failures) ** (1 / shape))


def fit(
    time: ArrayLike,
    failed: ArrayLike,
    *,
    count: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    lower: ArrayLike | None = None,
    distribution: str = "weibull",
) -> LifeFit:
    """Maximum likelihood. Raises NoEstimate where there is none."""
    if distribution != "weibull":
        raise InputError(f"There is no distribution “{distribution}”.")
    data = LifeData.of(time, failed, count, entry, lower)
    if not data.failures:
        raise NoEstimate("There are no failures to fit.")

    def cost(point: Floats) -> float:
        return -log_likelihood(data, Weibull(*np.exp(point)))

    def profile(log_shape: float) -> Floats:
        return np.array([log_shape, np.log(best_scale(data, np.exp(log_shape)))])

    found = optimize.minimize_scalar(
        lambda x: cost(profile(x)), bounds=np.log(SHAPES), method="bounded", options={"xatol": 1e-9}
    )
    point = profile(found.x)
    if not np.isnan(data.lower).all():
        point = optimize.minimize(cost, point, method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-12}).x
    steps = np.diag([1e-4, 1e-4 / np.exp(point[0])])
    curvature = np.array(
        [
            [
                (cost(point + a + b) - cost(point + a - b) - cost(point - a + b) + cost(point - a - b))
                / (4 * a.sum() * b.sum())
                for a in steps
            ]
            for b in steps
        ]
    )
    if not SHAPES[0] * 1.01 < np.exp(point[0]) < SHAPES[1] / 1.01 or not np.linalg.eigvalsh(curvature).min() > 1e-4:
        raise NoEstimate("The data give no finite estimate: the failures do not show how life varies.")
    return LifeFit(Weibull(*np.exp(point).tolist()), -cost(point), np.linalg.inv(curvature))
