"""Cut-points, literals and patterns.

Each attribute has two ladders of literals, "at least" and "below", whose rungs are ever tighter. Rung 0 asks
nothing. A pattern is one rung on each ladder, and covers an observation that reaches all of them.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fleet.common.arrays import Floats, Rows


def plain(cuts: Floats, spread: float) -> Floats:
    """Rounded, so that a pattern as printed is exactly the pattern that is applied."""
    return np.unique(np.round(cuts, 2 - int(np.floor(np.log10(spread or 1)))))


def equipartition(values: Floats, most: int) -> Floats:
    cuts = plain(np.quantile(values, np.arange(1, most + 1) / (most + 1)), np.ptp(values))
    return cuts[cuts > values.min()]


def sensitive(values: Floats, positive: Rows, most: int) -> Floats:
    """Midway between neighbours of different class. Beyond `most` of them, an even selection."""
    distinct, which = np.unique(values, return_inverse=True)
    share = np.bincount(which, positive) / np.bincount(which)
    differ = (share[1:] != share[:-1]) | (share[1:] % 1 != 0)
    cuts = ((distinct[1:] + distinct[:-1]) / 2)[differ]
    if len(cuts) <= most:
        return cuts
    return plain(cuts[np.linspace(0, len(cuts) - 1, most).round().astype(int)], np.ptp(values))


@dataclass(frozen=True)
class Literal:
    attribute: int
    at_least: bool
    value: float


@dataclass(frozen=True)
class Pattern:
    positive: bool
    literals: tuple[Literal, ...]
    # "bottom-up", "top-down" or "milp".
    origin: str = ""
    # The share by which a better pattern might cover more, where the solver stopped short of proof.
    gap: float | None = None
    # Its classes part at failure within this many periods.
    periods: int = 1

    def covers(self, x: Floats) -> Rows:
        covered = np.ones(len(x), dtype=bool)
        for one in self.literals:
            covered &= (x[:, one.attribute] >= one.value) == one.at_least
        return covered


@dataclass(frozen=True)
class Ladders:
    cuts: list[Floats]

    @classmethod
    def of(cls, x: Floats, positive: Rows, binarisation: str, most: int) -> Self:
        if binarisation == "sensitive":
            return cls([sensitive(column, positive, most) for column in x.T])
        return cls([equipartition(column, most) for column in x.T])

    @property
    def heights(self) -> Rows:
        return np.repeat([len(cuts) for cuts in self.cuts], 2)

    def rungs(self, x: Floats) -> Rows:
        """The highest that each observation reaches on each ladder."""
        above = [np.searchsorted(cuts, column, side="right") for cuts, column in zip(self.cuts, x.T, strict=True)]
        reached = np.repeat(np.column_stack(above), 2, axis=1)
        reached[:, 1::2] = self.heights[1::2] - reached[:, 1::2]
        return reached

    def pattern(self, rungs: Rows, positive: bool, origin: str, gap: float | None = None) -> Pattern:
        literals = [
            Literal(ladder // 2, ladder % 2 == 0, float(self.cuts[ladder // 2][-rung if ladder % 2 else rung - 1]))
            for ladder, rung in enumerate(rungs.tolist())
            if rung
        ]
        return Pattern(positive, tuple(literals), origin, gap)


def bitsets(reached: Rows, height: int) -> Rows:
    """Ladders × rungs × words, with a bit for each observation that reaches the rung."""
    bits = np.zeros((reached.shape[1], height + 1, -(-len(reached) // 64) * 8), dtype=np.uint8)
    columns = np.ascontiguousarray(reached.T)
    for rung in range(height + 1):
        packed = np.packbits(columns >= rung, axis=1)
        bits[:, rung, : packed.shape[1]] = packed
    return bits.view(np.uint64)
