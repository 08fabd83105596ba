"""What a history holds besides wear: dropouts, and a healthy stretch. Values here rise with wear."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import linalg, ndimage

from fleet.common.arrays import Floats

# Ages in rising order, and the reading at each.
Readings = tuple[Floats, Floats]

FEWEST_TO_JUDGE = 8


def jitter(values: Floats) -> float:
    """A robust standard deviation of the step from one reading to the next."""
    steps = np.diff(values)
    return 1.4826 * float(np.median(np.abs(steps - np.median(steps)))) if len(steps) > 2 else 0.0


def dropouts(values: Floats) -> NDArray[np.bool_]:
    """Sudden falls to well below the unit's state when new, as when the machine or its sensor is off."""
    if len(values) < FEWEST_TO_JUDGE or not (noise := jitter(values)):
        return np.zeros(len(values), dtype=bool)
    before = np.median(sliding_window_view(np.r_[np.full(7, values[0]), values[:-1]], 7), 1)
    return (before - values > 10 * noise) & (values < np.minimum.accumulate(before) - 5 * noise)


def onset(values: Floats, failure: float, highest_healthy: float = np.inf) -> int:
    """The last reading at the unit's healthy level. It is the last of all where wear has not begun."""
    early = values[: max(3, len(values) // 10)]
    healthy = min(float(np.median(early)), highest_healthy)
    smooth = ndimage.median_filter(values, 5, mode="nearest")
    within = np.flatnonzero(smooth <= healthy + max(3 * jitter(early), 0.03 * (failure - healthy)))
    return int(within[-1]) if len(within) else 0


def starts_healthy(histories: list[Readings], failure: float) -> bool:
    """Whether most units that have worn far stayed level for a good part of their life first."""
    votes = []
    for ages, values in histories:
        rise = values.max() - values[0]
        if len(values) >= FEWEST_TO_JUDGE and rise > 0.3 * (failure - values[0]):
            last = onset(values, failure)
            wander = np.ptp(ndimage.median_filter(values, 5, mode="nearest")[: last + 1])
            long = last >= 4 and ages[last] - ages[0] > 0.25 * (ages[-1] - ages[0])
            votes.append(long and wander < 0.15 * rise)
    return bool(votes) and 2 * sum(votes) > len(votes)


@dataclass(frozen=True)
class Steps:
    """The steps between successive readings of many units, end to end."""

    unit: Any
    gap: Floats
    change: Floats

    @classmethod
    def of(cls, histories: list[Readings]) -> "Steps":
        unit = np.repeat(np.arange(len(histories)), [len(ages) - 1 for ages, _ in histories])
        return cls(unit, *(np.concatenate([np.diff(history[k]) for history in histories]) for k in (0, 1)))

    def whitened(self, noise: float, error: float) -> tuple[Floats, Floats, Floats]:
        """Gaps and changes, scaled so that the changes are independent with unit variance; and each one's scale.

        A reading's error enters the steps on both sides of it, so their covariance is tridiagonal.
        """
        bands = np.array([noise * self.gap + 2 * error, np.r_[-error * (np.diff(self.unit) == 0), 0]])
        factor = linalg.cholesky_banded(bands, lower=True, check_finite=False)
        gap, change = linalg.lapack.dtbtrs(factor, np.c_[self.gap, self.change], uplo="L")[0].T
        return gap, change, factor[0]
