"""Survival from patterns. A curve holds the chances of lasting 1, 2, 3… more periods."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from analytics.methods.kaplan_meier import KaplanMeier
from analytics.methods.lad.patterns import Pattern
from fleet.common.arrays import Floats, Rows

__all__ = ["PatternCurves"]


def baseline_curves(baseline: KaplanMeier, ages: Floats, ahead: Floats) -> Floats:
    """The curve by age alone, S(age + ahead) / S(age), for each of the `ages`."""
    return baseline.beyond(ages[:, None] + ahead) / np.maximum(baseline.beyond(ages), 1e-12)[:, None]


@dataclass(frozen=True)
class PatternCurves:
    """Patterns with their survival curves (Ghasemi, Esmaeili and Yacout, 2013). Build it with `of`.

    Attributes:
        patterns: Of both classes.
        curves: For each pattern, the Kaplan–Meier curve of the observations that it covers.
        baseline: Survival by age alone.
    """

    patterns: list[Pattern]
    curves: Floats
    baseline: KaplanMeier
    # One period, two periods, and so on.
    ahead: Floats

    @classmethod
    def of(
        cls, patterns: list[Pattern], x: Floats, left: Floats, failed: Rows, baseline: KaplanMeier, ahead: Floats
    ) -> Self:
        """Work out each pattern's curve. Units that have not failed are censored, and not dropped.

        Args:
            patterns: Each covers at least one observation.
            x: Observations by attributes.
            left: From each observation to its unit's failure, or to when that was last seen.
            failed: Whether each observation's unit failed.
            baseline: Survival by age alone.
            ahead: One period, two periods, and so on.
        """
        covered = (pattern.covers(x) for pattern in patterns)
        curves = [KaplanMeier.of(left[own], failed[own]).closed(left[own].max()).beyond(ahead) for own in covered]
        return cls(patterns, np.reshape(curves, (len(patterns), len(ahead))), baseline, ahead)

    def covering(self, x: Floats) -> Rows:
        """Whether each pattern covers each observation, as observations by patterns."""
        attribute, at_least, value, belongs = self._literals
        return ((x[:, attribute] >= value) != at_least) @ belongs == 0

    @cached_property
    def _literals(self) -> tuple[Rows, Rows, Floats, Floats]:
        """The fields of every pattern's literals, and whether each belongs to each pattern."""
        every = [one for pattern in self.patterns for one in pattern.literals]
        sizes = [len(pattern.literals) for pattern in self.patterns]
        return (
            np.array([one.attribute for one in every], dtype=int),
            np.array([one.at_least for one in every], dtype=bool),
            np.array([one.value for one in every]),
            np.repeat(np.eye(len(sizes)), sizes, axis=0),
        )

    def estimate(self, x: Floats, ages: Floats, method: int, remembered: Rows | None = None) -> Floats:
        """A curve for each of one unit's observations (Ghasemi, Esmaeili and Yacout, 2013, eq. 4–5).

        Let P be the sum of the n covering patterns' curves, B the baseline, and F the unit's former curve, moved on
        to the present. Method 1 gives (P + B)/(n + 1) at first, and then (P + F)/(n + 1). Method 2 gives
        (P/n + B)/2 at first, which eq. 5 prints without B, and then ((P + F)/(n + 1) + B)/2.

        Args:
            x: Observations by attributes, in order of age.
            ages: Of the observations.
            method: 1 or 2.
            remembered: Which observations' curves later ones build on. By default all.
        """
        return self.estimate_many(x, ages, method, remembered, [len(x)])

    def estimate_many(
        self, x: Floats, ages: Floats, method: int, remembered: Rows | None, counts: Sequence[int]
    ) -> Floats:
        """`estimate` for units laid end to end, with these `counts` of observations."""
        covering = self.covering(x).astype(float)
        firsts = set(np.cumsum(counts).tolist())
        # A curve is zero from one period past its end.
        padded = np.r_[self.ahead, self.ahead[-1] + self.ahead[0]]
        totals = covering @ self.curves
        by_age = baseline_curves(self.baseline, ages, self.ahead)
        found = np.zeros((len(x), len(padded)))
        former = None
        for row, (total, count, baseline) in enumerate(zip(totals, covering.sum(axis=1), by_age, strict=True)):
            if row in firsts:
                former = None
            if former is not None:
                since = ages[row] - ages[former]
                shifted = np.interp(self.ahead + since, padded, found[former])
                by_patterns = (total + shifted) / (count + 1)
            elif method == 1:
                by_patterns = (total + baseline) / (count + 1)
            else:
                by_patterns = total / count if count else baseline
            found[row, :-1] = by_patterns if method == 1 else (by_patterns + baseline) / 2
            if remembered is None or remembered[row]:
                former = row
        return found[:, :-1]
