"""From records to lives. docs/methods/lives.md has the table that this follows."""

from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fleet.common.arrays import Floats
from fleet.common.wording import counted
from fleet.models import Finding, Installation, LifeUnit, Part, Removal, Repair
from fleet.records.flying import Flying
from fleet.records.stays import Columns, as_frame, first_known, follows_own, stay_columns, usage_by

Outcome = Finding.Outcome
Type = Removal.Type
Starts = Part.LifeStarts
UNKNOWN = "Age unknown"
ZERO = "Age zero"
EARLY = "Ended before complete records begin"


@dataclass(frozen=True)
class Lives:
    """`columns`, and `stays` as a frame, are fleet.records.stays.load_stays, with these columns added.

    `start` and `time`: the unit's age in its present life when the stay began and ended. `entry`: the age from
    which it was observed. `lower`: the age when last known good, or NaN. `failed`. `renewed`: whether the stay
    began a life. `outcome`, in words. `left_out`: why the stay is in no fit, or "".
    """

    columns: Columns
    unit: str
    warnings: list[str]
    # The counters that the ages came from.
    flying: Flying

    @cached_property
    def stays(self) -> pd.DataFrame:
        return as_frame(self.columns)

    @property
    def used(self) -> pd.DataFrame:
        return self.stays[self.stays["left_out"] == ""]


def load_lives(
    part: Part,
    *,
    unit: str = "",
    family: bool = False,
    records_from: date | None = None,
    component_ids: Collection[int] | None = None,
) -> Lives:
    flying = Flying()
    warnings = []
    parts = Part.objects.filter(family=part.family) if family and part.family else Part.objects.filter(pk=part.pk)
    installations = Installation.objects.filter(component__part__in=parts)
    installations = installations if component_ids is None else installations.filter(component__in=component_ids)
    column = stay_columns(installations, None, flying)
    if not unit:
        unit = usable_unit(column, part.life_unit)
        if unit != part.life_unit:
            warnings.append(f"No age is known in {part.life_unit}, the part's life unit, so this is in {unit}.")
    overhauls = defaultdict(list)
    for component, day in Repair.objects.filter(component__part__in=parts, action=Repair.Action.OVERHAUL).values_list(
        "component", "repaired_on"
    ):
        overhauls[component].append(day.toordinal())

    start, time, renewed = life_ages(column, unit, part.life_starts, overhauls)
    cleared = np.isin(column["finding"], [Outcome.NFF, Outcome.INDUCED])
    inspected = ~np.isnan(column["last_good_day"])
    failed = ((column["removal_type"] == Type.UNSCHEDULED) | inspected) & ~cleared

    begins = np.fmax(column["records_from_day"], records_from.toordinal() if records_from else np.nan)
    late = column["installed_day"] < begins
    entry = np.where(late, start + usage_by(column, unit, begins, flying), start) if late.any() else start
    lower = np.full(len(time), np.nan)
    if (failed & inspected).any():
        good = np.fmax(start + usage_by(column, unit, column["last_good_day"], flying), entry)
        lower = np.where(failed & inspected & (good < time), good, np.nan)
    early = column["removed_day"] < begins
    left_out = np.select([early, np.isnan(time) | np.isnan(entry), time <= entry], [EARLY, UNKNOWN, ZERO], "")
    added = {"start": start, "time": time, "entry": entry, "lower": lower, "failed": failed, "renewed": renewed}
    added |= {"outcome": outcomes(column, failed), "left_out": left_out}
    return Lives(column | added, unit, warnings + cautions(column | added, unit, flying), flying)


def usable_unit(column: Columns, preferred: str) -> str:
    for unit in (preferred, *LifeUnit.values):
        if any(np.isfinite(column[name]).any() for name in (unit, f"{unit}_since_new") if name in column):
            return unit
    return preferred


