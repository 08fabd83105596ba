"""A part's stays as they stood on a day: which units were flying, how old, and how fast they were ageing."""

import numpy as np
import pandas as pd

from analytics.methods.programme import ratio
from fleet.flying import RATE_DAYS, Floats, Flying
from fleet.stays import first_known
from fleet.wording import counted


def flying_now(stays: pd.DataFrame) -> np.ndarray:
    """Installed, and not on an aircraft that has been retired."""
    return ~stays["ended"].to_numpy() & ~(stays["retired_day"].to_numpy() <= stays["end_day"].to_numpy())


def daily_usage(stays: pd.DataFrame, unit: str, flying: Flying, day: float | None = None) -> Floats:
    """For each stay, its aircraft's recent rate, else the rate that stays on that aircraft show, else the part's.

    With `day`, only what was known by then is used.
    """
    aircraft, run, days = (stays[name].to_numpy() for name in ("aircraft_id", unit, "days"))
    shown = (run > 0) & (days > 0) & (True if day is None else stays["end_day"].to_numpy() <= day)
    sums = pd.DataFrame({"run": np.where(shown, run, 0), "days": np.where(shown, days, 0)})
    own = sums.groupby(aircraft, dropna=False).transform("sum")
    if day is None:
        recent = flying.daily_rate(unit, aircraft)
    else:
        then = np.full(len(stays), day)
        recent = flying.flown(unit, aircraft, then - RATE_DAYS, then) / RATE_DAYS
    typical = np.full(len(stays), ratio(sums["run"].sum(), sums["days"].sum()))
    return first_known(recent, ratio(own["run"].where(own["days"] >= RATE_DAYS), own["days"]), typical)


def outlived(estimated_age: Floats, lives: Floats) -> np.ndarray:
    """Units with no age of their own that would be far older than any recorded life. Their removal is likely lost."""
    return estimated_age > (1.5 * lives.max() if len(lives) >= 20 else np.inf)


def outlived_warning(count: int) -> str:
    return (
        f"Left out: {counted(count, 'installed unit')} with no age, on wing far longer than any recorded life. A"
        " removal may be missing from the records."
    )
