"""What the comparison reads, from a part's records or from a file."""

from typing import NotRequired, TypedDict

import numpy as np

from analytics.common.parameters import Parameters
from analytics.history.narrowing import Scope
from analytics.history.readings import has_readings, load_histories
from analytics.history.service import PartsRead, ServiceHistory, service_history
from analytics.history.tables import JudgedStays
from analytics.life.inputs import COLUMNS as LIFE_COLUMNS
from analytics.life.inputs import read_lives, take_lives
from analytics.methods.condition.lives import MonitoredUnit
from analytics.monitoring.inputs import PackedLives, as_unit, packed, unpacked, without_giveaways
from analytics.monitoring.inputs import from_table as readings_from_table
from fleet.common.arrays import Floats, Rows
from fleet.common.errors import InputError
from fleet.models import Part, ReadingChunk, Repair
from fleet.tabular import Table
from planning.intervals.inputs import (
    IntervalInputs,
    inputs_by_age,
)
from planning.policies.candidates import INTERVAL, TO_FAILURE
from planning.policies.sensor_candidates import ThresholdChannel
from planning.rules.policy import PartPolicy, Slot
from planning.schedules.candidate import PolicyRepairRule, repair_rule_of

COLUMNS = LIFE_COLUMNS | {"unit": "with readings in place of lives: the columns that remaining-life takes"}
MOST_LIVES = 200_000
# Readings begin late if the first comes after this share of the median life.
LATE_START = 0.1


class TodaysPolicy(TypedDict):
    kind: str
    # Its figure: the interval, the threshold and so on. None for running to failure.
    value: float | None
    # Only for an approved policy that is not an interval.
    detail: NotRequired[ThresholdChannel]


class PolicyReadings(TypedDict):
    # The lives that have readings.
    monitored: PackedLives
    # For each of them, its number among all the lives, and the age from which it was seen.
    monitored_life: Rows
    monitored_entry: Floats
    channels: list[str]
    channel_units: list[str]


class PolicyInputs(PolicyReadings, IntervalInputs):
    """Each array has one item for each span: a row of a file, or an installation. All have `entry` and `lower`."""

    # The number of the life that the span is part of.
    life: Rows
    # The flight hours in one life unit, if known.
    hours_each: float | None

    # Only stored records have the rest.
    today: NotRequired[TodaysPolicy]
    repair_rule: NotRequired[PolicyRepairRule | None]
    has_repairs: NotRequired[bool]
    # The median over the installed units.
    daily_usage: NotRequired[float | None]


def from_table(table: Table, predict: Table | None, parameters: Parameters) -> PolicyInputs:
    inputs = _from_table_of_readings(table) if _holds_readings(table) else _from_table_of_lives(table)
    return {**inputs, "scheduled": np.zeros(len(inputs["time"]), dtype=bool), "former_intervals": []}


def _holds_readings(table: Table) -> bool:
    """Whether it names units, and has a further column beside the unit, the time and any event."""
    if table.find("event") and {table.find(name) for name in LIFE_COLUMNS} >= set(table.headers):
        return False
    key_columns = 3 if table.find("event") else 2
    return bool(table.find("unit", "serial", "engine")) and len(table.headers) > key_columns


def _from_table_of_readings(table: Table) -> PolicyInputs:
    read = readings_from_table(table, None, {"learn_from_installed": True})
    units = [unit for unit in unpacked(read["lives"]) if unit.end_age > 0]
    channels = dict(zip(read["channels"], read["channel_units"], strict=True))
    readings = monitored_inputs(units, list(range(len(units))), channels)
    return {
        **readings,
        "time": readings["monitored"]["end_ages"],
        "failed": readings["monitored"]["failed"],
        "entry": readings["monitored_entry"],
        "lower": np.full(len(units), np.nan),
        "life": np.arange(len(units)),
        "unit": read["unit"],
        "warnings": read["warnings"],
        "hours_each": 1 if read["unit"] == "hours" else None,
    }


def _from_table_of_lives(table: Table) -> PolicyInputs:
    read = read_lives(table)
    entry = read.get("entry", np.zeros(len(table)))
    lower = read.get("lower", np.full(len(table), np.nan))
    has_run = read["time"] > entry
    count = read.get("count", np.ones(len(table))) * has_run
    if count.sum() > MOST_LIVES:
        raise InputError(f"Policies can be compared on at most {MOST_LIVES:,} lives.")
    # Folds and the bootstrap work on single lives, so a row is repeated for each unit that it stands for.
    rows = np.repeat(np.arange(len(table)), count.astype(int))
    read.pop("count", None)
    return {
        **take_lives(read, rows),
        **monitored_inputs([], [], {}),
        "entry": entry[rows],
        "lower": lower[rows],
        "life": np.arange(len(rows)),
        "hours_each": 1 if read["unit"] == "hours" else None,
    }