def life_ages(
    column: Columns, unit: str, life_starts: str, overhauls: dict[int, list[int]]
) -> tuple[Floats, Floats, Any]:
    """Each stay's first and last age in its unit's present life, and whether it began that life."""
    component = column["component_id"]
    run = column[unit]
    follows = follows_own(column)
    previous = {name: np.roll(column[name], 1) for name in ("finding", "removal_type", "removed_day")}
    overhauled = np.zeros(len(run), dtype=bool)
    for row in np.flatnonzero(np.isin(component, list(overhauls))).tolist():
        since = previous["removed_day"][row] if follows[row] else -np.inf
        began = np.fmin(column["installed_day"][row], column["end_day"][row] - 1)
        overhauled[row] = any(since <= day <= began for day in overhauls[component[row]])

    stated = np.full(len(run), np.nan)
    if life_starts == Starts.INSTALLATION:
        unrenewed = (previous["finding"] == Outcome.NFF) | (previous["removal_type"] == Type.OTHER)
        repaired = np.isin(previous["finding"], [Outcome.CONFIRMED, Outcome.INDUCED]) | overhauled
        renewed = ~(follows & unrenewed & ~repaired)
    else:
        renewed = overhauled & (life_starts == Starts.OVERHAUL)
        if unit == LifeUnit.DAYS:
            renewed |= ~follows & (first_known(column["hours_at_install"], column["cycles_at_install"]) == 0)
        elif life_starts == Starts.NEW:
            stated = column[f"{unit}_since_new"]
        else:
            # Until its first overhaul, a unit counts from new.
            since_overhaul = column[f"{unit}_since_overhaul"]
            ever = pd.Series(overhauled | ~np.isnan(since_overhaul)).groupby(component).cummax().to_numpy()
            stated = first_known(since_overhaul, np.where(ever, np.nan, column[f"{unit}_since_new"]))

    start = first_known(np.maximum(stated - run, 0), np.where(renewed, 0.0, np.nan))
    time = first_known(stated, start + run)
    for row in np.flatnonzero(np.isnan(start)).tolist():
        if follows[row] and not time[row - 1] > time[row]:
            start[row] = time[row - 1]
        elif not np.isnan(time[row]):
            start[row] = 0.0  # only its age since new is known, and no removal within that life
        time[row] = start[row] + run[row] if np.isnan(time[row]) else time[row]
    return start, time, start == 0


def outcomes(column: Columns, failed: Any) -> Any:
    cases = {
        "Still installed": ~column["ended"],
        "Failure, confirmed": failed & (column["finding"] == Outcome.CONFIRMED),
        "Failure, unconfirmed": failed,
        "No fault found": column["finding"] == Outcome.NFF,
        "Induced damage": column["finding"] == Outcome.INDUCED,
        "Scheduled removal": column["removal_type"] == Type.SCHEDULED,
    }
    return np.select(list(cases.values()), list(cases), "Robbery or modification")


def life_numbers(column: Columns) -> Any:
    """Numbers the lives from 0. A unit that was robbed and refitted is still in the same life."""
    return np.cumsum(~follows_own(column) | column["renewed"]) - 1


def first_stays(column: Columns) -> Any:
    """For each stay, the id of the stay that began its life."""
    number = life_numbers(column)
    return column["installation_id"][np.searchsorted(number, number)]


def overlapping(column: Any) -> Any:
    """Stays that begin before the same unit's previous one ends."""
    return follows_own(column) & (np.asarray(column["installed_day"]) < np.roll(column["end_day"], 1))


def sharing_a_position(column: Columns) -> Any:
    placed = ~column["ended"] & (column["position"] != "") & (column["registration"] != "")
    places = list(zip(*(column[name][placed] for name in ("part_id", "registration", "position")), strict=True))
    counts = Counter(places)
    placed[placed] = [counts[place] > 1 for place in places]
    return placed


def cautions(column: Columns, unit: str, flying: Flying) -> list[str]:
    used = column["left_out"] == ""
    warnings = []
    if count := int(np.isin(column["left_out"], [UNKNOWN, ZERO]).sum()):
        warnings.append(f"{counted(count, 'stay')} of {len(used):,} had a zero or unknown age and could not be used.")
    if count := int((used & (column["outcome"] == "Failure, unconfirmed")).sum()):
        warnings.append(
            f"{count:,} of {counted((used & column['failed']).sum(), 'failure')} had no confirming shop finding."
        )
    if count := int((used & overlapping(column)).sum()):
        warnings.append(f"{counted(count, 'stay')} overlapped an earlier stay of the same S/N. Check the dates.")
    if count := int((used & sharing_a_position(column)).sum()):
        warnings.append(f"{count:,} installed units share a position, so a removal is probably missing.")
    if count := len(set(column["registration"][used & flying.runs_backward(unit, column["aircraft_id"])])):
        warnings.append(f"The totals of {count:,} aircraft run backward, so ages worked out from them may be wrong.")
    stated = (np.isfinite(column.get(f"{unit}_since_{start}", np.nan)) for start in ("new", "overhaul"))
    if 2 * ((column["left_out"] == UNKNOWN) & np.logical_or(*stated)).sum() > len(used):
        warnings.append(
            "Most stays state only an age since new or overhaul. To use it, set what the part's life counts from."
        )
    if used.any() and not (used & ~column["ended"]).any():
        warnings.append(
            "No installed unit is counted. If some are flying, add them: without them life looks far shorter than"
            " it is."
        )
    return warnings
