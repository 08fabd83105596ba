"""Monitored lives, and what their ages alone say."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from fleet.arrays import Floats

Rows = NDArray[Any]
FEWEST_FAILURES = 5


class NotEnoughData(Exception):
    """The message says what is lacking."""


class Span(Protocol):
    """The `ages` of the readings rise. The life ended, or stands, at `end_age`."""

    @property
    def ages(self) -> Floats: ...
    @property
    def end_age(self) -> float: ...
    @property
    def failed(self) -> bool: ...


class Life(Span, Protocol):
    """`readings` is ages by channels, with NaN for gaps."""

    @property
    def readings(self) -> Floats: ...


L = TypeVar("L", bound=Life)


@dataclass(frozen=True)
class Unit:
    ages: Floats
    readings: Floats
    end_age: float
    failed: bool
    name: str = ""


def in_order(lives: Sequence[L]) -> list[L]:
    """Failures first, in an order that depends on neither the units' names nor their place in a file."""

    def key(life: L) -> tuple[bool, float, int]:
        content = np.sort(np.nan_to_num(life.readings), axis=1) + 0.0
        return not life.failed, life.end_age, zlib.crc32(content.tobytes())

    return sorted(lives, key=key)


def require_failures(lives: Sequence[Life]) -> None:
    if (failures := sum(life.failed and len(life.ages) >= 3 for life in lives)) < FEWEST_FAILURES:
        raise NotEnoughData(
            f"It takes {FEWEST_FAILURES} failed units with at least three readings each, and there are {failures}."
        )


def folds(lives: Sequence[Life], count: int, seed: int) -> Rows:
    """A fold for each of the lives, which are `in_order`: each fold gets its share of short and long failures."""
    random = np.random.default_rng(seed)
    return np.concatenate([random.permutation(count) for _ in range(0, len(lives), count)])[: len(lives)]


def split(lives: Sequence[L], fold: Rows) -> Iterator[tuple[list[L], Rows]]:
    """For each fold, the lives to learn from and the positions of those held out."""
    for held in np.unique(fold):
        yield [life for life, own in zip(lives, fold, strict=True) if own != held], np.flatnonzero(fold == held)


def spread_rows(lives: Sequence[Span], most: int) -> list[Rows]:
    """About `most` readings in all, evenly spread, with each life's last. No life has over thrice the usual share."""
    counts = np.array([len(life.ages) for life in lives])
    wanted = np.minimum(counts, 3 * np.median(counts))
    wanted = np.ceil(wanted * min(1, most / wanted.sum())).astype(int)
    return [np.linspace(n - 1, 0, k).round().astype(int)[::-1] for n, k in zip(counts, wanted, strict=True)]


@dataclass(frozen=True)
class Survival:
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
        few = np.sort(entries)[min(FEWEST_FAILURES, len(lives)) - 1]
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


def typical_life(lives: Sequence[Life]) -> float:
    """The median life, or the latest failure if fewer than half have failed by then."""
    curve = Survival.of_lives(lives)
    return float(curve.steps[min(int(np.count_nonzero(curve.levels > 0.5)), len(curve.steps) - 1)])


def known_weights(life: Life, ages: Floats, horizon: Any, censoring: Survival) -> Floats:
    """Zero where the unit was lost to sight within `horizon`; elsewhere, enough to stand for those that were."""
    until = np.minimum(ages + horizon, life.end_age)
    weight = censoring.reaching(ages) / np.maximum(censoring.reaching(until), 1e-9)
    return np.where(life.failed | (ages + horizon <= life.end_age), np.clip(weight, 1, 10), 0.0)
