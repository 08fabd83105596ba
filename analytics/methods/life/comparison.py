"""Which distribution, whether it fits, and how failure modes and groups differ."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from analytics.methods.life.data import LifeData, NoEstimate
from analytics.methods.life.distributions import LifeDistribution, Weibull
from analytics.methods.life.estimate import LifeFit
from analytics.methods.life.families import LABELS
from analytics.methods.life.fitting import fit_data
from analytics.methods.life.likelihood import Likelihood

__all__ = ["Ranking", "compare_groups", "fit_subgroup", "lack_of_fit", "mode_alone", "rank"]

# The lead in AICc at which the evidence against the two-parameter Weibull is clear.
CLEAR_LEAD = 10.0
# A mode or group with fewer failures gets no shape of its own.
OWN_SHAPE = 3
# Of the test for lack of fit.
FAILURES_A_BAND = 5
FEWEST_BANDS = 3
MOST_BANDS = 8
EM_ROUNDS = 60
# Small samples overstate a group's deviance by about this much, over its number of failures.
BARTLETT_EXCESS = 1.2


@dataclass(frozen=True)
class Ranking:
    """The distributions compared by `rank`.

    Attributes:
        fits: By name, in order of AICc, the best first.
        reasons: Why each of the others has no estimate.
    """

    fits: dict[str, LifeFit]
    reasons: dict[str, str]

    def lead(self, name: str) -> float:
        """How much lower this distribution's AICc is than the two-parameter Weibull's. Zero if unknown."""
        known = name in self.fits and "weibull" in self.fits and np.isfinite(self.fits["weibull"].aicc)
        return self.fits["weibull"].aicc - self.fits[name].aicc if known else 0.0

    @property
    def choice(self) -> str:
        """The best distribution if its lead is clear, and otherwise the Weibull."""
        best = next(iter(self.fits), "weibull")
        return best if self.lead(best) >= CLEAR_LEAD else "weibull"


def rank(data: LifeData, seed: int = 0, progress: Callable[[float], None] = lambda share: None) -> Ranking:
    """Fit every distribution, and order them by AICc (Hurvich and Tsai, 1989).

    Args:
        data: The lives.
        seed: Of the mixture's search.
        progress: Is called with the share that is done.

    Returns:
        The fits, and the reasons why any are missing.
    """
    fits = {}
    reasons = {}
    for index, name in enumerate(LABELS):
        progress(index / len(LABELS))
        try:
            fits[name] = fit_data(data, name, seed=seed)
        except NoEstimate as reason:
            reasons[name] = str(reason)
    return Ranking(dict(sorted(fits.items(), key=lambda item: item[1].aicc)), reasons)


def lack_of_fit(fit: LifeFit) -> float | None:
    """Test a fit against the same hazard scaled freely in each of a few bands of age, by the likelihood ratio.

    The test errs on the side of the fit, whose own parameters take up some of the freedom.

    Args:
        fit: Of any distribution.

    Returns:
        The p-value, or None with fewer than 15 failures or too few distinct ages.
    """
    return lack_of_fit_to(fit.data, fit.distribution)


def lack_of_fit_to(data: LifeData, life: LifeDistribution) -> float | None:
    """`lack_of_fit`, for any distribution that was fitted to these lives."""
    rows = data.failure_rows
    bands = min(int(data.failures // FAILURES_A_BAND), MOST_BANDS)
    if bands < FEWEST_BANDS:
        return None
    order = rows[np.argsort(data.time[rows])]
    cuts = np.searchsorted(np.cumsum(data.count[order]), data.failures * np.arange(1, bands) / bands)
    edges = np.setdiff1d(data.time[order[cuts]], [data.time.max()])
    hazard = life.cumulative_hazard
    at_edges = np.concatenate([[0], hazard(edges), [np.inf]])

    def by_band(start: NDArray, stop: NDArray) -> NDArray:
        low, high = hazard(start)[:, None], hazard(stop)[:, None]
        return np.maximum(np.minimum(high, at_edges[1:]) - np.maximum(low, at_edges[:-1]), 0)

    exact = data.failed & ~data.within
    count = data.count[data.within]
    observed = np.bincount(np.searchsorted(edges, data.time[exact]), data.count[exact], len(edges) + 1)
    expected = data.count @ by_band(data.entry, data.survived)
    interval_hazards = by_band(data.lower[data.within], data.time[data.within])
    exposure = np.maximum(expected + count @ interval_hazards, 1e-300)
    factors = np.ones(len(observed))
    # Expectation-maximisation, of which one round is exact when every failure's age is known.
    for _ in range(EM_ROUNDS if data.has_intervals else 1):
        factors = (
            observed + factors * ((count / -np.expm1(-interval_hazards @ factors)) @ interval_hazards)
        ) / exposure
    log_ratio = special.xlogy(observed, factors).sum() - expected @ (factors - 1)
    log_ratio += count @ np.log(np.expm1(-interval_hazards @ factors) / np.expm1(-interval_hazards.sum(axis=1)))
    if not len(edges) or not np.isfinite(log_ratio):
        return None
    return float(special.chdtrc(len(edges), max(2 * log_ratio, 0)))


def mode_alone(data: LifeData, own: NDArray[np.bool_]) -> LifeData:
    """The lives as evidence about one of several independent failure modes (Nelson, 1982).

    Args:
        data: The lives, with failures by any mode.
        own: True for the rows that failed by this mode.

    Returns:
        The same lives, with every other failure suspended at the last age at which it is known to have worked.
    """
    own = own & data.failed
    time = np.where(own, data.time, data.survived)
    lower = np.where(own, data.lower, np.nan)
    return LifeData.of(time, own, data.count, data.entry, lower)


def fit_subgroup(data: LifeData, shape: float) -> LifeFit | None:
    """The Weibull of one failure mode or one group.

    Args:
        data: Its lives.
        shape: Is borrowed, by Weibayes, if it has too few failures for a shape of its own.

    Returns:
        The fit, or None if there is none even so.
    """
    if data.failures >= OWN_SHAPE:
        with suppress(NoEstimate):
            return fit_data(data)
    with suppress(NoEstimate):
        return fit_data(data, shape=shape)
    return None


def compare_groups(groups: list[LifeData], together: LifeFit) -> tuple[list[LifeFit | None], float]:
    """Test whether groups share one Weibull, by the likelihood ratio (Nelson, 1982).

    The deviance 2·Σ (ln L of a group's own fit − ln L of the shared fit) is referred to χ².

    Args:
        groups: Each group's lives.
        together: The Weibull fit to all of them.

    Returns:
        Each group's fit, which borrows the shared shape if it has few failures, and the p-value.
    """
    pooled: Weibull = together.distribution
    fits = [fit_subgroup(group, float(pooled.shape)) for group in groups]
    deviance = 0.0
    freedom = 0
    for group, fit in zip(groups, fits, strict=True):
        # With no failure, or no survivor, a group's likelihood can be brought as near to one as is wished.
        log_ratio = (fit.log_likelihood if fit else 0) - Likelihood(group).of(pooled)
        size = len(fit.peak.point) if fit else 1
        # Small samples overstate the deviance, roughly by this Bartlett factor.
        deviance += 2 * log_ratio / (1 + (size - 1) * BARTLETT_EXCESS / max(group.failures, 1))
        freedom += size
    freedom = max(freedom - 2, len(groups) - 1)
    return fits, float(special.chdtrc(freedom, max(deviance, 0)))
