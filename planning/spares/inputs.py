"""What a removal forecast starts from, today or as the records stood on an earlier day."""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from analytics.common.description import Inputs
from analytics.common.parameters import Parameters
from analytics.history.service import ServiceHistory, service_history
from analytics.history.usage import daily_usage
from analytics.life.inputs import life_inputs
from fleet.common.errors import InputError
from fleet.models import Part, Removal
from fleet.records.stays import usage_by
from planning import review
from planning.due.items import planned_removals
from planning.review.kinds import kind_of

YEAR = 365
FEWEST_TO_FIT = 5


def _demands(history: ServiceHistory) -> np.ndarray:
    """The removals that call for a spare. A robbed unit is itself the spare."""
    return np.isin(history.observed["removal_type"], [Removal.Type.UNSCHEDULED, Removal.Type.SCHEDULED])


def _state_on(history: ServiceHistory, day: int, *, past: bool = False) -> Inputs:
    """With `past`, whatever was recorded after the day is hidden, shop findings included."""
    column = history.observed
    rate = column["daily_usage"]
    time = column["time"]
    failed = column["failed"]
    on = column["on_wing"]
    over = column["ended"]
    known = np.ones(len(time), dtype=bool)
    if past:
        rate = daily_usage(column, history.unit, history.flying, day)
        over = column["removed_day"] <= day
        known = over | (column["installed_day"] <= day)
        on = known & ~over & (on | (column["end_day"] > day))
        flown_by_then = usage_by(column, history.unit, np.full(len(time), float(day)), history.flying)
        time = np.where(over, time, column["entry"] + flown_by_then)
        awaited = (column["found_day"] > day) & (column["removal_type"] == Removal.Type.UNSCHEDULED)
        failed = over & (failed | awaited)
    entry = column["entry"]
    used = known & (column["left_out"] == "") & (time > entry)
    scheduled = over & (column["removal_type"] == Removal.Type.SCHEDULED) & ~failed
    until = np.minimum(column["end_day"], day)
    days = np.maximum(until - column["installed_day"], 0)
    # A removal of unknown age still calls for a spare, so its flying is counted by its days.
    usage = np.where(used, time - entry, np.nan_to_num(rate * days) * known)
    wanted = known & over & _demands(history)
    last_year = np.minimum(np.clip(until - (day - YEAR), 0, None), days)
    return {
        "day": day,
        "time": time[used],
        "entry": entry[used],
        "lower": np.where(failed, column["lower"], np.nan)[used],
        "failed": failed[used],
        "scheduled": scheduled[used],
        "other_removals": int((wanted & ~(used & (failed | scheduled))).sum()),
        "usage": usage.sum(),
        "removals": int(wanted.sum()),
        "recent_usage": np.nansum(usage * last_year / np.where(days > 0, days, np.inf)),
        "recent_removals": int((wanted & (column["removed_day"] > day - YEAR)).sum()),
        "installation_id": column["installation_id"][on],
        "aircraft_id": column["aircraft_id"][on],
        "age": time[on],
        "daily_usage": rate[on],
    }


def _removal_days(history: ServiceHistory, state: Inputs) -> np.ndarray:
    """The days of the later removals from the aircraft that carried the part in that state."""
    aircraft = history.observed["aircraft_id"]
    day = history.observed["removed_day"]
    same = np.isin(aircraft, state["aircraft_id"]) | np.isnan(aircraft)
    return day[_demands(history) & same & (day > state["day"])]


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
    history = service_history(part)
    today = history.as_of.toordinal()
    if history.unit != part.life_unit and (part.interval or part.mandatory_limit):
        raise InputError(f"The part's limits are in {part.life_unit}. Add ages or utilisation in {part.life_unit}.")
    described = life_inputs(history)
    past = [_state_on(history, months_on(today, -12 * years), past=True) for years in (1, 2, 3)]
    if part.life_starts != Part.LifeStarts.INSTALLATION:
        described["warnings"].append(
            "Each replacement is taken to be renewed. If repaired units go on instead, expect more."
        )
    now = _state_on(history, today)
    policy = {} if parameters["interval"] else _planned_by_policy(part, now["installation_id"])
    if policy and "renewal_lives" not in policy:
        described["warnings"].append(
            "The approved policy times the installed units. Later ones are taken to run as before."
        )
    return {
        "now": now,
        "policy": policy,
        "past": [then | {"removal_days": _removal_days(history, then)} for then in past],
        **{name: getattr(part, name) for name in ("interval", "mandatory_limit", "turnaround_days")},
        "quantity": part.quantity_per_aircraft,
        "unit": described["unit"],
        "warnings": described["warnings"],
        "tally": described["tally"],
        "records": described["records"],
        "service": described["service"],
    }
