"""Widens or narrows ranges until they would have held 90% of the fleet's past outcomes.

A variance V about a mean m becomes scale × V + (drift × m)². Forecasts of like size are judged together, by the
non-randomised probability integral transform for counts (Czado, Gneiting and Held, 2009).
"""

import numpy as np

from analytics.methods.demand.counts import CONFIDENCE, count_cdf
from fleet.common.arrays import Floats

__all__ = ["calibrated", "choose_steps", "shares_held"]

# From the narrowest to the widest. One of them leaves the variance as it is.
SCALES = np.array([0.5, 0.65, 0.8, 1, 1.15, 1.3, 1.5, 1.7, 2, 2.3, 2.7, 3.2, 4, 5, 6.5, 8])
DRIFTS = np.array([0, 0, 0, 0, 0.03, 0.06, 0.09, 0.12, 0.15, 0.18, 0.22, 0.26, 0.3, 0.35, 0.4, 0.5])
UNCHANGED = 3
# The yearly removals at the middle of each class of size.
SIZES = np.array([1.5, 6, 24, 96])
# Ranges are left alone while what they held is within this many standard errors of 90%. Narrowing needs more.
ERRORS_TO_WIDEN = 1
ERRORS_TO_NARROW = 2


def _memberships(yearly: Floats) -> Floats:
    """Forecasts by classes. Each is shared between its two nearest, so that no range jumps as a forecast grows."""
    logs = np.log(np.maximum(yearly, 1e-9))
    return np.stack([np.interp(logs, np.log(SIZES), row) for row in np.eye(len(SIZES))], -1)


def shares_held(mean: Floats, variance: Floats, outcome: Floats) -> Floats:
    """Forecasts by steps: the share of each outcome's probability that lies between the 5% and 95% points."""
    mean = mean[:, None]
    variances = SCALES * variance[:, None] + (DRIFTS * mean) ** 2
    below = count_cdf(outcome[:, None] - 1, mean, variances)
    up_to = count_cdf(outcome[:, None], mean, variances)
    tail = (1 - CONFIDENCE) / 2
    inside = np.clip(up_to, tail, 1 - tail) - np.clip(below, tail, 1 - tail)
    return inside / np.maximum(up_to - below, 1e-12)


def choose_steps(held: Floats, yearly: Floats, worth: Floats) -> Floats:
    """For each class of size, the step whose ranges held 90%.

    Args:
        held: From `shares_held`.
        yearly: The size of each forecast, in removals a year.
        worth: How much of an independent check each is.
    """
    steps = []
    for weights in (_memberships(yearly) * worth[:, None]).T:
        checks = max(weights.sum(), 1e-12)
        shares = weights @ held / checks
        errors = (shares[UNCHANGED] - CONFIDENCE) / np.sqrt(CONFIDENCE * (1 - CONFIDENCE) / checks)
        if -ERRORS_TO_WIDEN <= errors <= ERRORS_TO_NARROW:
            steps.append(UNCHANGED)
        else:
            # Outcomes that no step can hold are no reason to take the widest.
            steps.append(int(np.argmax(shares >= min(CONFIDENCE, shares.max() - 0.005))))
    return np.array(steps)


def calibrated(steps: Floats, yearly: Floats) -> tuple[Floats, Floats]:
    """The scale and the drift for forecasts of these sizes."""
    memberships = _memberships(yearly)
    return memberships @ SCALES[steps.astype(int)], memberships @ DRIFTS[steps.astype(int)]
