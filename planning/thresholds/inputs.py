"""One signal's histories, from a file or from a part's stored readings."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, NotRequired, TypedDict

import numpy as np
import pandas as pd

from analytics.common.parameters import Parameters
from analytics.common.tables import refuse_where, unit_in
from analytics.history.costs import costs_of
from analytics.history.limits import earliest_limit
from analytics.history.narrowing import NarrowingInputs, Scope
from analytics.history.readings import SensorHistory, load_histories
from analytics.history.service import ServiceHistory, service_history
from analytics.history.summary import ServiceInputs, service_inputs
from analytics.life.practice import REMOVALS_IN_A_PRACTICE
from analytics.methods.condition.sensor_faults import logged_step
from analytics.methods.degradation.fitting import without_seasons
from analytics.methods.degradation.signal import Readings
from fleet.common.arrays import Floats, Rows
from fleet.common.errors import InputError
from fleet.common.wording import counted
from fleet.models import Part, ReadingChunk
from fleet.models.base import LARGEST_AMOUNT
from fleet.records.sensors import channel_name
from fleet.tabular import Table
from planning import review
from planning.models import Recommendation
from planning.policies.candidates import SOFT_TIME_SHARE
from planning.rules.policy import PartPolicy, Slot

COLUMNS = {"unit": "one life of one component", "time": "its age at the reading", "value": "the reading"}
# From so many failed units, the failure level can be estimated.
FAILURES_TO_FIND_LEVEL = 3


class SignalHistories(TypedDict):
    """Lives laid end to end, because a few long arrays store far better than many short ones."""

    # For each life: its name, and how many items of `age` and `value` are its own.
    name: Rows
    count: Rows
    age: Floats
    value: Floats
    # For each reading of the records: about which day it was taken on, or NaN.
    day: NotRequired[Floats]
    # For each installed unit of the records. It may have run on since its last reading.
    component_id: NotRequired[list[int]]
    age_now: NotRequired[list[float]]
    # For each life of the records: the age at which it ended or now stands, and how.
    end_age: NotRequired[Floats]
    failed: NotRequired[Rows]
    installed: NotRequired[Rows]


class SignalRecords(TypedDict):
    """The columns of a run's list of records, with a row for each life."""

    installation_id: list[int]
    serial: list[str]
    outcome: list[str]
    time: list[float]
    readings: list[int]
    last_reading: list[float]


class ThresholdInputs(ServiceInputs, NarrowingInputs, total=False):
    """Empty for a run on typed priors alone."""

    # The lives to learn from, and the units to forecast.
    fleet: SignalHistories
    units: SignalHistories
    # Of age, and of the readings.
    unit: str
    signal_unit: str
    warnings: list[str]
    # The rest come only from records.
    channel: str
    failure_level: float | None
    # The fields of the part's Costs.
    costs: Mapping[str, Any]
    current_threshold: float | None
    current_interval: float | None
    # Whether the policy in force is neither an interval nor a threshold on this channel.
    other_policy: bool
    # Where units often come off on schedule under no rule: the rates of those removals, and of failures.
    as_run: tuple[float, float] | None
    safety_critical: bool
    mandatory_limit: float | None
    yearly_usage: float | None
    records: SignalRecords


def from_table(table: Table, predict: Table | None, parameters: Parameters) -> ThresholdInputs:
    warnings: list[str] = []
    fleet = _read_units(table, warnings)
    units = fleet
    if predict is not None:
        _check_same_units(table, predict)
        units = _read_units(predict, warnings)
    return {
        "fleet": fleet,
        "units": units,
        "unit": unit_in(table, "time"),
        "signal_unit": table.unit_of("value"),
        "warnings": warnings,
    }


def _check_same_units(table: Table, predict: Table) -> None:
    for column in ("time", "value"):
        expected = unit_in(table, column)
        given = unit_in(predict, column)
        if expected and given and given != expected:
            raise InputError(
                f"The unit of {column} is “{given}” in the file to predict, but “{expected}” in the other."
            )


