"""What a removal forecast starts from, today or as the records stood on an earlier day."""

import numpy as np

from analytics.common.description import Inputs
from analytics.history.lives import EARLY, Lives
from analytics.history.usage import daily_usage, flying_now, outlived
from fleet.models import Removal
from fleet.records.stays import usage_by

YEAR = 365


def demands(lives: Lives) -> np.ndarray:
    """The removals that call for a spare. A robbed unit is itself the spare."""
    return np.isin(lives.stays["removal_type"].to_numpy(), [Removal.Type.UNSCHEDULED, Removal.Type.SCHEDULED])


def state_on(lives: Lives, day: int, *, past: bool = False) -> Inputs:
    """With `past`, whatever was recorded after the day is hidden, shop findings included."""
    stays, unit, flying = lives.stays, lives.unit, lives.flying
    column = {name: stays[name].to_numpy() for name in stays}
    rate = daily_usage(stays, unit, flying, day if past else None)
    time, failed, lower, on, over = (
        column["time"],
        column["failed"],
        column["lower"],
        flying_now(stays),
        column["ended"],
    )
    known, then = np.ones(len(stays), dtype=bool), np.full(len(stays), float(day))
    if past:
        over = column["removed_day"] <= day
        known = over | (column["installed_day"] <= day)
        on = known & ~over & ~np.isnan(column["end_day"]) & ~(column["retired_day"] <= day)
        time = np.where(over, time, column["start"] + usage_by(stays, unit, then, flying))
        awaited = (column["found_day"] > day) & (column["removal_type"] == Removal.Type.UNSCHEDULED)
        failed = over & (failed | awaited)
    used = known & (column["left_out"] == "") & (time > column["entry"])
    scheduled = over & (column["removal_type"] == Removal.Type.SCHEDULED) & ~failed
    until, start = np.minimum(column["end_day"], day), np.nan_to_num(column["start"])
    days_on, days = (
        until - column["installed_day"],
        until - np.fmax(column["installed_day"], column["records_from_day"]),
    )
    guessed = np.nan_to_num(rate * np.maximum(days, 0))
    # Exports write zero for an age that nobody knows.
    estimated = on & ~(time > column["start"])
    age = np.where(estimated, start + np.where(days_on == 0, 0, rate * days_on), time)
    lost = estimated & outlived(age, time[used])
    on, counted = on & ~lost, known & (column["left_out"] != EARLY) & ~lost
    # As suspensions, the others keep life from looking short.
    added = estimated & on & (guessed > 0) & (age > 0)
    time, entry = np.where(added, age, time), np.where(added, np.maximum(age - guessed, 0), column["entry"])
    used |= added
    usage, wanted = np.where(used, time - entry, guessed * counted), counted & over & demands(lives)
    last_year = np.minimum(np.clip(until - (day - YEAR), 0, None), np.maximum(days, 0))
    return {
        "day": day,
        "time": time[used],
        "entry": entry[used],
        "outlived": int(lost.sum()),
        "estimated": int(added.sum()),
        "lower": np.where(failed, lower, np.nan)[used],
        "failed": failed[used],
        "scheduled": scheduled[used],
        "other_removals": int((wanted & ~(used & (failed | scheduled))).sum()),
        "usage": usage.sum(),
        "removals": int(wanted.sum()),
        "recent_usage": np.nansum(usage * last_year / np.where(days > 0, days, np.inf)),
        "recent_removals": int((wanted & (column["removed_day"] > day - YEAR)).sum()),
        "installation_id": column["installation_id"][on],
        "aircraft_id": column["aircraft_id"][on],
        "age": age[on],
        "daily_usage": rate[on],
    }


def removal_days(lives: Lives, state: Inputs) -> np.ndarray:
    """The days of the later removals from the aircraft that carried the part in that state."""
    aircraft, day = (lives.stays[name].to_numpy() for name in ("aircraft_id", "removed_day"))
    same = np.isin(aircraft, state["aircraft_id"]) | np.isnan(aircraft)
    return day[demands(lives) & same & (day > state["day"])]
