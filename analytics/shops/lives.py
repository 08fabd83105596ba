"""A part's lives in the form that its shops and modifications are compared on."""

from typing import Any

import numpy as np
import pandas as pd

from analytics.history.narrowing import Scope
from analytics.history.service import ServiceHistory
from analytics.history.tables import ObservedPeriods
from analytics.methods.kaplan_meier import event_table, product_limit
from analytics.methods.life import LifeData
from fleet.common.arrays import Floats, Rows


def history_and_lives(whole: ServiceHistory) -> tuple[ServiceHistory, ObservedPeriods]:
    """The lives are those of any life analysis, an engineer's narrowing included."""
    history = Scope.of_history(whole).apply(whole)
    lives = history.observed
    return history, lives.take((lives.left_out == "") & (lives.time > lives.entry))


def life_data(lives: ObservedPeriods) -> LifeData:
    return LifeData.of(lives.time, lives.failed, entry=lives.entry, lower=lives.lower).at_midpoints()


def strata_of(*labels: Any) -> Rows:
    """A number for each combination."""
    return pd.MultiIndex.from_arrays(labels).factorize()[0]


def survival(
    times: Floats, ended: Rows, entries: Floats | None = None, counts: Floats | None = None
) -> tuple[Floats, Floats]:
    """The Kaplan–Meier curve: the times at which it falls, and its level from each."""
    steps, events, at_risk = event_table(times, ended, entries, counts)
    return steps, product_limit(events / at_risk)


def median_of(steps: Floats, levels: Floats) -> float | None:
    """None until half have ended."""
    reached = np.flatnonzero(levels <= 0.5 + 1e-9)
    return float(steps[reached[0]]) if len(reached) else None
