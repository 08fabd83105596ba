"""What the comparison reads, from a part's records or from a file."""

from dataclasses import asdict

import numpy as np
from django.db.models import Sum

from analytics import runs
from analytics.common.description import Inputs
from analytics.common.parameters import Parameters
from analytics.history.costs import costs_of
from analytics.history.lives import Lives, life_numbers, load_lives
from analytics.history.readings import has_readings, load_histories
from analytics.history.usage import daily_usage, flying_now, yearly_usage
from analytics.life import inputs as life_table
from analytics.life.inputs import life_inputs
from analytics.methods.condition.lives import MonitoredUnit
from analytics.monitoring import inputs as monitored
from fleet.common.errors import InputError
from fleet.models import Part, Removal, Repair
from fleet.records.stays import Columns
from fleet.tabular import Table
from planning import review
from planning.policies.candidates import INTERVAL, TO_FAILURE

MOST_LIVES = 200_000
COLUMNS = life_table.COLUMNS | {"unit": "with readings in place of lives: the columns that remaining-life takes"}


def monitored_inputs(lives: list[MonitoredUnit], numbers: list[int], channels: dict[str, str]) -> Inputs:
    typical = np.median([one.end_age for one in lives]) if lives else 0
    # A unit whose readings begin late in its life is known to have lasted until then.
    entry = [one.ages[0] if len(one.ages) and 0.1 * typical < one.ages[0] < one.end_age else 0.0 for one in lives]
    named = {"channels": list(channels), "channel_units": list(channels.values())}
    return {
        "monitored": monitored.packed(lives, len(channels)),
        "monitored_life": np.array(numbers, dtype=int),
        "monitored_entry": np.array(entry),
        **named,
    }


def readings_of(part: Part, stays: Columns, number: np.ndarray) -> Inputs:
    if not has_readings(part):
        return monitored_inputs([], [], {})
    found, number_of = load_histories(part), dict(zip(stays["installation_id"].tolist(), number.tolist(), strict=True))
    lives = {number_of[one.installation_id]: monitored.as_unit(one) for one in found.lives if one.end_age > 0}
    # Since monitoring began, a unit that failed before its first reading is one that sensors would have missed.
    began = np.nanmin(np.r_[np.inf, stays["installed_day"][np.isin(number, list(lives))]])
    usual_first = np.median([one.ages[0] for one in lives.values()]) if lives else 0
    missed = (
        stays["failed"] & (stays["installed_day"] >= began) & (stays["time"] <= usual_first) & (stays["left_out"] == "")
    )
    for row in np.flatnonzero(missed).tolist():
        lives.setdefault(
            int(number[row]), MonitoredUnit(np.empty(0), np.empty((0, len(found.channels))), stays["time"][row], True)
        )
    return monitored_inputs(
        list(lives.values()), list(lives), dict(zip(found.channels, found.channel_units, strict=True))
    )


def todays_policy(part: Part) -> Inputs:
    policy = review.policy_beyond_interval(part)
    if policy:
        return {
            "kind": policy.kind,
            "value": policy.approved_value,
            "detail": {name: policy.detail.get(name) for name in ("channel", "direction")},
        }
    return {"kind": INTERVAL if part.interval else TO_FAILURE, "value": part.interval}


def repair_rule(part: Part, lives: Lives) -> Inputs | None:
    """What the part's latest repair-or-replace plan costs, and what repairs on wing have, for each unit of usage."""
    run, usage = runs.latest(part, "schedule"), np.nansum(lives.columns[lives.unit])
    if (
        not (run and run.result and run.result["recommended"] and run.result["monthly_usage"] and usage)
        or run.result["component_id"]
    ):
        return None
    plan, spent = (
        run.result,
        Repair.objects.filter(component__part=part, place=Repair.Place.ON_WING).aggregate(cost=Sum("cost")),
    )
    horizon = plan["horizon"] * plan["monthly_usage"]
    damage = (plan["expected_damage"] or 0) * sum(kind["share"] * kind["cost"] for kind in plan["damage_kinds"])
    rates = {"cost_rate": (plan["net_cost"] + damage) / horizon, "upkeep": (spent["cost"] or 0) / usage}
    replaced = np.isin(lives.columns["removal_type"], [Removal.Type.SCHEDULED, Removal.Type.UNSCHEDULED]).sum()
    return rates | {"run": run.pk, "replacement_rate": replaced / usage}


def from_records(part: Part, parameters: Parameters) -> Inputs:
    lives = load_lives(part)
    if lives.unit != part.life_unit:
        raise InputError(
            f"No age is known in {part.life_unit}. Add ages or utilisation, or change the part's life unit."
        )
    stays, described = lives.columns, life_inputs(lives)
    used, number, run = stays["left_out"] == "", life_numbers(stays), stays[lives.unit]
    rates = daily_usage(stays, lives.unit, lives.flying)[flying_now(stays)]
    timed = (stays["hours"] > 0) & (run > 0)
    return {
        **{
            name: described[name]
            for name in ("time", "entry", "lower", "failed", "unit", "warnings", "tally", "records")
        },
        "life": number[used],
        "scheduled": ((stays["removal_type"] == Removal.Type.SCHEDULED) & ~stays["failed"])[used],
        **readings_of(part, stays, number),
        "costs": asdict(costs_of(part, lives)),
        "mandatory_limit": part.mandatory_limit,
        "today": todays_policy(part),
        "repair_rule": repair_rule(part, lives),
        "has_repairs": Repair.objects.filter(component__part=part).exists(),
        "hours_each": stays["hours"][timed].sum() / run[timed].sum() if timed.any() else None,
        "yearly_usage": yearly_usage(lives, part),
        "daily_usage": np.nanmedian(rates) if np.isfinite(rates).any() else None,
    }


def from_table(table: Table, predict: Table | None, parameters: Parameters) -> Inputs:
    if table.find("unit", "serial", "engine") and len(table.headers) > 3 - (not table.find("event")):
        found = monitored.from_table(table, None, {"learn_from_installed": True})
        lives = [one for one in monitored.unpacked(found["lives"]) if one.end_age > 0]
        inputs = monitored_inputs(
            lives, list(range(len(lives))), dict(zip(found["channels"], found["channel_units"], strict=True))
        )
        inputs |= {
            "time": inputs["monitored"]["end_ages"],
            "failed": inputs["monitored"]["failed"],
            "entry": inputs["monitored_entry"],
        }
    else:
        found = life_table.read_lives(table)
        count = found.get("count", np.ones(len(table))) * (found["time"] > found.get("entry", 0))
        if count.sum() > MOST_LIVES:
            raise InputError(f"Policies can be compared on at most {MOST_LIVES:,} lives.")
        inputs = {
            name: np.repeat(found[name], count.astype(int))
            for name in ("time", "failed", "entry", "lower")
            if name in found
        }
        inputs |= monitored_inputs([], [], {})
    size = len(inputs["time"])
    usual = {
        "life": np.arange(size),
        "entry": np.zeros(size),
        "lower": np.full(size, np.nan),
        "scheduled": np.zeros(size, dtype=bool),
    }
    return (
        usual
        | inputs
        | {"unit": found["unit"], "warnings": found["warnings"], "hours_each": 1 if found["unit"] == "hours" else None}
    )
