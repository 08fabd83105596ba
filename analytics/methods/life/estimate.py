"""A fitted life, with its uncertainty."""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from analytics.methods.cross_entropy import CrossEntropySearch
from analytics.methods.life import bounds
from analytics.methods.life.data import LifeData
from analytics.methods.life.distributions import LifeDistribution
from analytics.methods.life.families import Family
from analytics.methods.life.likelihood import Likelihood
from analytics.methods.life.weibull import exact_draws
from analytics.methods.newton import Optimum
from fleet.common.arrays import Floats

# With this many failures the likelihood is so nearly normal that the dearer methods change nothing.
MANY_FAILURES = 2000
POOLED_ROWS = 600
# A bound this many times the estimate is no bound.
OPEN = 1e12


def unbounded(life: LifeDistribution) -> Floats:
    """The parameters side by side, each on a scale without ends."""
    links = {"share": special.logit, "location": np.asarray}
    return np.concatenate([links.get(name, np.log)(value) for name, value in life.parameters.items()], axis=-1)


@dataclass(frozen=True)
class LifeFit:
    """`distribution` is the estimate. Bounds and draws come from the likelihood round its `peak`, for any estimator.

    A `method` of bounds is "fisher" or "likelihood".
    """

    distribution: Any
    log_likelihood: float
    family: Family
    peak: Optimum
    data: LifeData = field(repr=False)
    search: CrossEntropySearch | None = field(default=None, repr=False)
    regions: dict[float, bounds.Region] = field(default_factory=dict, repr=False, compare=False)

    @property
    def parameters(self) -> dict[str, float]:
        return {name: float(value) for name, value in self.distribution.parameters.items()}

    @cached_property
    def standard_errors(self) -> dict[str, float]:
        errors = bounds.standard_errors(unbounded, self.family, self.peak)[1].tolist()
        return {
            name: error * {"share": value * (1 - value), "location": 1}.get(name, value)
            for (name, value), error in zip(self.parameters.items(), errors, strict=True)
        }

    @property
    def aicc(self) -> float:
        size, spare = len(self.peak.point), self.data.units - len(self.peak.point) - 1
        return 2 * size - 2 * self.peak.value + 2 * size * (size + 1) / spare if spare > 0 else np.inf

    @cached_property
    def pooled_likelihood(self) -> Any:
        return partial(Likelihood(self.data, POOLED_ROWS).at, self.family)

    def extremes(
        self, quantity: bounds.Quantity, confidence: float, method: str, *, refine: bool = True
    ) -> tuple[Floats, Floats]:
        low, high = self.round_the_peak(quantity, confidence, method, refine)
        if self.log_likelihood == self.peak.value:
            return low, high
        # Another estimator's answer may lie outside them. Then it shows that there is more doubt, and widens them.
        columns = {name: np.full((1, 1), value) for name, value in vars(self.distribution).items()}
        with np.errstate(all="ignore"):
            own = quantity(replace(self.distribution, **columns))[0]
        return np.fmin(low, own), np.fmax(high, own)

    def round_the_peak(
        self, quantity: bounds.Quantity, confidence: float, method: str, refine: bool
    ) -> tuple[Floats, Floats]:
        if self.family.known_shape and self.family.name == "weibull":
            # Weibayes: the count of failures is Poisson, which gives the usual chi-squared bounds.
            failures, tail = self.data.failures, (1 - confidence) / 2
            counts = special.gammaincinv([failures, failures + 1], [tail, 1 - tail])
            values = bounds.evaluate(quantity, self.family, self.peak.point + np.log(counts / failures)[:, None])
            return values.min(axis=0), values.max(axis=0)
        if method == "fisher" or len(self.data.failure_rows) > MANY_FAILURES:
            values, errors = bounds.standard_errors(quantity, self.family, self.peak)
            margin = bounds.normal_score(confidence) * np.where(np.isinf(values), 0, errors)
            return values - margin, values + margin
        if confidence not in self.regions:
            self.regions[confidence] = bounds.Region(self.pooled_likelihood, self.family, self.peak, confidence)
        return self.regions[confidence].extremes(quantity, refine=refine)

    def bounds(self, confidence: float, method: str = "fisher") -> dict[str, tuple[float, float]]:
        found = {}
        for (name, value), *ends in zip(
            self.parameters.items(), *self.extremes(unbounded, confidence, method), strict=True
        ):
            if name == "location":
                low, high = np.clip(ends, 0, self.family.first_failure)
            else:
                low, high = special.expit(ends) if name == "share" else from_logs(np.array(ends), value)
            found[name] = float(low), float(high)
        return found

    def quantile_bounds(self, shares: ArrayLike, confidence: float, method: str = "fisher") -> Floats:
        """Low and high for each B-life."""
        shares = np.atleast_1d(shares)
        ends = self.extremes(lambda life: np.log(life.quantile(shares)), confidence, method)
        return from_logs(np.array(ends), self.distribution.quantile(shares)).T

    def reliability_bounds(
        self, ages: ArrayLike, confidence: float, method: str = "fisher", *, since: Any = 0.0, refine: bool = True
    ) -> Floats:
        """Low and high for the chance of reaching each age, for a unit that works at the age `since`."""
        ages = np.atleast_1d(np.asarray(ages, dtype=float))

        def log_hazard(life: LifeDistribution) -> Floats:
            return np.log(life.cumulative_hazard(ages) - life.cumulative_hazard(since))

        with np.errstate(over="ignore"):
            return np.exp(-np.exp(self.extremes(log_hazard, confidence, method, refine=refine)))[::-1].T

    def draws(self, count: int, seed: int) -> Any:
        """Distributions that the data could as well have come from, as one distribution with array parameters."""
        random, size = np.random.default_rng(seed), len(self.peak.point)
        axes = np.linalg.cholesky(self.peak.covariance).T
        if self.data.failures > MANY_FAILURES / 10:
            return self.family.at(self.peak.point + random.standard_normal((count, size)) @ axes)
        if self.family.name == "weibull" and size == 2 and not self.data.has_intervals:
            return exact_draws(self.data, self.peak, count, random)
        # Proposals with heavy tails, resampled by their likelihood.
        tries, freedom = max(count, 1000) * max(size - 1, 1), 4
        scores = random.standard_normal((tries, size)) / np.sqrt(random.chisquare(freedom, (tries, 1)) / freedom)
        points = self.peak.point + scores @ axes
        weights = Likelihood(self.data, 100).at(self.family, points)
        weights += (freedom + size) / 2 * np.log1p((scores**2).sum(axis=1) / freedom)
        # Where the likelihood levels off, the tails would otherwise take all the weight.
        weights[np.abs(points - self.peak.point).max(axis=1) > 6] = -np.inf
        weights = np.exp(weights - weights.max())
        return self.family.at(points[random.choice(tries, count, p=weights / weights.sum())])


def from_logs(logs: Floats, estimate: Any) -> Floats:
    with np.errstate(over="ignore"):
        values = np.exp(logs)
    return np.where(values / OPEN > estimate, np.inf, np.where(values < estimate / OPEN, 0, values))
