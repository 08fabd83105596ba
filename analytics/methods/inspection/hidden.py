"""A function whose failure stays hidden until it is checked (Rausand and Høyland, 2004, chapter 10)."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from analytics.methods.inspection.sample import Inspections, share_bound

CONFIDENCE = 0.95
# Checks at one interval cannot tell wear-out from chance. So an interval must also hold for a Weibull life of this
# shape, which is the steep end of early wear-out (Abernethy, 2006, chapter 2).
WEAR_OUT_SHAPE = 4
# No record shows how often a check misses a failure, so an unknown detection may be as low as this. It is held to a
# lower confidence, since two full margins on top of each other would forbid most sound extensions.
DOUBTED_DETECTION = 0.8
PROBABLY = 0.75
MOST_NEEDED = 1_000_000


def unavailability(interval: float, mtbf: float, detection: float = 1) -> float:
    """The share of the time that the function is failed. `detection` is the chance that a check finds it so.

    It works for `mtbf` on average, fails within one of 1/(1 - exp(-T/m)) intervals, and is then missed (1 - d)/d times.
    """
    if mtbf == math.inf:
        return 0.0
    if mtbf == 0:
        return 1.0
    ratio = interval / mtbf
    intervals_in_a_cycle = -1 / math.expm1(-ratio) + (1 - detection) / detection
    return 1 - 1 / (ratio * intervals_in_a_cycle)


@lru_cache(maxsize=64)
def _longest_ratio(availability: float, detection: float) -> float:
    from scipy.optimize import brentq

    most = 1 - availability
    ratio = brentq(
        lambda ratio: unavailability(ratio, 1, detection) - most, most * detection / 2, 2 / availability, xtol=1e-15
    )
    return float(ratio)


def longest_interval(mtbf: float, availability: float, detection: float = 1) -> float:
    return mtbf * _longest_ratio(availability, detection)


@dataclass(frozen=True)
class HiddenFailures:
    """Each check tells only whether the function failed since the last. A finding counts as a failure."""

    checks: Inspections

    def _scale(self, share: float, shape: float = 1) -> float:
        """The Weibull scale at which this share of the checks would find it failed.

        With unequal times the count is less spread than a binomial one, so bounds from it hold (Hoeffding, 1956).
        """
        if not 0 < share < 1:
            return math.inf if share <= 0 else 0.0
        longest = self.checks.time.max()
        ages = (self.checks.time / longest) ** shape
        weights = self.checks.count / self.checks.total
        rate = -math.log1p(-share) / float(weights @ ages)
        # The share is concave in the rate and this start is below the root, so Newton's steps rise to it.
        for _ in range(100):
            surviving = weights * np.exp(-rate * ages)
            step = (share - 1 + surviving.sum()) / (surviving @ ages)
            rate += step
            if step < 1e-9 * rate:
                break
        return float(longest / rate ** (1 / shape))

    @property
    def mtbf(self) -> float:
        return self._scale(self.checks.found / self.checks.total)

    def scale_bound(self, confidence: float = CONFIDENCE, shape: float = 1) -> float:
        """A lower bound, which with the shape 1 is on the MTBF. A confidence below 0.5 gives an upper bound."""
        return self._scale(share_bound(self.checks.found, self.checks.total, confidence), shape)

    def allowed(self, availability: float, detection: float | None = 1) -> float:
        """The longest interval that keeps the availability at 95% confidence, by chance failures and by wear-out.

        A `detection` of None is unknown. The interval then probably holds with `DOUBTED_DETECTION` too.
        """
        by_chance = longest_interval(self.scale_bound(), availability, detection or 1)
        if detection is None:
            by_chance = min(by_chance, longest_interval(self.scale_bound(PROBABLY), availability, DOUBTED_DETECTION))
        # The mean of a Weibull F over an interval is at most (T/scale)^shape / (shape + 1).
        share_of_scale = ((1 - availability) * (WEAR_OUT_SHAPE + 1)) ** (1 / WEAR_OUT_SHAPE)
        return min(by_chance, share_of_scale * self.scale_bound(shape=WEAR_OUT_SHAPE))

    def clean_needed(
        self, interval: float, each: float, availability: float, detection: float | None = 1
    ) -> int | None:
        """How many more clean checks, after `each` of running, would allow that interval. None if over a million."""

        def suffices(count: int) -> bool:
            return HiddenFailures(self.checks.with_clean(count, each)).allowed(availability, detection) >= interval

        too_few, enough = -1, 0
        while not suffices(enough):
            too_few, enough = enough, max(4 * enough, 64)
            if too_few > MOST_NEEDED:
                return None
        while enough - too_few > 1:
            middle = (too_few + enough) // 2
            too_few, enough = (too_few, middle) if suffices(middle) else (middle, enough)
        return enough
