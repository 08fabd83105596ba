"""One signal's histories, from a file or from a part's stored readings."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from analytics.common.description import Inputs
from analytics.common.parameters import Parameters
from analytics.common.tables import refuse_where, unit_in
from analytics.history.costs import costs_of
from analytics.history.lives import load_lives
from analytics.history.readings import SensorHistory, load_histories
from analytics.history.usage import yearly_usage
from analytics.methods.degradation.signal import Readings
from fleet.common.errors import InputError
from fleet.common.wording import counted
from fleet.models import Part, ReadingChunk
from fleet.models.base import LARGEST_AMOUNT
from fleet.records.sensors import channel_name
from fleet.tabular import Table
from planning import review
from planning.models import Recommendation

COLUMNS = {"unit": "one life of one component", "time": "its age at the reading", "value": "the reading"}
FEWEST_FAILURES = 3


def flattened(names: list[str], histories: list[Readings]) -> Inputs:
    """A few long arrays store far better than many short ones."""
    ages, values = (np.concatenate([[], *(history[k] for history in histories)]) for k in (0, 1))
    return {
        "name": np.array(names, dtype=str),
        "count": np.array([len(h[0]) for h in histories]),
        "age": ages,
        "value": values,
    }


def histories_in(units: Inputs) -> list[Readings]:
    ends = np.cumsum(units["count"], dtype=int)
    return list(zip(np.split(units["age"], ends)[:-1], np.split(units["value"], ends)[:-1], strict=True))


def read_units(table: Table, warnings: list[str]) -> Inputs:
    ages, values = table.numbers("time", required=True, minimum=0), table.numbers("value")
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
    return {"name": counts.index.to_numpy(str), "count": counts.to_numpy()} | {
        n: means[n].to_numpy() for n in ("age", "value")
    }


def from_table(table: Table, predict: Table | None, parameters: Parameters) -> Inputs:
    warnings: list[str] = []
    fleet = read_units(table, warnings)
    for name in ("time", "value"):
        learnt, asked = (unit_in(one, name) for one in (table, table if predict is None else predict))
        if learnt and asked not in ("", learnt):
            raise InputError(f"The unit of {name} is “{asked}” in the file to predict, but “{learnt}” in the other.")
    return {
        "fleet": fleet,
        "units": fleet if predict is None else read_units(predict, warnings),
        "unit": unit_in(table, "time"),
        "signal_unit": table.unit_of("value"),
        "warnings": warnings,
    }


def readings_of(life: SensorHistory, column: int = 0) -> Readings:
    known = ~np.isnan(life.readings[:, column])
    return life.ages[known], life.readings[known, column]


def channels_of(part: Part) -> list[str]:
    return sorted(ReadingChunk.objects.filter(component__part=part).values_list("channel", flat=True).distinct())


def threshold_in_force(part_id: int) -> Recommendation | None:
    return review.policies_in_force().filter(kind="threshold", part=part_id).select_related("part").first()


def from_records(part: Part, parameters: Parameters) -> Inputs:
    policy, channels = threshold_in_force(part.pk), channels_of(part)
    usual = policy.detail["channel"] if policy else channels[0] if len(channels) == 1 else ""
    if (channel := channel_name(parameters["channel"] or usual)) not in channels:
        raise InputError(f"Choose a channel. This part has readings of: {', '.join(channels) or 'none'}.")
    found = load_histories(part, channels=[channel])
    lives, warnings = found.lives, list(found.warnings)
    installed, same = [life for life in lives if life.installed], policy if policy and channel == usual else None
    level, failed = same and same.detail["failure_level"], [life.readings[-1, 0] for life in lives if life.failed]
    if level is None and parameters["failure_level"] is None and len(failed) >= FEWEST_FAILURES:
        level = float(np.median(failed))
        warnings.append(f"No failure level was given, so it is the median last reading of {len(failed)} failed units.")
    if not (policy or part.interval) and (early := sum(not (life.installed or life.failed) for life in lives)):
        warnings.append(
            f"The part has no recorded policy, yet {early:,} of these lives ended before failure. The saving is against"
            " running to failure, so the real one is smaller."
        )
    stays = load_lives(part, unit=part.life_unit)
    return {
        "fleet": flattened([life.serial for life in lives], [readings_of(life) for life in lives]),
        "units": flattened([life.serial for life in installed], [readings_of(life) for life in installed])
        | {"component_id": [life.component_id for life in installed], "age_now": [life.end_age for life in installed]},
        "channel": channel,
        "unit": found.unit,
        "signal_unit": found.channel_units[0],
        "failure_level": level,
        "costs": asdict(costs_of(part, stays)),
        "current_threshold": same and same.approved_value,
        "other_policy": bool(review.policy_beyond_interval(part)) and not same,
        "current_interval": part.interval,
        "mandatory_limit": part.mandatory_limit,
        "yearly_usage": yearly_usage(stays, part),
        "warnings": warnings,
        "records": {
            "installation_id": [life.installation_id for life in lives],
            "serial": [life.serial for life in lives],
            "outcome": [
                "Still installed" if life.installed else "Failure" if life.failed else "Removed" for life in lives
            ],
            "time": [life.end_age for life in lives],
            "readings": [len(life.ages) for life in lives],
            "last_reading": [life.readings[-1, 0] for life in lives],
        },
    }