def _read_units(table: Table, warnings: list[str]) -> SignalHistories:
    ages = table.numbers("time", required=True, minimum=0)
    values = table.numbers("value")
    for name, column in (("time", ages), ("value", values)):
        refuse_where(table, name, np.abs(column) > LARGEST_AMOUNT, "The number is too large.")
    rows = pd.DataFrame({"name": table.texts("unit", required=True), "age": ages, "value": values})
    if blank := int(rows["value"].isna().sum()):
        warnings.append(f"Left out: {counted(blank, 'row')} with no value.")
    rows = rows.dropna().drop_duplicates()
    if repeated := int(rows.duplicated(["name", "age"]).sum()):
        warnings.append(f"Averaged with another of the same unit and time: {counted(repeated, 'reading')}.")
    means = rows.groupby(["name", "age"])["value"].mean().reset_index()
    counts = means.groupby("name").size()
    return {
        "name": counts.index.to_numpy(str),
        "count": counts.to_numpy(),
        "age": means["age"].to_numpy(),
        "value": means["value"].to_numpy(),
    }


def from_records(part: Part, parameters: Parameters) -> ThresholdInputs:
    policy = threshold_in_force(part.pk)
    channels = channels_of(part)
    default = default_channel(policy, channels)
    channel = channel_name(parameters["channel"] or default)
    if channel not in channels:
        raise InputError(f"Choose a channel. This part has readings of: {', '.join(channels) or 'none'}.")
    # A threshold on another channel says nothing about this one.
    own_policy = policy if channel == default else None

    scope = Scope.of(part)
    histories = load_histories(part, channels=[channel], scope=scope)
    lives = histories.lives
    warnings = list(histories.warnings)
    whole = service_history(part, unit=part.life_unit)
    days = _days_of_readings(lives, whole.stays)
    failure_level = own_policy.detail["failure_level"] if own_policy else None
    if failure_level is None and parameters["failure_level"] is None:
        failure_level = _estimated_failure_level(lives, days, warnings)

    installed = [life for life in lives if life.installed]
    history = scope.apply(whole)
    rules = PartPolicy.of(part)
    return {
        **scope.as_inputs(),
        "fleet": {
            **_flattened_lives(lives),
            "day": np.concatenate([np.empty(0), *days]),
            "end_age": np.array([life.end_age for life in lives], dtype=float),
            "failed": np.array([life.failed for life in lives], dtype=bool),
            "installed": np.array([life.installed for life in lives], dtype=bool),
        },
        "units": {
            **_flattened_lives(installed),
            "component_id": [life.component_id for life in installed],
            "age_now": [life.end_age for life in installed],
        },
        "channel": channel,
        "unit": histories.unit,
        "signal_unit": histories.channel_units[0],
        "failure_level": failure_level,
        "costs": asdict(costs_of(part, history)),
        "current_threshold": own_policy.approved_value if own_policy else None,
        "other_policy": bool(rules.approved(Slot.CONDITION, Slot.GROUPS)) and not own_policy,
        "as_run": None if policy or part.interval else _as_run(history),
        "safety_critical": part.safety_critical,
        "current_interval": part.interval,
        "mandatory_limit": earliest_limit(part, whole),
        "yearly_usage": history.yearly_usage,
        "warnings": warnings,
        "records": {
            "installation_id": [life.installation_id for life in lives],
            "serial": [life.serial for life in lives],
            "outcome": [_outcome_label(life) for life in lives],
            "time": [life.end_age for life in lives],
            "readings": [len(life.ages) for life in lives],
            "last_reading": [life.readings[-1, 0] for life in lives],
        },
        **service_inputs(history),
    }


def _as_run(history: ServiceHistory) -> tuple[float, float] | None:
    """Such a part is not run to failure, so a threshold is weighed against what it has really cost."""
    lives = history.lives
    scheduled = int(lives.ended_on_schedule.sum())
    failed = int(lives.failed.sum())
    if scheduled < max(REMOVALS_IN_A_PRACTICE, SOFT_TIME_SHARE * (scheduled + failed)):
        return None
    usage = float((lives.time - lives.entry).sum())
    return scheduled / usage, failed / usage


