"""Extending a hard time. The records say nothing of ages past it, so a sample of units must fly on first."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from analytics.methods.kaplan_meier import product_limit, total_below
from analytics.methods.life import LifeData
from analytics.methods.life.empirical import risk_table
from fleet.common.arrays import Floats
from planning.solvers.interval import AgeReplacement

__all__ = ["Experience", "break_even", "greatest_share", "sample_size", "units_without_failure"]

# One-sided.
CONFIDENCE = 0.95
# A trial is not planned if it needs more than this many times the units of one that expects no failure.
MOST_MULTIPLE = 10
LARGEST_SAMPLE = 10_000


def break_even(policy: AgeReplacement, today: float, longer: Any) -> Any:
    """The share of units failing in an extension at which it costs the same as today's interval.

    A unit that flies on for Δ saves c·Δ, at today's cost rate c. One that fails costs Cf − Cp more, and flies half as
    far on average. So the share is c·Δ / (Cf − Cp + c·Δ/2). It uses the life only up to today's interval.

    Args:
        policy: The life and the costs.
        today: The present interval.
        longer: The extended interval, or an array of them.

    Returns:
        The share, of the units that reach today's interval. It is one if even that would pay.
    """
    saved = policy.cost_rate(today) * (longer - today)
    premium = max(policy.corrective_cost - policy.preventive_cost, 0)
    return np.minimum(saved / (premium + saved / 2), 1)


def greatest_share(failures: Any, units: Any) -> Any:
    """The upper 95% bound on the share that fail, from the failures among some units (Clopper and Pearson, 1934).

    With no failure it is 1 − 0.05^(1/n): 5% for 59 units.
    """
    survivors = np.asarray(units - failures, dtype=float)
    return np.where(survivors > 0, special.betaincinv(failures + 1, np.maximum(survivors, 1e-9), CONFIDENCE), 1)[()]


def units_without_failure(share: Any) -> Any:
    """The fewest units that show, if none fails, that the share failing is under this one."""
    with np.errstate(divide="ignore"):
        return np.floor(np.log1p(-CONFIDENCE) / np.log1p(-share)) + 1


@dataclass(frozen=True)
class Experience:
    """What the records show of flying past an age, with no model. Each array has an item for each longer age.

    Attributes:
        share: Of the units that passed the age, the share that failed by the longer one (Kaplan and Meier, 1958).
        units: The number of units, all flown to the longer age, that would say as much (Peto and others, 1977).
    """

    share: Floats
    units: Floats

    @classmethod
    def of(cls, data: LifeData, today: float, longer: Floats) -> "Experience":
        """Of these lives, between `today` and each of the `longer` ages."""
        data = data.at_midpoints()
        ages, failures, at_risk = risk_table(data.rows(data.time > today))
        surviving = np.r_[1, product_limit(failures / at_risk)][np.searchsorted(ages, longer, side="right")]
        reached = total_below(data.entry, data.count, longer) - total_below(data.time, data.count, longer)
        return cls(1 - surviving, reached / np.maximum(surviving, 1e-9))

    @property
    def greatest_share(self) -> Floats:
        """The upper bound on `share`."""
        return greatest_share(self.share * self.units, self.units)


def sample_size(limit: float, expected: float, seen_units: float = 0, seen_share: float = 0) -> int | None:
    """How many more units must fly an extension, to show that the share failing in it is under a limit.

    Args:
        limit: The break-even share.
        expected: The share that is expected to fail. The sample allows for the whole failures that this implies.
        seen_units: The units that have flown it already.
        seen_share: The share of those that failed.

    Returns:
        The number, or None if the share is too near the limit for any trial of a sensible size to show it.
    """
    more = np.arange(1, min(MOST_MULTIPLE * units_without_failure(limit), LARGEST_SAMPLE) + 1)
    shown = greatest_share(seen_units * seen_share + np.floor(expected * more), seen_units + more) < limit
    return int(more[shown.argmax()]) if shown.any() else None
