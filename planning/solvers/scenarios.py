"""Simulated wear paths, kept as the few readings at which each one sets a new high.

A threshold can only be crossed at such a record, so the records answer for every threshold exactly.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from analytics.methods.degradation import WearModel, WearState
from fleet.common.arrays import Floats
from fleet.common.errors import InputError

READINGS_AT_ONCE = 300_000
MOST_RECORDS = 80_000_000
GROUPS = 20


def paths(model: WearModel, state: WearState, ahead: Floats, count: int, random: np.random.Generator) -> Any:
    """Scenarios by readings: the highest wear read so far, less the failure level, so zero or more once failed.

    Counting from the failure level keeps single precision fine where it matters.
    """
    level, drift, wait = (draw.astype(np.float32)[:, None] for draw in shifted(model, state, count, random))
    worn = np.maximum(ahead.astype(np.float32) - (wait if state.healthy else 0), 0)
    wear = random.standard_normal((count, len(ahead)), dtype=np.float32)
    wear *= np.sqrt(np.float32(model.noise_variance) * np.diff(worn, prepend=np.float32(0)))
    np.cumsum(wear, 1, out=wear)
    wear += drift * worn
    wear += level
    if model.error_variance:
        # The unit fails by its true wear, and is acted on by what is read.
        read = wear + np.float32(model.error_variance**0.5) * random.standard_normal(wear.shape, dtype=np.float32)
        wear = np.where(wear >= 0, wear, np.minimum(read, np.float32(-1e-6 * abs(model.failure - state.level))))
    return np.maximum.accumulate(wear, 1, out=wear)


def shifted(
    model: WearModel, state: WearState, count: int, random: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    level, drift, wait = model.draw(state, count, random)
    return level - model.failure, drift, wait


@dataclass(frozen=True)
class Records:
    """A life ends in one of 2 × steps + 1 ways: preventively at each reading, by failure at each, or not at all.

    `first` counts the endings under the lowest of thresholds. Once the threshold is above a record's `level`, its
    scenario's ending moves from `before` to `after`.
    """

    steps: int
    first: Any
    level: Any
    before: Any
    after: Any
    weight: Floats | None = None

    @classmethod
    def of(cls, highs: Any, weights: Floats | None = None) -> "Records":
        """From monotone paths that fail at zero."""
        steps = highs.shape[1]
        counts = np.ones(highs.shape, dtype=bool)
        np.greater(highs[:, 1:], highs[:, :-1], out=counts[:, 1:])
        counts[:, 1:] &= highs[:, :-1] < 0
        places = np.flatnonzero(counts)
        level, (row, step) = highs.ravel()[places], np.divmod(places, steps)
        sound = level < 0
        ending = np.where(sound, step, step + steps).astype(np.int16)
        after = np.where(np.r_[step[1:], 0] == 0, np.int16(2 * steps), np.roll(ending, -1))
        first = np.bincount(ending[step == 0], weights, 2 * steps + 1)
        return cls(
            steps, first, level[sound], ending[sound], after[sound], None if weights is None else weights[row[sound]]
        )

    def last_chances(self) -> Any:
        """For each scenario that fails, the highest threshold that would have caught it."""
        return self.level[(self.after >= self.steps) & (self.after < 2 * self.steps)]


def endings(pieces: list[Records], thresholds: Floats) -> Floats:
    """The chance of each ending, for each of the thresholds, which are in rising order."""
    width = 2 * pieces[0].steps + 1
    moves = np.zeros((len(thresholds) + 1) * width)
    for piece in pieces:
        below = piece.level < thresholds[-1]
        level, weight = piece.level[below], 1.0 if piece.weight is None else piece.weight[below]
        row, within = np.zeros(len(level), dtype=np.intp), level >= thresholds[0]
        row[within] = width * np.searchsorted(thresholds, level[within], "right")
        np.add.at(moves, row + piece.after[below], weight)
        np.add.at(moves, row + piece.before[below], -weight)
        moves[:width] += piece.first
    return np.maximum(np.cumsum(moves.reshape(-1, width)[:-1], 0), 0) / sum(piece.first.sum() for piece in pieces)


def sizes(count: int, steps: int) -> Iterator[int]:
    """Near-equal pieces, in a multiple of GROUPS so that they can be dealt into equal groups."""
    pieces = min(GROUPS * -(-count * steps // (GROUPS * READINGS_AT_ONCE)), count)
    return (count // pieces + (index < count % pieces) for index in range(pieces))


def generate(
    model: WearModel,
    state: WearState,
    ahead: Floats,
    count: int,
    random: np.random.Generator,
    progress: Callable[[float], None] = lambda share: None,
) -> list[Records]:
    pieces: list[Records] = []
    done = kept = 0
    for size in sizes(count, len(ahead)):
        progress(done / count)
        pieces.append(Records.of(paths(model, state, ahead, size, random)))
        done, kept = done + size, kept + len(pieces[-1].level)
        if kept / done * count > MOST_RECORDS and done > 100:
            raise InputError(
                f"These scenarios would not fit in memory. Set scenarios below {MOST_RECORDS * done // kept:,}."
            )
    return pieces
