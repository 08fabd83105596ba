"""Simulated wear paths, kept as the few readings at which each one sets a new high.

A threshold can only be crossed at such a record, so the records answer for every threshold exactly.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from analytics.methods.degradation import WearModel, WearState
from fleet.common.arrays import Floats
from fleet.common.errors import InputError

__all__ = ["Records", "endings", "generate", "paths"]

READINGS_AT_ONCE = 300_000
MOST_RECORDS = 80_000_000
GROUPS = 20
# A unit that has not been read yet stands this many times a whole life's wear from failure.
UNREAD = 2


def paths(
    model: WearModel,
    state: WearState,
    ahead: Floats,
    count: int,
    random: np.random.Generator,
    gaps: Floats | None = None,
) -> Any:
    """Simulate wear, made monotone by its running maximum (Qian and Tang, 2017, eq. 9).

    Args:
        model: Of the wear.
        state: What is known of the unit now.
        ahead: The usage from now to each reading, rising.
        count: The number of scenarios.
        random: The source of the draws.
        gaps: Where inspections are irregular, a sample of the gaps between them, each in places of `ahead`.

    Returns:
        Scenarios by readings: the highest wear read so far, less the failure level, so zero or more once failed.
        Counting from the failure level keeps single precision fine where it matters.
    """
    level, drift, wait = (draw.astype(np.float32)[:, None] for draw in _draw_from_failure(model, state, count, random))
    worn = np.maximum(ahead.astype(np.float32) - (wait if state.healthy else 0), 0)
    worn = model.elapsed(float(state.age), worn)
    wear = random.standard_normal((count, len(ahead)), dtype=np.float32)
    wear *= np.sqrt(np.float32(model.noise_variance) * np.diff(worn, prepend=np.float32(0)))
    np.cumsum(wear, 1, out=wear)
    wear += drift * worn
    wear += level
    if model.error_variance or model.swing:
        # The unit fails by its true wear, and is acted on by what is read.
        read = wear + np.float32(model.error_variance**0.5) * random.standard_normal(wear.shape, dtype=np.float32)
        if model.swing:
            swung = model.reading(read + model.failure) + model.swings(state, ahead, count, random)
            # A reading that the season takes across the offset is far from any threshold.
            read = np.nan_to_num(model.wear(swung) - model.failure, nan=read.min()).astype(np.float32)
        wear = np.where(wear >= 0, wear, np.minimum(read, np.float32(-1e-6 * abs(model.failure - state.level))))
    if gaps is not None:
        # Between inspections only a failure shows. Until the first, a unit is taken to be better than new.
        unread = np.float32(UNREAD * -abs(model.failure - model.new().level))
        wear = np.where((wear >= 0) | _inspected(gaps, wear.shape, random), wear, unread)
    return np.maximum.accumulate(wear, 1, out=wear)


def _inspected(gaps: Floats, shape: tuple[int, ...], random: np.random.Generator) -> Any:
    """For each scenario and place, whether it is inspected then. The gaps are drawn independently."""
    count, steps = shape
    inspected = np.zeros((count, steps + 2), dtype=bool)
    rows = np.arange(count)[:, None]
    reached = np.zeros((count, 1))
    while reached.min() < steps:
        times = reached + random.choice(gaps, (count, math.ceil(steps / gaps.mean() / 2) + 1)).cumsum(1)
        inspected[rows, np.minimum(times.round(), steps + 1).astype(int)] = True
        reached = times[:, -1:]
    return inspected[:, 1:-1]


def _draw_from_failure(
    model: WearModel, state: WearState, count: int, random: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """The model's draws of level, drift and wait, with the level counted from failure."""
    level, drift, wait = model.draw(state, count, random)
    return level - model.failure, drift, wait


