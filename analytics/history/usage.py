"""A part's stays as they stood on a day: which units were flying, how old, and how fast they were ageing."""

import numpy as np
import pandas as pd

from analytics.history.lives import Lives
from analytics.methods.programme import ratio
from fleet.common.arrays import Floats
from fleet.common.wording import counted
from fleet.models import Part
from fleet.records.flying import RATE_DAYS, Flying
from fleet.records.stays import Columns, first_known


def flying_now(stays: pd.DataFrame | Columns) -> np.ndarray:
    """Installed, and not on an aircraft that has been retired."""
    return np.asarray(~stays["ended"] & ~(stays["retired_day"] <= stays["end_day"]))


def daily_usage(stays: pd.DataFrame | Columns, unit: str, flying: Flying, day: float | None = None) -> Floats:
    """For each stay, its aircraft's recent rate, else the rate that stays on that aircraft show, else the part's.

    With `day`, only what was known by then is used.
    """
    aircraft, run, days = (np.asarray(stays[name]) for name in ("aircraft_id", unit, "days"))
    shown = (run > 0) & (days > 0) & (True if day is None else np.asarray(stays["end_day"]) <= day)
    run = np.where(shown, run, 0)
    days = np.where(shown, days, 0)
    group = np.unique(aircraft, return_inverse=True)[1]
    own_run, own_days = (np.bincount(group, column)[group] for column in (run, days))
    if day is None:
        recent = flying.daily_rate(unit, aircraft)
    else:
        then = np.full(len(run), day)
        recent = flying.flown(unit, aircraft, then - RATE_DAYS, then) / RATE_DAYS
    typical = np.full(len(run), ratio(run.sum(), days.sum()))
    return first_known(recent, ratio(np.where(own_days >= RATE_DAYS, own_run, np.nan), own_days), typical)


def yearly_usage(lives: Lives, part: Part) -> float:
    """Of all the part's installed units together; zero if it is unknown."""
    stays = lives.columns
    counted_now = flying_now(stays) & (stays["part_id"] == part.pk)
    return float(365.25 * np.nansum(daily_usage(stays, lives.unit, lives.flying)[counted_now]))


def outlived(estimated_age: Floats, lives: Floats) -> np.ndarray:
    """Units with no age of their own that would be far older than any recorded life. Their removal is likely lost."""
    return estimated_age > (1.5 * lives.max() if len(lives) >= 20 else np.inf)


def outlived_warning(count: int) -> str:
    return (
        f"Left out: {counted(count, 'installed unit')} with no age, on wing far longer than any recorded life. A"
        " removal may be missing from the records."
    )
