"""Monitored lives, and what their ages alone say."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import numpy as np

from analytics.methods.kaplan_meier import KaplanMeier, Span
from fleet.common.arrays import Floats, Rows

FEWEST_FAILURES = 5


class NotEnoughData(Exception):
    """The message says what is lacking."""


class MonitoredLife(Span, Protocol):
    """`readings` is ages by channels, with NaN for gaps."""

    @property
    def readings(self) -> Floats: ...


L = TypeVar("L", bound=MonitoredLife)


@dataclass(frozen=True)
class MonitoredUnit:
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


def require_failures(lives: Sequence[MonitoredLife]) -> None:
    if (failures := sum(life.failed and len(life.ages) >= 3 for life in lives)) < FEWEST_FAILURES:
        raise NotEnoughData(
            f"It takes {FEWEST_FAILURES} failed units with at least three readings each, and there are {failures}."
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
    return [np.linspace(n - 1, 0, k).round().astype(int)[::-1] for n, k in zip(counts, wanted, strict=True)]


def typical_life(lives: Sequence[MonitoredLife]) -> float:
    """The median life, or the latest failure if fewer than half have failed by then."""
    curve = KaplanMeier.of_lives(lives)
    return float(curve.steps[min(int(np.count_nonzero(curve.levels > 0.5)), len(curve.steps) - 1)])


def known_weights(life: MonitoredLife, ages: Floats, horizon: Any, censoring: KaplanMeier) -> Floats:
    """Zero where the unit was lost to sight within `horizon`; elsewhere, enough to stand for those that were."""
    until = np.minimum(ages + horizon, life.end_age)
    weight = censoring.reaching(ages) / np.maximum(censoring.reaching(until), 1e-9)
    return np.where(life.failed | (ages + horizon <= life.end_age), np.clip(weight, 1, 10), 0.0)