@dataclass(frozen=True)
class Records:
    """The readings at which paths set new highs. Build it with `of`.

    A life ends in one of 2 × steps + 1 ways: preventively at each reading, by failure at each, or not at all.

    Attributes:
        steps: The readings in a path.
        first: The count of each ending under the lowest of thresholds.
        level: Each record's wear.
        before: Its scenario's ending while the threshold is at or just below that level.
        after: Its ending once the threshold is above.
        weight: Its scenario's probability, unless all are equal.
    """

    steps: int
    first: Any
    level: Any
    before: Any
    after: Any
    weight: Floats | None = None

    @classmethod
    def of(cls, highs: Any, weights: Floats | None = None) -> "Records":
        """The records of monotone paths that fail at zero, one to a row, with their probabilities if those differ."""
        steps = highs.shape[1]
        is_record = np.ones(highs.shape, dtype=bool)
        np.greater(highs[:, 1:], highs[:, :-1], out=is_record[:, 1:])
        is_record[:, 1:] &= highs[:, :-1] < 0
        places = np.flatnonzero(is_record)
        level = highs.ravel()[places]
        row, step = np.divmod(places, steps)
        unfailed = level < 0
        ending = np.where(unfailed, step, step + steps).astype(np.int16)
        after = np.where(np.r_[step[1:], 0] == 0, np.int16(2 * steps), np.roll(ending, -1))
        first = np.bincount(ending[step == 0], weights, 2 * steps + 1)
        weight = None if weights is None else weights[row[unfailed]]
        return cls(steps, first, level[unfailed], ending[unfailed], after[unfailed], weight)

    def last_chances(self) -> Any:
        """For each scenario that fails, the highest threshold that would have caught it."""
        return self.level[(self.after >= self.steps) & (self.after < 2 * self.steps)]


def endings(pieces: list[Records], thresholds: Floats) -> Floats:
    """How lives end under each threshold.

    Args:
        pieces: The scenarios' records.
        thresholds: In rising order, as wear less the failure level.

    Returns:
        Thresholds by the endings that `Records` lists: the chance of each.
    """
    width = 2 * pieces[0].steps + 1
    moves = np.zeros((len(thresholds) + 1) * width)
    for piece in pieces:
        below = piece.level < thresholds[-1]
        level = piece.level[below]
        weight = 1.0 if piece.weight is None else piece.weight[below]
        row = np.zeros(len(level), dtype=np.intp)
        within = level >= thresholds[0]
        row[within] = width * np.searchsorted(thresholds, level[within], "right")
        np.add.at(moves, row + piece.after[below], weight)
        np.add.at(moves, row + piece.before[below], -weight)
        moves[:width] += piece.first
    return np.maximum(np.cumsum(moves.reshape(-1, width)[:-1], 0), 0) / sum(piece.first.sum() for piece in pieces)


def _piece_sizes(count: int, steps: int) -> Iterator[int]:
    """Near-equal pieces, in a multiple of GROUPS so that they can be dealt into equal groups."""
    pieces = min(GROUPS * math.ceil(count * steps / (GROUPS * READINGS_AT_ONCE)), count)
    size, larger = divmod(count, pieces)
    return (size + 1 if index < larger else size for index in range(pieces))


def generate(
    model: WearModel,
    state: WearState,
    ahead: Floats,
    count: int,
    random: np.random.Generator,
    progress: Callable[[float], None] = lambda share: None,
    gaps: Floats | None = None,
) -> list[Records]:
    """Simulate `paths` a piece at a time, and keep only their records.

    Args:
        model: Of the wear.
        state: What is known of the unit now.
        ahead: The usage from now to each reading, rising.
        count: The number of scenarios.
        random: The source of the draws.
        progress: Is called with the share that is done.
        gaps: Where inspections are irregular, a sample of the gaps between them, each in places of `ahead`.

    Returns:
        The records of each piece.

    Raises:
        InputError: Even the records would not fit in memory.
    """
    pieces: list[Records] = []
    done = kept = 0
    for size in _piece_sizes(count, len(ahead)):
        progress(done / count)
        pieces.append(Records.of(paths(model, state, ahead, size, random, gaps)))
        done = done + size
        kept = kept + len(pieces[-1].level)
        if kept / done * count > MOST_RECORDS and done > 100:
            raise InputError(
                f"These scenarios would not fit in memory. Set scenarios below {MOST_RECORDS * done // kept:,}."
            )
    return pieces
