"""The Kaplan–Meier estimate of survival. Every product-limit computation in OnWing goes through this module.

    S(t) = ∏ (1 − dᵢ / nᵢ) over the event times tᵢ ≤ t,

with dᵢ events among the nᵢ units at risk just before tᵢ (Kaplan and Meier, 1958).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, Protocol, Self

import numpy as np

from fleet.common.arrays import Floats, Rows

__all__ = ["KaplanMeier", "Span", "event_table", "product_limit"]

FEWEST_AT_RISK = 5


def product_limit(hazards: Floats) -> Floats:
    """Survival from discrete hazards: the running product of 1 − hazard (Kaplan and Meier, 1958).

    Args:
        hazards: Events ÷ units at risk, at successive event times along the last axis.

    Returns:
        The chance of surviving each of those times.
    """
    return np.cumprod(1 - hazards, axis=-1, dtype=float)


def event_table(
    times: Floats,
    ended: Rows,
    entries: Floats | None = None,
    counts: Floats | None = None,
    *,
    at_risk_on_entry: bool = False,
) -> tuple[Floats, Rows, Rows]:
    """Count the events and the units at risk at each event time.

    A unit that is censored at an event time is still at risk then.

    Args:
        times: The age at which each row ended or was censored.
        ended: True for an event, False for a censored row.
        entries: The age from which each row was watched. By default all were watched from the start.
        counts: The units that each row stands for, or its weight. By default one.
        at_risk_on_entry: Whether a unit that enters exactly at an event time is at risk then. Not so for a unit
            known to have survived its entry age; but so for one that may fail at the age of its first reading.

    Returns:
        The distinct event times in rising order, the events at each, and the units at risk just before.
    """
    events: Rows
    if counts is None:
        event_times, events = np.unique(times[ended], return_counts=True)
    else:
        event_times, which = np.unique(times[ended], return_inverse=True)
        events = np.bincount(which, counts[ended], len(event_times)).astype(float)
    if entries is None:
        entered: Any = len(times) if counts is None else counts.sum()
    else:
        entered = _total_up_to(entries, counts, event_times, "right" if at_risk_on_entry else "left")
    return event_times, events, entered - _total_up_to(times, counts, event_times, "left")


def total_below(values: Floats, count: Floats, ages: Floats) -> Floats:
    """For each age, the summed `count` of the `values` that are strictly below it."""
    return _total_up_to(values, count, ages, "left")


def _total_up_to(values: Floats, counts: Floats | None, ages: Floats, side: Literal["left", "right"]) -> Rows:
    """The units whose value is below each age, and on the "right" side those at it too."""
    if counts is None:
        return np.searchsorted(np.sort(values), ages, side)
    order = np.argsort(values)
    running_total = np.concatenate([[0], np.cumsum(counts[order])])
    return running_total[np.searchsorted(values[order], ages, side)]


class Span(Protocol):
    """A monitored life. The `ages` of its readings rise, and it `failed` or was last seen at `end_age`."""

    @property
    def ages(self) -> Floats: ...
    @property
    def end_age(self) -> float: ...
    @property
    def failed(self) -> bool: ...


@dataclass(frozen=True)
class KaplanMeier:
    """A survival curve as a step function (Kaplan and Meier, 1958). Build it with `of` or `of_lives`.

    Attributes:
        steps: Zero, then the times at which the curve falls.
        levels: The chance of survival from each step until the next.
    """

    steps: Floats
    levels: Floats

    @classmethod
    def of(cls, times: Floats, ended: Rows, entries: Floats | None = None) -> Self:
        """The curve of rows that each stand for one unit.

        Args:
            times: The age at which each unit ended or was censored.
            ended: True for an event.
            entries: The age from which each unit is at risk, that age included. By default zero.
        """
        steps, events, at_risk = event_table(times, ended, entries, at_risk_on_entry=True)
        return cls(np.r_[0, steps], np.r_[1, product_limit(events / at_risk)])

    @classmethod
    def of_lives(cls, lives: Sequence[Span], *, censoring: bool = False) -> Self:
        """The curve of monitored lives. Each is known only because it has a reading, so it is at risk from its first.

        Args:
            lives: The lives, failed or not.
            censoring: Estimate the chance of still being watched, in place of the chance of surviving.
        """
        ends = np.array([life.end_age for life in lives])
        failed = np.array([life.failed for life in lives])
        if censoring:
            return cls.of(ends, ~failed)
        # Until a few units are watched, one early failure would take the whole curve down with it.
        entries = np.array([life.ages[0] for life in lives])
        enough_watched_at = np.sort(entries)[min(FEWEST_AT_RISK, len(lives)) - 1]
        return cls.of(ends, failed, np.where(entries <= enough_watched_at, 0, entries))

    def closed(self, last: float) -> Self:
        """The same curve, but falling to zero just after the `last` time seen, beyond which nothing is known."""
        return type(self)(np.r_[self.steps, np.nextafter(last, np.inf)], np.r_[self.levels, 0])

    def beyond(self, times: Any) -> Floats:
        """The chance of lasting longer than each time."""
        return self.levels[np.searchsorted(self.steps, times, side="right") - 1]

    def reaching(self, times: Any) -> Floats:
        """The chance of lasting at least until each time."""
        return self.levels[np.maximum(np.searchsorted(self.steps, times) - 1, 0)]

    def mean_left(self, ages: Floats, cap: float) -> Floats:
        """The restricted mean residual life at each age t: ∫ S(u) du from t to t + `cap`, over S(t)."""
        steps = np.r_[self.steps, max(self.steps[-1], ages.max()) + cap]
        area = np.r_[0, np.cumsum(np.diff(steps) * self.levels)]
        within = np.interp(ages + cap, steps, area) - np.interp(ages, steps, area)
        return within / np.maximum(self.reaching(ages), 1e-12)
