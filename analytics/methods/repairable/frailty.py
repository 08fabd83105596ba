"""Units that differ from one another. A unit that is always worse looks like one whose repairs leave it older.

Each unit's hazard is multiplied by a gamma frailty with mean one and variance θ (Lawless, 1987). With n events and a
cumulative hazard Λ, a unit's likelihood is Π h × θⁿ·Γ(n + 1/θ) / (Γ(1/θ)·(1 + θΛ)^(n + 1/θ)).
"""

from functools import cached_property

import numpy as np
from scipy import special

from analytics.methods.life import NoEstimate, Weibull
from analytics.methods.life.bounds import normal_score
from analytics.methods.life.families import Family
from analytics.methods.life.weibull import fit_weibull
from analytics.methods.newton import Optimum, finite_differences, newton_maximise
from analytics.methods.repairable.renewal import Profile, Renewal
from analytics.methods.repairable.spells import Spells
from fleet.common.arrays import Floats, Rows

__all__ = ["fit_with_frailty", "frailty_p_value"]

FEWEST_UNITS = 5
MOST_STEPS = 30
FIRST_VARIANCE = 0.3


class FrailtyProfile(Profile):
    """The profile log-likelihood of q, over the Weibull and the variance of the frailty."""

    def __init__(self, spells: Spells, kijima: int) -> None:
        super().__init__(spells, kijima)
        # For each q at which the variance is above zero. Its log follows the Weibull's two coordinates.
        self.peaks: dict[float, tuple[Family, Optimum]] = {}

    @cached_property
    def unit(self) -> Rows:
        """Of each row of the lives."""
        return self.spells.unit[self.spells.from_new[0]]

    def __call__(self, q: float) -> float:
        if q not in self.values:
            plain = super().__call__(q)
            if plain > -np.inf and (found := self._maximum(q)) and found[1].value > plain:
                self.peaks[q] = found
                self.values[q] = found[1].value
        return self.values[q]

    def _maximum(self, q: float) -> tuple[Family, Optimum] | None:
        lives = self.spells.as_lives(q, self.kijima)
        try:
            family, plain = fit_weibull(lives, guess=self.last_shape)
        except NoEstimate:
            return None
        events = lives.count * lives.failed
        counts = np.bincount(self.unit, events)
        time = lives.time / family.reference_age
        entry = lives.entry / family.reference_age
        log_ages = np.log(time) @ events
        exposures: dict[float, Rows] = {}

        def exposure(shape: float) -> Rows:
            if shape not in exposures:
                exposures[shape] = np.bincount(self.unit, lives.count * (time**shape - entry**shape))
            return exposures[shape]

        def log_likelihood(points: Floats) -> Floats:
            shape, rate, variance = np.exp(points).T
            hazards = rate[:, None] * np.array([exposure(one) for one in shape.tolist()])
            size = 1 / variance[:, None]
            each_unit = special.gammaln(counts + size) - special.gammaln(size) - counts * np.log(size)
            each_unit -= (counts + size) * np.log1p(hazards / size)
            at_events = lives.failures * np.log(shape * rate / family.reference_age) + (shape - 1) * log_ages
            return at_events + each_unit.sum(axis=1)

        # Unless the likelihood rises from θ = 0, the search would only creep toward it.
        shape, rate = np.exp(plain.point)
        if np.sum((counts - rate * exposure(shape)) ** 2 - counts) <= 0:
            return None
        start = np.r_[plain.point, np.log(FIRST_VARIANCE)]
        peak = newton_maximise(finite_differences(log_likelihood, 3), start, MOST_STEPS)
        return (family, peak) if peak else None

    def bounds_at(self, q: float, confidence: float) -> list[tuple[float, float]]:
        """By the delta method, in logarithms."""
        if q not in self.peaks:
            return super().bounds_at(q, confidence)
        family, peak = self.peaks[q]
        log_shape, log_hazard, _ = peak.point
        shape = np.exp(log_shape)
        logs = np.array([log_shape, np.log(family.reference_age) - log_hazard / shape])
        slopes = np.array([[1, 0, 0], [log_hazard / shape, -1 / shape, 0]])
        margins = normal_score(confidence) * np.sqrt((slopes @ peak.covariance @ slopes.T).diagonal())
        return list(zip(np.exp(logs - margins), np.exp(logs + margins), strict=True))


def fit_with_frailty(plain: Renewal) -> Renewal | None:
    """The same process, for units that differ.

    Args:
        plain: The fit that takes all units to be alike. If its q was given, that is kept.

    Returns:
        The fit, whose `life` is that of a unit with the mean frailty. None with under five units, or if they differ
        no more than chance makes them.
    """
    profile = FrailtyProfile(plain.profile.spells, plain.kijima)
    if len(np.unique(profile.unit)) < FEWEST_UNITS:
        return None
    q = plain.q if plain.q_is_given else profile.best()
    if profile(q) <= plain.log_likelihood or q not in profile.peaks:
        return None
    family, peak = profile.peaks[q]
    life = family.at(peak.point[:2])
    assert isinstance(life, Weibull)
    return Renewal(life, q, plain.kijima, peak.value, plain.q_is_given, profile, float(np.exp(peak.point[2])))


def frailty_p_value(plain: Renewal, frail: Renewal) -> float:
    """Of the likelihood-ratio test that units are alike, halved as θ = 0 is a boundary (Self and Liang, 1987).

    Args:
        plain: The fit without frailty.
        frail: The fit with it.

    Returns:
        The p-value.
    """
    return float(special.chdtrc(1, 2 * (frail.log_likelihood - plain.log_likelihood)) / 2)
