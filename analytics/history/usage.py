"""How fast units age."""

import numpy as np
import pandas as pd

from analytics.methods.programme import ratio
from fleet.common.arrays import Floats
from fleet.records.flying import RATE_DAYS, Flying
from fleet.records.stay_tables import Stays
from fleet.records.stays import first_known

YEAR = 365.25


def flying_now(stays: pd.DataFrame | Stays) -> np.ndarray:
    """Installed according to the records, and not on an aircraft that has been retired."""
    return np.asarray(~stays.ended & ~(stays.retired_day <= stays.end_day))


def daily_usage(stays: pd.DataFrame | Stays, unit: str, flying: Flying, day: Floats | float | None = None) -> Floats:
    """For each stay, what its aircraft flies in a day, as it was known on `day` (by default, at the latest).

    That is the mean of the aircraft's last year, so that it holds for all seasons. Without utilisation it is the rate
    that the part's stays on that aircraft show, and failing that the rate that all of them show.
    """
    aircraft, run, days, end_day = (np.asarray(stays[name]) for name in ("aircraft_id", unit, "days", "end_day"))
    day = np.broadcast_to(np.inf if day is None else day, len(run))
    usual = flying.usual_rate(unit, aircraft, day)
    if not np.isnan(usual).any():
        return usual
    shown = (run > 0) & (days > 0) & (end_day <= day)
    group = np.unique(aircraft, return_inverse=True)[1]
    own_rates = []
    part_rates = []
    # Removed units come first, since the age of an installed one may have stopped counting.
    for rows in (shown & np.asarray(stays.ended), shown):
        own_run, own_days = (np.bincount(group, np.where(rows, column, 0))[group] for column in (run, days))
        own_rates.append(ratio(np.where(own_days >= RATE_DAYS, own_run, np.nan), own_days))
        part_rates.append(np.full(len(run), ratio(run[rows].sum(), days[rows].sum())))
    return first_known(usual, *own_rates, *part_rates)
