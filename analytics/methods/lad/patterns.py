"""Cut-points, literals and patterns.

Each attribute has two ladders of literals, "at least" and "below", whose rungs are ever tighter. Rung 0 asks
nothing. A pattern is one rung on each ladder, and covers an observation that reaches all of them.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from fleet.common.arrays import Floats, Rows

__all__ = ["Ladders", "Literal", "Pattern"]


def _rounded(cuts: Floats, spread: float) -> Floats:
    """Rounded, so that a pattern as printed is exactly the pattern that is applied."""
    return np.unique(np.round(cuts, 2 - int(np.floor(np.log10(spread or 1)))))


def equipartition(values: Floats, most: int) -> Floats:
    """Up to `most` cut-points that part the values into equal shares."""
    cuts = _rounded(np.quantile(values, np.arange(1, most + 1) / (most + 1)), np.ptp(values))
    return cuts[cuts > values.min()]


def sensitive(values: Floats, positive: Rows, most: int) -> Floats:
    """Cut-points midway between neighbours of different class. Beyond `most` of them, an even selection."""
    distinct, which = np.unique(values, return_inverse=True)
    share = np.bincount(which, positive) / np.bincount(which)
    differ = (share[1:] != share[:-1]) | (share[1:] % 1 != 0)
    cuts = ((distinct[1:] + distinct[:-1]) / 2)[differ]
    if len(cuts) <= most:
        return cuts
    return _rounded(cuts[np.linspace(0, len(cuts) - 1, most).round().astype(int)], np.ptp(values))


@dataclass(frozen=True)
class Literal:
    """The condition that the column `attribute` is `at_least` the `value` or, if that is False, below it."""

    attribute: int
    at_least: bool
    value: float


@dataclass(frozen=True)
class Pattern:
    """A conjunction of literals that is typical of one class (Boros et al., 2000).

    Attributes:
        positive: True if it marks the observations before a failure.
        literals: All must hold.
    """

    positive: bool
    literals: tuple[Literal, ...]
    # "bottom-up", "top-down" or "milp".
    origin: str = ""
    # The share by which a better pattern might cover more, where the solver stopped short of proof.
    gap: float | None = None
    # Its classes part at failure within this many periods.
    periods: int = 1

    def covers(self, x: Floats) -> Rows:
        """Whether every literal holds, for each row of observations by attributes."""
        covered = np.ones(len(x), dtype=bool)
        for one in self.literals:
            covered &= (x[:, one.attribute] >= one.value) == one.at_least
        return covered


@dataclass(frozen=True)
class Ladders:
    """The rising `cuts` of each attribute. Attribute i has the ladders 2i, "at least", and 2i + 1, "below"."""

    cuts: list[Floats]

    @classmethod
    def of(cls, x: Floats, positive: Rows, binarisation: str, most: int) -> Self:
        """Choose the cut-points (Ghasemi, Esmaeili and Yacout, 2013).

        Args:
            x: Observations by attributes.
            positive: The class of each observation.
            binarisation: "sensitive" for points between neighbours of different class, or "equipartition".
            most: The most cut-points for each attribute.
        """
        if binarisation == "sensitive":
            return cls([sensitive(column, positive, most) for column in x.T])
        return cls([equipartition(column, most) for column in x.T])

    @property
    def heights(self) -> Rows:
        """The top rung of each ladder."""
        return np.repeat([len(cuts) for cuts in self.cuts], 2)

    def rungs(self, x: Floats) -> Rows:
        """The highest rung that each observation reaches on each ladder."""
        above = [np.searchsorted(cuts, column, side="right") for cuts, column in zip(self.cuts, x.T, strict=True)]
        reached = np.repeat(np.column_stack(above), 2, axis=1)
        reached[:, 1::2] = self.heights[1::2] - reached[:, 1::2]
        return reached

    def pattern(self, rungs: Rows, positive: bool, origin: str, gap: float | None = None) -> Pattern:
        """The pattern that stands on these rungs, one for each ladder."""
        literals = []
        for ladder, rung in enumerate(rungs.tolist()):
            if rung:
                attribute = ladder // 2
                at_least = ladder % 2 == 0
                cut = self.cuts[attribute][rung - 1 if at_least else -rung]
                literals.append(Literal(attribute, at_least, float(cut)))
        return Pattern(positive, tuple(literals), origin, gap)


def bitsets(reached: Rows, height: int) -> Rows:
    """Ladders × rungs × words, with a bit for each observation that reaches the rung."""
    words = math.ceil(len(reached) / 64)
    bits = np.zeros((reached.shape[1], height + 1, words * 8), dtype=np.uint8)
    columns = np.ascontiguousarray(reached.T)
    for rung in range(height + 1):
        packed = np.packbits(columns >= rung, axis=1)
        bits[:, rung, : packed.shape[1]] = packed
    return bits.view(np.uint64)
