"""Lives cut into periods, and the readings that stand for each period."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from analytics.methods.condition.lives import MonitoredLife, typical_life
from analytics.methods.condition.preparation import Preparation, Signals
from fleet.common.arrays import Floats, Rows
from fleet.common.errors import InputError

__all__ = ["Observed", "outcomes", "period_for"]

MOST_PERIODS = 400
PERIODS_A_LIFE = 20


def ages_spanned(lives: Sequence[MonitoredLife]) -> float:
    """From the earliest reading to the latest end of any life."""
    return max(life.end_age for life in lives) - min(life.ages[0] for life in lives)


def period_for(lives: Sequence[MonitoredLife], period: float | None) -> float:
    """The step of the survival curves.

    Args:
        lives: The training lives.
        period: The step that is wanted, or None.

    Returns:
        That step. By default a twentieth of the typical life from the first readings on, and no less than the
        readings' spacing.

    Raises:
        InputError: The step that is wanted is too short or too long for these lives.
    """
    watched = typical_life(lives) - min(life.ages[0] for life in lives)
    shortest = max(ages_spanned(lives), typical_life(lives) / PERIODS_A_LIFE) / MOST_PERIODS
    longest = watched / 2
    if period is None:
        spacing = np.median(np.concatenate([np.diff(life.ages) for life in lives]))
        return float(f"{max(watched / PERIODS_A_LIFE, spacing, 1.1 * shortest):.2g}")
    if not shortest <= period <= longest:
        raise InputError(f"period: for lives like these it must be from {shortest:.3g} to {longest:.3g}.")
    return period


def period_of(ages: Floats, period: float) -> Rows:
    """The period in which each age lies, counting from 0 at the first."""
    return np.floor((ages - ages[0]) / period + 1e-9).astype(int)


@dataclass(frozen=True)
class Observed:
    """Some of a life's readings, always with the first of each period: those are `regular`."""

    signals: Signals
    rows: Rows
    regular: Rows
    departures: Floats

    @classmethod
    def of(cls, preparation: Preparation, life: MonitoredLife, period: float, also: Rows | None = None) -> Self:
        """The first reading of each period, and `also` those rows."""
        signals = preparation.signals(life)
        regular = np.unique(period_of(life.ages, period), return_index=True)[1]
        rows = regular if also is None else np.union1d(regular, also)
        return cls(signals, rows, np.isin(rows, regular), preparation.departures(signals, rows))

    @property
    def ages(self) -> Floats:
        """Of the chosen readings."""
        return self.signals.ages[self.rows]

    @property
    def left(self) -> Floats:
        """From each chosen reading to the end of the life."""
        return self.signals.end_age - self.ages


def outcomes(observed: Sequence[Observed]) -> tuple[Floats, Rows]:
    """For every observation, the life seen after it and whether that ended in failure."""
    failed = np.repeat([one.signals.failed for one in observed], [len(one.rows) for one in observed])
    return np.concatenate([one.left for one in observed]), failed
