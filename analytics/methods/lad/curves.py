"""Survival from patterns. A curve holds the chances of lasting 1, 2, 3… more periods."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from analytics.methods.kaplan_meier import KaplanMeier
from analytics.methods.lad.patterns import Pattern
from fleet.common.arrays import Floats, Rows


def baseline_curves(baseline: KaplanMeier, ages: Floats, ahead: Floats) -> Floats:
    """By age alone."""
    return baseline.beyond(ages[:, None] + ahead) / np.maximum(baseline.beyond(ages), 1e-12)[:, None]


@dataclass(frozen=True)
class PatternCurves:
    patterns: list[Pattern]
    curves: Floats
    baseline: KaplanMeier
    # One period, two periods, and so on.
    ahead: Floats

    @classmethod
    def of(
        cls, patterns: list[Pattern], x: Floats, left: Floats, failed: Rows, baseline: KaplanMeier, ahead: Floats
    ) -> Self:
        """`left` runs from each observation to its unit's failure or, where not `failed`, to when it was last seen."""
        covered = (pattern.covers(x) for pattern in patterns)
        curves = [KaplanMeier.of(left[own], failed[own]).closed(left[own].max()).beyond(ahead) for own in covered]
        return cls(patterns, np.reshape(curves, (len(patterns), len(ahead))), baseline, ahead)

    def covering(self, x: Floats) -> Rows:
        """Observations by patterns."""
        return np.reshape([pattern.covers(x) for pattern in self.patterns], (len(self.patterns), len(x))).T

    def estimate(self, x: Floats, ages: Floats, method: int, remembered: Rows | None = None) -> Floats:
        """A curve for each of one unit's observations, building on the last that was `remembered` (by default all)."""
        covering = self.covering(x).astype(float)
        totals, counts = covering @ self.curves, covering.sum(axis=1)
        by_age, found, former = baseline_curves(self.baseline, ages, self.ahead), np.zeros_like(totals), None
        for row, (total, count, base) in enumerate(zip(totals, counts, by_age, strict=True)):
            if former is not None:
                since = ages[row] - ages[former]
                shifted = np.interp(
                    self.ahead + since, np.r_[self.ahead, self.ahead[-1] + self.ahead[0]], np.r_[found[former], 0]
                )
                own = (total + shifted) / (count + 1)
            elif method == 1:
                own = (total + base) / (count + 1)
            else:
                own = total / count if count else base
            found[row] = own if method == 1 else (own + base) / 2
            former = row if remembered is None or remembered[row] else former
        return found
