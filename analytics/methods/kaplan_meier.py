"""The Kaplan–Meier estimate of survival."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol, Self

import numpy as np

from fleet.common.arrays import Floats, Rows

FEWEST_AT_RISK = 5


class Span(Protocol):
    """The `ages` of the readings rise. The life ended, or stands, at `end_age`."""

    @property
    def ages(self) -> Floats: ...
    @property
    def end_age(self) -> float: ...
    @property
    def failed(self) -> bool: ...


@dataclass(frozen=True)
class KaplanMeier:
    """A Kaplan–Meier curve: `levels[i]` holds from `steps[i]` on, and `steps[0]` is zero."""

    steps: Floats
    levels: Floats

    @classmethod
    def of(cls, times: Floats, ended: Rows, entries: Floats | None = None) -> Self:
        steps, events = np.unique(times[ended], return_counts=True)
        seen = len(times) if entries is None else np.searchsorted(np.sort(entries), steps, side="right")
        at_risk = seen - np.searchsorted(np.sort(times), steps)
        return cls(np.r_[0, steps], np.r_[1, np.cumprod(1 - events / at_risk)])

    @classmethod
    def of_lives(cls, lives: Sequence[Span], *, censoring: bool = False) -> Self:
        """A life is known here only because it has a reading, so it is at risk from its first."""
        ends, failed = np.array([life.end_age for life in lives]), np.array([life.failed for life in lives])
        if censoring:
            return cls.of(ends, ~failed)
        # Until a few units are watched, one early failure would take the whole curve down with it.
        entries = np.array([life.ages[0] for life in lives])
        few = np.sort(entries)[min(FEWEST_AT_RISK, len(lives)) - 1]
        return cls.of(ends, failed, np.where(entries <= few, 0, entries))

    def closed(self, last: float) -> Self:
        """Nothing is known beyond the `last` time seen, so no life is counted there."""
        return type(self)(np.r_[self.steps, np.nextafter(last, np.inf)], np.r_[self.levels, 0])

    def beyond(self, times: Any) -> Floats:
        """The chance of lasting longer than each time."""
        return self.levels[np.searchsorted(self.steps, times, side="right") - 1]

    def reaching(self, times: Any) -> Floats:
        return self.levels[np.maximum(np.searchsorted(self.steps, times) - 1, 0)]

    def mean_left(self, ages: Floats, cap: float) -> Floats:
        """Mean remaining life at each age, counting no further than `cap`."""
        steps = np.r_[self.steps, max(self.steps[-1], ages.max()) + cap]
        area = np.r_[0, np.cumsum(np.diff(steps) * self.levels)]
        within = np.interp(ages + cap, steps, area) - np.interp(ages, steps, area)
        return within / np.maximum(self.reaching(ages), 1e-12)
