"""What a removal forecast starts from, today or as the records stood on an earlier day."""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from analytics.common.description import Inputs
from analytics.common.parameters import Parameters
from analytics.history.lives import EARLY, Lives, load_lives
from analytics.history.usage import daily_usage, flying_now, outlived
from analytics.life.inputs import life_inputs
from fleet.common.errors import InputError
from fleet.models import Part, Removal
from fleet.records.stays import records_until, usage_by
from planning import review
from planning.due.items import planned_removals
from planning.review.kinds import kind_of

YEAR = 365
FEWEST_TO_FIT = 5


def _demands(lives: Lives) -> np.ndarray:
    """The removals that call for a spare. A robbed unit is itself the spare."""
    return np.isin(lives.stays["removal_type"].to_numpy(), [Removal.Type.UNSCHEDULED, Removal.Type.SCHEDULED])


def _state_on(lives: Lives, day: int, *, past: bool = False) -> Inputs:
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
    usage, wanted = np.where(used, time - entry, guessed * counted), counted & over & _demands(lives)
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


def _removal_days(lives: Lives, state: Inputs) -> np.ndarray:
    """The days of the later removals from the aircraft that carried the part in that state."""
    aircraft, day = (lives.stays[name].to_numpy() for name in ("aircraft_id", "removed_day"))
    same = np.isin(aircraft, state["aircraft_id"]) | np.isnan(aircraft)
    return day[_demands(lives) & same & (day > state["day"])]


def months_on(day: int, months: int) -> int:
    return (pd.Timestamp(date.fromordinal(day)) + pd.DateOffset(months=months)).toordinal()


def _planned_by_policy(part: Part, installation_ids: Any) -> Inputs:
    """Under a policy that is not an interval: each installed unit's planned removal, and how later lives end."""
    policy = review.policy_beyond_interval(part)
    if policy is None:
        return {}
    planned = planned_removals(part)
    found = {"planned_remaining": np.array([planned.get(stay, np.nan) for stay in installation_ids.tolist()])}
    lives, failed = kind_of(policy).renewals(policy)
    return found | ({"renewal_lives": lives, "renewal_failed": failed} if len(lives) >= FEWEST_TO_FIT else {})


def from_records(part: Part, parameters: Parameters) -> Inputs:
    lives, today = load_lives(part), records_until().toordinal()
    if lives.unit != part.life_unit and (part.interval or part.mandatory_limit):
        raise InputError(f"The part's limits are in {part.life_unit}. Add ages or utilisation in {part.life_unit}.")
    described = life_inputs(lives)
    past = [_state_on(lives, months_on(today, -12 * years), past=True) for years in (1, 2, 3)]
    if part.life_starts != Part.LifeStarts.INSTALLATION:
        lives.warnings.append("Each replacement is taken to be renewed. If repaired units go on instead, expect more.")
    now = _state_on(lives, today)
    policy = {} if parameters["interval"] else _planned_by_policy(part, now["installation_id"])
    if policy and "renewal_lives" not in policy:
        lives.warnings.append("The approved policy times the installed units. Later ones are taken to run as before.")
    return {
        "now": now,
        "policy": policy,
        "past": [then | {"removal_days": _removal_days(lives, then)} for then in past],
        **{name: getattr(part, name) for name in ("interval", "mandatory_limit", "turnaround_days")},
        "quantity": part.quantity_per_aircraft,
        **{name: described[name] for name in ("unit", "warnings", "tally", "records")},
    }
