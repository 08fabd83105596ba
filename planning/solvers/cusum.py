"""The cumulative sum test of Page (1954), for Poisson counts (Lucas, 1985). It forgets what lies before a change."""

from typing import NamedTuple

import numpy as np

from fleet.common.arrays import Floats

__all__ = ["Shift", "poisson_cusum"]

# The log-likelihood ratio at which it signals. From any one start, luck reaches it at most once in 200.
THRESHOLD = np.log(200)


class Shift(NamedTuple):
    """What the test says after each step.

    Attributes:
        signals: Whether the counts have shifted.
        began: The step with which that shift most likely began.
    """

    signals: np.ndarray
    began: np.ndarray


def poisson_cusum(observed: Floats, expected: Floats, factor: float) -> Shift:
    """Test whether counts have shifted to a multiple of what is expected.

    Args:
        observed: The count in each step.
        expected: Its mean if nothing has changed.
        factor: The multiple that is looked for, above or below one.
    """
    log_ratio = np.r_[0, np.cumsum(observed * np.log(factor) - (factor - 1) * expected)]
    lowest = np.minimum.accumulate(log_ratio)
    began = np.maximum.accumulate(np.where(log_ratio == lowest, np.arange(len(log_ratio)), 0))
    return Shift((log_ratio - lowest >= THRESHOLD)[1:], began[1:])
