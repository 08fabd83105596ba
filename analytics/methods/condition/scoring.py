"""Whether a model's bounds are holding in service, while most of the units that it has predicted still fly."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betainc

from analytics.methods.condition.calibration import CONFIDENCE
from fleet.common.arrays import Floats

# How far the bounds' coverage may fall short of their confidence before it matters.
COVERAGE_TOLERANCE = 0.07
# The score is looked at after every reading, so one look must seldom cry wolf.
SIGNIFICANCE = 0.005


def score_life(predictions: Floats, end_age: float, failed: bool, cap: float | None) -> tuple[float, float]:
    """The shares of a life's predictions that have been put to the test, and that have missed.

    `predictions` has the columns age, lower bound and upper bound. Scoring only ended lives would blame a sound model,
    because the shortest end first. So a unit that has not failed counts too, for as much as it has tested.
    """
    ages, lower, upper = predictions.T
    seen = np.clip(end_age - ages, 0, cap or np.inf)
    outlived = seen > upper
    if failed:
        return 1.0, float(np.mean(outlived | (seen < lower)))
    # Each bound is half of the test. The upper one is passed only by failing, or by reaching the cap.
    of_lower = np.minimum(seen / np.maximum(lower, 1e-12), 1)
    settled = outlived | (seen >= (cap or np.inf))
    return float(np.mean(np.where(settled, 1, of_lower / 2))), float(np.mean(outlived))


@dataclass(frozen=True)
class Score:
    """Sums of `score_life` over lives, so that a life counts once however many readings it has."""

    tested: float
    missed: float

    @property
    def held(self) -> float | None:
        """None until a life's worth of predictions has been tested."""
        return 1 - self.missed / self.tested if self.tested >= 1 else None

    @property
    def fails(self) -> bool:
        """By a one-sided binomial test, whose tail is the incomplete beta function and so takes fractional counts."""
        if self.held is None or self.held >= CONFIDENCE - COVERAGE_TOLERANCE:
            return False
        return bool(betainc(self.missed, self.tested - self.missed + 1, 1 - CONFIDENCE) < SIGNIFICANCE)
