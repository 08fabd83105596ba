"""Which distribution, whether it fits, and how failure modes and groups differ."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from analytics.methods.life.data import LifeData, NoEstimate
from analytics.methods.life.distributions import Weibull
from analytics.methods.life.estimate import LifeFit
from analytics.methods.life.families import LABELS
from analytics.methods.life.fitting import fit_data
from analytics.methods.life.likelihood import Likelihood

# The lead in AICc at which the evidence against the two-parameter Weibull is clear.
CLEAR_LEAD = 10.0
# A mode or group with fewer failures gets no shape of its own.
OWN_SHAPE = 3


@dataclass(frozen=True)
class Ranking:
    """`fits` are in order of AICc, the best first. `reasons` say why the others have no estimate."""

    fits: dict[str, LifeFit]
    reasons: dict[str, str]

    def lead(self, name: str) -> float:
        """In AICc over the two-parameter Weibull."""
        known = name in self.fits and "weibull" in self.fits and np.isfinite(self.fits["weibull"].aicc)
        return self.fits["weibull"].aicc - self.fits[name].aicc if known else 0.0

    @property
    def choice(self) -> str:
        best = next(iter(self.fits), "weibull")
        return best if self.lead(best) >= CLEAR_LEAD else "weibull"


def rank(data: LifeData, seed: int = 0, progress: Callable[[float], None] = lambda share: None) -> Ranking:
    fits, reasons = {}, {}
    for index, name in enumerate(LABELS):
        progress(index / len(LABELS))
        try:
            fits[name] = fit_data(data, name, seed=seed)
        except NoEstimate as reason:
            reasons[name] = str(reason)
    return Ranking(dict(sorted(fits.items(), key=lambda item: item[1].aicc)), reasons)


def lack_of_fit(fit: LifeFit) -> float | None:
    """The p-value of letting the fitted hazard be scaled freely in each of a few bands of age.

    It errs on the side of the fit, whose own parameters take up some of the freedom. None with too few failures.
    """
    data, rows = fit.data, fit.data.failure_rows
    if (bands := min(int(data.failures // 5), 8)) < 3:
        return None
    order = rows[np.argsort(data.time[rows])]
    cuts = np.searchsorted(np.cumsum(data.count[order]), data.failures * np.arange(1, bands) / bands)
    edges = np.setdiff1d(data.time[order[cuts]], [data.time.max()])
    hazard = fit.distribution.cumulative_hazard
    at_edges = np.concatenate([[0], hazard(edges), [np.inf]])

    def by_band(start: NDArray, stop: NDArray) -> NDArray:
        low, high = hazard(start)[:, None], hazard(stop)[:, None]
        return np.maximum(np.minimum(high, at_edges[1:]) - np.maximum(low, at_edges[:-1]), 0)

    exact, count = data.failed & ~data.within, data.count[data.within]
    seen = np.bincount(np.searchsorted(edges, data.time[exact]), data.count[exact], len(edges) + 1)
    expected = data.count @ by_band(data.entry, data.survived)
    spans = by_band(data.lower[data.within], data.time[data.within])
    exposure, factors = np.maximum(expected + count @ spans, 1e-300), np.ones(len(seen))
    # Expectation-maximisation, of which one round is exact when every failure's age is known.
    for _ in range(60 if data.has_intervals else 1):
        factors = (seen + factors * ((count / -np.expm1(-spans @ factors)) @ spans)) / exposure
    gain = special.xlogy(seen, factors).sum() - expected @ (factors - 1)
    gain += count @ np.log(np.expm1(-spans @ factors) / np.expm1(-spans.sum(axis=1)))
    return float(special.chdtrc(len(edges), max(2 * gain, 0))) if len(edges) and np.isfinite(gain) else None


def mode_alone(data: LifeData, own: NDArray[np.bool_]) -> LifeData:
    """A unit that failed by another mode is suspended at the last age at which it is known to have worked."""
    own = own & data.failed
    time, lower = np.where(own, data.time, data.survived), np.where(own, data.lower, np.nan)
    return LifeData.of(time, own, data.count, data.entry, lower)


def fit_part(data: LifeData, shape: float) -> LifeFit | None:
    """The Weibull of a mode or a group. It borrows `shape` if it has too few failures for its own."""
    for known in (None, shape) if data.failures >= OWN_SHAPE else (shape,):
        with suppress(NoEstimate):
            return fit_data(data, shape=known)
    return None


def compare_groups(groups: list[LifeData], together: LifeFit) -> tuple[list[LifeFit | None], float]:
    """Each group's Weibull, and the p-value of a likelihood-ratio test that they are all the one `together`."""
    pooled: Weibull = together.distribution
    fits = [fit_part(group, float(pooled.shape)) for group in groups]
    deviance, freedom = 0.0, 0
    for group, fit in zip(groups, fits, strict=True):
        # With no failure, or no survivor, a group's likelihood can be brought as near to one as is wished.
        gain = (fit.log_likelihood if fit else 0) - Likelihood(group).of(pooled)
        size = len(fit.peak.point) if fit else 1
        # Small samples overstate the deviance, roughly by this Bartlett factor.
        deviance += 2 * gain / (1 + (size - 1) * 1.2 / max(group.failures, 1))
        freedom += size
    freedom = max(freedom - 2, len(groups) - 1)
    return fits, float(special.chdtrc(freedom, max(deviance, 0)))
