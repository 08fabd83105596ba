"""Monitored lives, and what their ages alone say."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from analytics.methods.kaplan_meier import KaplanMeier, Span
from fleet.common.arrays import Floats, Rows

__all__ = ["MonitoredLife", "MonitoredUnit", "NotEnoughData", "in_order", "require_failures", "typical_life"]

# Cross-validation holds units out in turn, and each fold must leave several failures to learn from.
FAILURES_TO_LEARN = 5
# A failed unit with fewer readings shows no trend.
FEWEST_READINGS = 3
# The most lives lost to sight that one reading may stand for, itself included.
LARGEST_WEIGHT = 10


class NotEnoughData(Exception):
    """The lives are sound, but too few or too uninformative to learn from. The message says what is lacking."""


class MonitoredLife(Span, Protocol):
    """Anything with the `ages`, `readings`, `end_age` and `failed` of a `MonitoredUnit`."""

    @property
    def readings(self) -> Floats: ...


L = TypeVar("L", bound=MonitoredLife)


class LoggedChange(NamedTuple):
    """A sensor was replaced or recalibrated, so its readings may step at this age."""

    age: float
    channel: int


@dataclass(frozen=True)
class MonitoredUnit:
    """One life with its sensor readings.

    Attributes:
        ages: Of the readings, rising.
        readings: Ages by channels, with NaN for gaps.
        end_age: The age at failure, or the last at which the unit was known to work.
        failed: Whether the life ended in failure.
        name: For the caller's own use.
        changes: Known changes of sensor, as pairs of an age and a channel's column.
    """

    ages: Floats
    readings: Floats
    end_age: float
    failed: bool
    name: str = ""
    changes: tuple[LoggedChange, ...] = ()


def in_order(lives: Sequence[L]) -> list[L]:
    """The `lives`, failures first, in an order that depends on neither their names nor their place in a file."""

    def key(life: L) -> tuple[bool, float, int]:
        # Adding zero turns −0.0 into 0.0, whose bytes differ.
        content = np.sort(np.nan_to_num(life.readings), axis=1) + 0.0
        return not life.failed, life.end_age, zlib.crc32(content.tobytes())

    return sorted(lives, key=key)


def require_failures(lives: Sequence[MonitoredLife]) -> None:
    """Raise NotEnoughData unless five of the `lives` failed, with at least three readings each."""
    failures = sum(life.failed and len(life.ages) >= FEWEST_READINGS for life in lives)
    if failures < FAILURES_TO_LEARN:
        raise NotEnoughData(
            f"It takes {FAILURES_TO_LEARN} failed units with at least three readings each, and there are {failures}."
        )


def folds(lives: Sequence[MonitoredLife], count: int, seed: int) -> Rows:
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
    return [
        np.linspace(count - 1, 0, taken).round().astype(int)[::-1] for count, taken in zip(counts, wanted, strict=True)
    ]


def typical_life(lives: Sequence[MonitoredLife]) -> float:
    """The Kaplan–Meier median of the `lives`, or the latest failure if fewer than half have failed by then."""
    curve = KaplanMeier.of_lives(lives)
    return float(curve.steps[min(int(np.count_nonzero(curve.levels > 0.5)), len(curve.steps) - 1)])


def censoring_weights(life: MonitoredLife, ages: Floats, horizon: Any, censoring: KaplanMeier) -> Floats:
    """Inverse-probability-of-censoring weights for the readings at `ages` (Graf et al., 1999).

    Zero where the unit was lost to sight within `horizon`; elsewhere, enough to stand for those that were.
    """
    until = np.minimum(ages + horizon, life.end_age)
    weight = censoring.reaching(ages) / np.maximum(censoring.reaching(until), 1e-9)
    return np.where(life.failed | (ages + horizon <= life.end_age), np.clip(weight, 1, LARGEST_WEIGHT), 0.0)
