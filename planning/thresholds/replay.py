"""Checks a threshold's claim against what it would have done in the part's own history."""

from typing import TypedDict

import numpy as np
from scipy import special

from planning.thresholds.inputs import SignalHistories, histories_in

# The replay contradicts the model if chance would give so many failures this seldom.
CHANCE = 0.02
FEWEST_ENDED = 10


class ThresholdReplay(TypedDict):
    """Each life ends at its first reading past the threshold, at the age limit, or as it really did."""

    lives: int
    usage: float
    failures: int
    # What the model expects in that much usage, under the same rule and up to the ages that were seen.
    expected_failures: float
    agrees: bool


def oldest_age(fleet: SignalHistories) -> float:
    """Beyond this the history cannot speak."""
    return float(np.quantile(fleet["end_age"], 0.98))


def can_replay(fleet: SignalHistories) -> bool:
    return "installed" in fleet and int((~fleet["installed"]).sum()) >= FEWEST_ENDED


def replay(fleet: SignalHistories, reading: float, sign: int, limit: float, failure_rate: float) -> ThresholdReplay:
    """`failure_rate` is the model's, for each unit of usage."""
    usage = 0.0
    failures = 0
    for (ages, values), end_age, failed in zip(histories_in(fleet), fleet["end_age"], fleet["failed"], strict=True):
        # A reading that was taken at the failure itself gave no warning.
        warnings = ages[(sign * values >= sign * reading) & (ages < end_age)]
        planned = min([limit, *warnings[:1]])
        usage += min(planned, end_age)
        failures += bool(failed and end_age <= planned)
    expected = failure_rate * usage
    # One failure more than expected is allowed, since the model's own figure is an estimate.
    agrees = failures <= expected + 1 or special.gammainc(failures, expected + 1) >= CHANCE
    return ThresholdReplay(
        lives=len(fleet["failed"]), usage=usage, failures=failures, expected_failures=expected, agrees=bool(agrees)
    )