def _days_of_readings(lives: list[SensorHistory], stays: pd.DataFrame) -> list[Floats]:
    """A unit is taken to age evenly through each stay, which is near enough to tell the season."""
    row = {pk: place for place, pk in enumerate(stays["installation_id"].tolist())}
    ages, days = stays[["start", "time"]].to_numpy(float), stays[["installed_day", "end_day"]].to_numpy(float)
    components = stays["component_id"].to_numpy()
    found = []
    for life in lives:
        own = np.arange(row[life.first_installation_id], row[life.installation_id] + 1)
        own = own[components[own] == life.component_id]
        found.append(np.interp(readings_of(life)[0], ages[own].ravel(), days[own].ravel()))
    return found


def _estimated_failure_level(lives: list[SensorHistory], days: list[Floats], warnings: list[str]) -> float | None:
    if sum(life.failed for life in lives) < FAILURES_TO_FIND_LEVEL:
        return None
    # A unit that read high only because of the season has not shown that it can wear so far.
    adjusted, swing = without_seasons([readings_of(life) for life in lives], days)
    series = [values for _, values in adjusted] if swing else [life.readings[:, 0] for life in lives]
    last = [values[-1] for values, life in zip(series, lives, strict=True) if life.failed]
    level = float(np.median(last))
    sign = np.sign(level - np.median([values[0] for values in series])) or 1
    # Units that fail of something else have sound readings. The level is then shown by those that passed it unharmed.
    unharmed = np.sort(
        [np.nanmax(sign * values) for values, life in zip(series, lives, strict=True) if not life.failed]
    )
    if (passed := np.count_nonzero(unharmed > sign * level)) > len(last) / 2:
        level = float(sign * max(np.quantile(unharmed[-passed:], 0.95), np.quantile(sign * np.array(last), 0.9)))
        warnings.append("No failure level was given, so it is about the worst reading that units have reached.")
    else:
        warnings.append(f"No failure level was given, so it is the median last reading of {len(last)} failed units.")
    return level


def _outcome_label(life: SensorHistory) -> str:
    if life.installed:
        return "Still installed"
    return "Failure" if life.failed else "Removed"


def _flattened_lives(lives: list[SensorHistory]) -> SignalHistories:
    return _flattened([life.serial for life in lives], [readings_of(life) for life in lives])


def _flattened(names: list[str], histories: list[Readings]) -> SignalHistories:
    return {
        "name": np.array(names, dtype=str),
        "count": np.array([len(ages) for ages, _ in histories]),
        "age": np.concatenate([np.empty(0), *(ages for ages, _ in histories)]),
        "value": np.concatenate([np.empty(0), *(values for _, values in histories)]),
    }


def histories_in(units: SignalHistories) -> list[Readings]:
    ends = np.cumsum(units["count"], dtype=int)
    # Splitting at the end of the last life leaves an empty piece.
    return list(zip(np.split(units["age"], ends)[:-1], np.split(units["value"], ends)[:-1], strict=True))


def days_in(units: SignalHistories) -> list[Floats] | None:
    return np.split(units["day"], np.cumsum(units["count"], dtype=int))[:-1] if "day" in units else None


def readings_of(life: SensorHistory, column: int = 0) -> Readings:
    """As the present sensor would have read them: a logged change of sensor is no wear."""
    known = ~np.isnan(life.readings[:, column])
    ages = life.ages[known]
    values = life.readings[known, column]
    for change in sorted(life.changes, reverse=True):
        if change.channel == column and (step := logged_step(ages, values, change)):
            values[: step.row] += step.size
    return ages, values


def channels_of(part: Part) -> list[str]:
    return sorted(ReadingChunk.objects.filter(component__part=part).values_list("channel", flat=True).distinct())


def threshold_in_force(part_id: int) -> Recommendation | None:
    return review.policies_in_force().filter(kind="threshold", part=part_id).select_related("part").first()


def default_channel(policy: Recommendation | None, channels: list[str]) -> str:
    """That of the threshold in force, or else the part's only one, or else ""."""
    if policy:
        return policy.detail["channel"]
    return channels[0] if len(channels) == 1 else ""