def from_records(part: Part, parameters: Parameters) -> PolicyInputs:
    return _from_history(service_history(part), parameters)


def _from_history(usual: ServiceHistory, parameters: Parameters) -> PolicyInputs:
    history, by_age = inputs_by_age(usual, parameters)
    part = usual.part
    daily_rates = history.observed.daily_usage[history.on_wing]
    return {
        **by_age,
        "life": history.lives.life,
        **_readings_of(part, history.columns, history.columns.life),
        "today": todays_policy(part),
        "repair_rule": repair_rule_of(part, history),
        "has_repairs": Repair.objects.filter(component__part=part).exists(),
        "hours_each": _hours_in_a_life_unit(history),
        "daily_usage": np.nanmedian(daily_rates) if np.isfinite(daily_rates).any() else None,
    }


def _with_readings(parts: PartsRead) -> set[int]:
    chunks = ReadingChunk.objects.filter(component__part__in=parts.ids)
    return set(chunks.values_list("component__part", flat=True).distinct())


def for_the_interval(usual: ServiceHistory, parameters: Parameters) -> IntervalInputs:
    """What a replay needs is gathered only where a sensor may have a say, since no other advice rests on one."""
    if usual.part.pk in usual.companions.shared(_with_readings) or PartPolicy.of_history(usual).approved(
        Slot.CONDITION
    ):
        return _from_history(usual, parameters)
    return inputs_by_age(usual, parameters)[1]


def todays_policy(part: Part) -> TodaysPolicy:
    if policy := PartPolicy.of(part).approved(Slot.CONDITION, Slot.GROUPS):
        detail = ThresholdChannel(channel=policy.detail.get("channel"), direction=policy.detail.get("direction"))
        if part.interval:
            detail["interval"] = part.interval
        return {"kind": policy.kind, "value": policy.approved_value, "detail": detail}
    return policy_by_age(part.interval)


def policy_by_age(interval: float | None) -> TodaysPolicy:
    return {"kind": INTERVAL if interval else TO_FAILURE, "value": interval}


def monitored_inputs(lives: list[MonitoredUnit], numbers: list[int], channels: dict[str, str]) -> PolicyReadings:
    """`numbers` gives the number of each of these lives among all, and `channels` the unit of measure of each."""
    median_life = np.median([unit.end_age for unit in lives]) if lives else 0
    entry = np.zeros(len(lives))
    for index, unit in enumerate(lives):
        # A unit whose readings begin late is here only because it lasted until then (left truncation).
        if len(unit.ages) and LATE_START * median_life < unit.ages[0] < unit.end_age:
            entry[index] = unit.ages[0]
    return {
        "monitored": packed(lives, len(channels)),
        "monitored_life": np.array(numbers, dtype=int),
        "monitored_entry": entry,
        "channels": list(channels),
        "channel_units": list(channels.values()),
    }


def _readings_of(part: Part, stays: JudgedStays, life_number: Rows) -> PolicyReadings:
    if not has_readings(part):
        return monitored_inputs([], [], {})
    histories = load_histories(part, scope=Scope.of(part))
    channels = dict(zip(histories.channels, histories.channel_units, strict=True))
    life_of_installation = dict(zip(stays.installation_id.tolist(), life_number.tolist(), strict=True))
    units = {
        life_of_installation[history.installation_id]: as_unit(history)
        for history in histories.lives
        if history.end_age > 0
    }

    # Since monitoring began, a unit that failed before its first reading is one that sensors would have missed.
    monitoring_began = np.nanmin(np.r_[np.inf, stays.installed_day[np.isin(life_number, list(units))]])
    usual_first_reading = np.median([unit.ages[0] for unit in units.values()]) if units else 0
    missed = (
        stays.failed
        & (stays.left_out == "")
        & (stays.installed_day >= monitoring_began)
        & (stays.time <= usual_first_reading)
    )
    for row in np.flatnonzero(missed).tolist():
        unread = MonitoredUnit(np.empty(0), np.empty((0, len(histories.channels))), stays.time[row], failed=True)
        units.setdefault(int(life_number[row]), unread)
    monitored, _ = without_giveaways(list(units.values()), histories.channels)
    return monitored_inputs(monitored, list(units), channels)


def _hours_in_a_life_unit(history: ServiceHistory) -> float | None:
    hours = history.columns.hours
    usage = history.columns[history.unit]
    both_known = (hours > 0) & (usage > 0)
    return hours[both_known].sum() / usage[both_known].sum() if both_known.any() else None
