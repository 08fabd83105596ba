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
from analytics.methods.life.weibull import posterior_draws
from analytics.methods.newton import Optimum
from fleet.common.arrays import Floats

__all__ = ["LifeFit"]

# With this many failures the likelihood is so nearly normal that the dearer methods change nothing.
MANY_FAILURES = 2000
POOLED_ROWS = 600
# A bound this many times the estimate is no bound.
OPEN = 1e12
# Of draws by importance resampling. The limit is on each coordinate's distance from the maximum.
FEWEST_PROPOSALS = 1000
PROPOSAL_FREEDOM = 4
PROPOSAL_LIMIT = 6
PROPOSAL_ROWS = 100


def _unbounded_parameters(life: LifeDistribution) -> Floats:
    """The parameters side by side, each on a scale without ends."""
    links = {"share": special.logit, "location": np.asarray}
    return np.concatenate([links.get(name, np.log)(value) for name, value in life.parameters.items()], axis=-1)


@dataclass(frozen=True)
class LifeFit:
    """A fitted life distribution, as `fit` returns it.

    Bounds and draws come from the likelihood round its maximum, whatever the estimator. A `confidence` is two-sided,
    such as 0.9. A `method` of bounds is "fisher", for the normal approximation, or "likelihood", for likelihood-ratio
    bounds, which hold better with few failures (Meeker and Escobar, 1998).

    Attributes:
        distribution: The estimate, a `LifeDistribution`.
        log_likelihood: Of the estimate.
        family: The coordinates in which it was fitted.
        peak: The likelihood's maximum, in those coordinates.
        data: The lives.
        search: The history of the cross-entropy search, if there was one.
        regions: The likelihood-ratio regions worked out so far, by confidence.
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
        """The estimates by name, such as "shape" and "scale"."""
        return {name: float(value) for name, value in self.distribution.parameters.items()}

    @cached_property
    def standard_errors(self) -> dict[str, float]:
        """Of each parameter, by the delta method."""
        unbounded_errors = bounds.standard_errors(_unbounded_parameters, self.family, self.peak)[1].tolist()
        errors = {}
        for (name, value), error in zip(self.parameters.items(), unbounded_errors, strict=True):
            # The derivative of the parameter with respect to its unbounded form, which is usually its logarithm.
            derivative = {"share": value * (1 - value), "location": 1}.get(name, value)
            errors[name] = error * derivative
        return errors

    @property
    def aicc(self) -> float:
        """2k − 2 ln L + 2k(k + 1)/(n − k − 1), for k parameters and n units (Hurvich and Tsai, 1989)."""
        size = len(self.peak.point)
        freedom = self.data.units - len(self.peak.point) - 1
        return 2 * size - 2 * self.peak.value + 2 * size * (size + 1) / freedom if freedom > 0 else np.inf

    @cached_property
    def pooled_likelihood(self) -> Any:
        """The log-likelihood as a function of points, with long data pooled for speed."""
        return partial(self.data.shared(Likelihood, POOLED_ROWS).at, self.family)

    def extremes(
        self, quantity: bounds.Quantity, confidence: float, method: str, *, refine: bool = True
    ) -> tuple[Floats, Floats]:
        """The lower and upper bounds of any `quantity`. They always include the estimate's own value."""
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
        """The bounds that the likelihood alone gives, whichever estimator was used."""
        if self.family.known_shape and self.family.name == "weibull":
            # Weibayes: the count of failures is Poisson, which gives the usual chi-squared bounds.
            failures = self.data.failures
            tail = (1 - confidence) / 2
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
        """The lower and upper bound of each parameter, by name. An open side is zero or infinite."""
        found = {}
        lows, highs = self.extremes(_unbounded_parameters, confidence, method)
        for (name, value), *ends in zip(self.parameters.items(), lows, highs, strict=True):
            if name == "location":
                low, high = np.clip(ends, 0, self.family.first_failure)
            elif name == "share":
                low, high = special.expit(ends)
            else:
                low, high = _from_logs(np.array(ends), value)
            found[name] = float(low), float(high)
        return found

    def quantile_bounds(self, shares: ArrayLike, confidence: float, method: str = "fisher") -> Floats:
        """A row of low and high for the age by which each of the `shares` has failed: 0.1 for the B10 life."""
        shares = np.atleast_1d(shares)
        ends = self.extremes(lambda life: np.log(life.quantile(shares)), confidence, method)
        return _from_logs(np.array(ends), self.distribution.quantile(shares)).T

    def reliability_bounds(
        self, ages: ArrayLike, confidence: float, method: str = "fisher", *, since: Any = 0.0, refine: bool = True
    ) -> Floats:
        """A row of low and high for the chance of reaching each age, for a unit that works at the age `since`.

        Without `refine`, likelihood-ratio bounds are quicker and a little too narrow, which will do for a chart.
        """
        ages = np.atleast_1d(np.asarray(ages, dtype=float))

        def log_hazard(life: LifeDistribution) -> Floats:
            return np.log(life.cumulative_hazard(ages) - life.cumulative_hazard(since))

        with np.errstate(over="ignore"):
            return np.exp(-np.exp(self.extremes(log_hazard, confidence, method, refine=refine)))[::-1].T

    def draws(self, count: int, seed: int) -> Any:
        """`count` distributions that the data could as well have come from, as one with array parameters."""
        random = np.random.default_rng(seed)
        size = len(self.peak.point)
        axes = np.linalg.cholesky(self.peak.covariance).T
        if self.data.failures > MANY_FAILURES / 10:
            return self.family.at(self.peak.point + random.standard_normal((count, size)) @ axes)
        if self.family.name == "weibull" and size == 2 and not self.data.has_intervals:
            return posterior_draws(self.data, self.peak, count, random)
        # Proposals from Student's t, whose tails are heavy, resampled by their likelihood.
        proposals = max(count, FEWEST_PROPOSALS) * max(size - 1, 1)
        freedom = PROPOSAL_FREEDOM
        scores = random.standard_normal((proposals, size)) / np.sqrt(
            random.chisquare(freedom, (proposals, 1)) / freedom
        )
        points = self.peak.point + scores @ axes
        log_weights = self.data.shared(Likelihood, PROPOSAL_ROWS).at(self.family, points)
        log_weights += (freedom + size) / 2 * np.log1p((scores**2).sum(axis=1) / freedom)
        # Where the likelihood levels off, the tails would otherwise take all the weight.
        log_weights[np.abs(points - self.peak.point).max(axis=1) > PROPOSAL_LIMIT] = -np.inf
        weights = np.exp(log_weights - log_weights.max())
        return self.family.at(points[random.choice(proposals, count, p=weights / weights.sum())])


def _from_logs(logs: Floats, estimate: Any) -> Floats:
    """Bounds from their logarithms. One that is absurdly far from the estimate becomes zero or infinite."""
    with np.errstate(over="ignore"):
        values = np.exp(logs)
    return np.select([values / OPEN > estimate, values < estimate / OPEN], [np.inf, 0], values)
