"""An interval as it is really done: at the aircraft's last check before it."""

import math

import numpy as np

from fleet.common.arrays import Floats
from fleet.common.wording import quantity
from planning.intervals.choice import TOLERANCE, rounded_down
from planning.solvers.interval import AgeReplacement

# Each usage between checks, with the share of the units that have it. Zero stands for work that is done when it is due.
CheckGaps = list[tuple[float, float]]
# An interval lies this share beyond the check that it is meant for, so that a little more flying does not miss that.
MARGIN = 0.02
# An interval below this share of the closest checks' spacing is meant for visits of its own.
REACHES_A_CHECK = 0.9


def with_margin(age: float) -> float:
    """Return the interval for the check at this age. Rounding down to three digits takes less than the extra 1%."""
    return (1.01 + MARGIN) * age


def checks_around(gap: float, age: float) -> list[float]:
    """Return the ages at the checks on either side of this one. The first check stands in for none."""
    return [gap * max(whole(age / gap), 1) for whole in (math.floor, math.ceil)]


def _ages_done(gaps: CheckGaps, interval: float) -> Floats:
    """A unit that goes on at a check comes off a whole number of checks later. The few that follow a failure do not."""
    return np.array(
        [gap * math.floor(interval / gap + TOLERANCE) if 0 < gap <= interval else interval for gap, _ in gaps]
    )


def age_done(gaps: CheckGaps | None, interval: float) -> float:
    """Return the mean age at which units come off under this interval."""
    if not gaps or interval == math.inf:
        return interval
    return min(float(_ages_done(gaps, interval) @ [share for _, share in gaps]), interval)


def suited_to_checks(policy: AgeReplacement, gaps: CheckGaps, optimum: float, longest: float) -> float | None:
    """Return the interval that costs least as it would be done, of those that reach a check on either side of the best.

    It is None if the checks are too far apart to have a say, or none comes by the `longest` that is allowed.
    """
    spacings = [gap for gap, _ in gaps if gap and optimum >= REACHES_A_CHECK * gap]
    checks = {age for gap in spacings for age in checks_around(gap, optimum)}
    intervals = sorted(min(rounded_down(with_margin(age)), longest) for age in checks if age <= longest)
    shares = [share for _, share in gaps]

    def cost_rate(interval: float) -> float:
        """A check that the interval reaches without the margin is taken as missed."""
        return float(policy.cost_rate(_ages_done(gaps, interval / (1 + MARGIN))) @ shares)

    return min(intervals, key=cost_rate, default=None)


def note_on_checks(gaps: CheckGaps, today: float | None, unit: str) -> str:
    spacings = [gap for gap, _ in gaps if gap]
    apart = " to ".join(dict.fromkeys(quantity(gap, unit, 3) for gap in (min(spacings), max(spacings))))
    note = f"Checks are {apart} apart, so an interval is priced as if done at the last check before it."
    if today and (done := age_done(gaps, today)) < (1 - 2 * MARGIN) * today:
        return f"{note} Today's {quantity(today, unit)} is done at about {quantity(done, unit, 3)}."
    return note
