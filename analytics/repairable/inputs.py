"""Repair histories, from a file or from the records."""

from collections.abc import Collection
from typing import NotRequired, TypedDict

import numpy as np
import pandas as pd

from analytics.common.parameters import Parameters
from analytics.common.tables import EVENTS, one_spelling, read_counts, refuse_where, unit_in
from analytics.history.narrowing import NarrowingInputs, Scope
from analytics.history.service import service_history
from analytics.history.usage import flying_now
from analytics.methods.repairable import Event, Spells
from analytics.methods.repairable.spells import after_the_end
from analytics.repairable.ages import entry_ages, repair_ages, with_unit_ages
from fleet.common.arrays import Floats, Rows
from fleet.common.wording import counted
from fleet.models import Component, Part, Repair
from fleet.records.flying import Flying
from fleet.records.stays import first_known
from fleet.tabular import Table

COLUMNS = {
    "unit": "the unit's name",
    "time": "its cumulative age",
    "event": "failure (then repaired), replacement (after a failure), renewal (with no failure) or end",
    "count": "optional: how many failures the row stands for",
}
MOST_AT_ONCE = 100
MEANINGS = {
    **{word: Event.REPAIR if failed else Event.END for word, failed in EVENTS.items()},
    **dict.fromkeys(("repair", "repaired", "damage"), Event.REPAIR),
    **dict.fromkeys(("replacement", "replace", "replaced"), Event.REPLACEMENT),
    **dict.fromkeys(("renewal", "overhaul"), Event.RENEWAL),
    "end": Event.END,
}
ONLY_REPLACEMENTS = (
    "Each replacement was taken to make the whole unit new. If only a part of it was replaced, the event is a repair:"
    " answer with --mean event:replacement=failure."
)
DAYS_A_MONTH = 365.25 / 12


class RepairableUnits(TypedDict):
    """Columns, with a row for each installed unit of known age."""

    component_id: Rows
    serial: Rows
    # The ordinal of the day on which its age is known.
    day: Floats
    # NaN where unknown.
    monthly_usage: Floats


class RepairRecords(TypedDict):
    """The columns of a run's list of records, with a row for each repair."""

    component_id: Rows
    serial: Rows
    date: Rows
    action: Rows
    damage: Rows
    time: Floats
    # The reason, or "" if the repair was used.
    left_out: Rows


class RepairInputs(NarrowingInputs):
    # For each event: a number for its unit, that unit's cumulative age, and the kind of Event.
    owner: Rows
    time: Floats
    event: Rows
    # Of age.
    unit: str
    warnings: list[str]
    # The rest come only from records. For each event: the age from which its unit's log is complete.
    entry: NotRequired[Floats]
    installed: NotRequired[RepairableUnits]
    records: NotRequired[RepairRecords]


def spells_of(inputs: RepairInputs) -> Spells:
    return Spells.of(inputs["owner"], inputs["time"], inputs["event"], inputs.get("entry"))


def from_table(table: Table, predict: Table | None, parameters: Parameters) -> RepairInputs:
    return read_repairs(table)


def from_records(part: Part, parameters: Parameters) -> RepairInputs:
    return load_repairs(part)


def has_repairs(part: Part) -> bool:
    return Repair.objects.filter(component__part=part).exists()


def read_repairs(table: Table) -> RepairInputs:
    _, owner = np.unique(one_spelling(table.texts("unit", required=True)), return_inverse=True)
    time = table.numbers("time", required=True, minimum=0)
    event = np.array(table.choices("event", MEANINGS), dtype=int)
    too_late = after_the_end(owner, time, event)
    refuse_where(table, "time", too_late, "This is after the unit's end. Times are cumulative.")
    if table.find("count"):
        counts = read_counts(table, MOST_AT_ONCE).astype(int)
        several = (counts > 1) & (event != Event.REPAIR)
        refuse_where(table, "count", several, "Only failures can be counted. Give each unit its own rows.")
        # An end is an end, though its row counts no failure.
        repeats = np.where(event == Event.REPAIR, counts, 1)
        owner, time, event = (np.repeat(column, repeats) for column in (owner, time, event))
    is_in_doubt = Event.REPLACEMENT in event and Event.REPAIR not in event
    warnings = [ONLY_REPLACEMENTS] if is_in_doubt else []
    return {"owner": owner, "time": time, "event": event, "unit": unit_in(table, "time"), "warnings": warnings}


def load_repairs(part: Part, component_ids: Collection[int] | None = None) -> RepairInputs:
    """Every unit's repairs, and then an end at the age that each has reached."""
    unit = part.life_unit
    history = service_history(part, unit=unit, component_ids=component_ids)
    flying = history.flying
    components = Component.objects.filter(part=part)
    if component_ids is not None:
        components = components.filter(pk__in=component_ids)
    stays = with_unit_ages(history.stays, part)
    # A repair history must be whole, so a unit goes if any installation does. Advice on one unit is never narrowed.
    scope = Scope.of(part, with_modes=False) if component_ids is None else Scope()
    if excluded := set(stays["component_id"][scope.excludes(stays)].tolist()):
        components = components.exclude(pk__in=excluded)
        stays = stays[~stays["component_id"].isin(excluded)].reset_index(drop=True)
    # Nobody knows how old a unit was when its removal went unrecorded.
    stays.loc[stays["presumed"] != "", "reached"] = np.nan
    repairs = list(Repair.objects.filter(component__in=components).order_by("repaired_on", "pk"))
    owners = np.array([repair.component_id for repair in repairs], dtype=int)
    events = np.array([_event_of(repair) for repair in repairs], dtype=int)
    ages = repair_ages(repairs, stays, unit, flying)
    entries = entry_ages(stays, unit, flying)

    last_stays = stays.drop_duplicates("component_id", keep="last")
    ends, unusable = _end_ages(last_stays, owners, ages)
    used = ~np.isin(owners, list(unusable))
    event_owners = np.r_[owners[used], list(ends)].astype(int)
    installed = last_stays[flying_now(last_stays) & last_stays["component_id"].isin(list(ends))]
    serials = dict(components.values_list("pk", "serial"))
    return {
        **scope.as_inputs(),
        "owner": event_owners,
        "time": np.r_[ages[used], list(ends.values())],
        "event": np.r_[events[used], np.full(len(ends), Event.END)].astype(int),
        "entry": np.array([entries.get(pk, 0.0) for pk in event_owners.tolist()]),
        "unit": unit,
        "warnings": _age_warnings(stays, list(ends), unusable),
        "installed": _installed_units(installed, unit, flying),
        "records": {
            "component_id": owners,
            "serial": np.array([serials[pk] for pk in owners.tolist()], dtype=str),
            "date": np.array([repair.repaired_on.isoformat() for repair in repairs], dtype=str),
            "action": np.array([repair.action for repair in repairs], dtype=str),
            "damage": np.array([repair.damage_type for repair in repairs], dtype=str),
            "time": ages,
            "left_out": np.where(used, "", "An age of this unit is unknown, or runs backward"),
        },
    }


def _event_of(repair: Repair) -> Event:
    if repair.action == Repair.Action.REPAIR:
        return Event.REPAIR
    return Event.REPLACEMENT if repair.damage_type else Event.RENEWAL


def _end_ages(last_stays: pd.DataFrame, owners: Rows, ages: Floats) -> tuple[dict[int, float], set[int]]:
    """The age that each usable unit has reached, and the units that are not usable. `ages` are of the repairs."""
    ends = dict(zip(last_stays["component_id"].tolist(), last_stays["reached"], strict=True))
    # A history with a repair missing would show a false spell, so the whole unit is left out.
    unusable = set(owners[np.isnan(ages)].tolist()) | {pk for pk, age in ends.items() if np.isnan(age)}
    ends = {pk: age for pk, age in ends.items() if pk not in unusable}
    # Ages on a repair are often rounded, and may come from a newer count than the utilisation's.
    for pk, age in zip(owners.tolist(), ages.tolist(), strict=True):
        if pk in ends:
            ends[pk] = max(ends[pk], age)
    return ends, unusable


def _installed_units(stays: pd.DataFrame, unit: str, flying: Flying) -> RepairableUnits:
    """A unit's usage is its aircraft's, or else its own average since it was installed."""
    aircraft_rates = flying.daily_rate(unit, stays["aircraft_id"].to_numpy())
    own_rates = (stays[unit] / stays["days"].where(stays["days"] > 0)).to_numpy()
    daily_rates = first_known(np.where(aircraft_rates > 0, aircraft_rates, np.nan), own_rates)
    return {
        "component_id": stays["component_id"].to_numpy(),
        "serial": stays["serial"].to_numpy(),
        "day": stays["end_day"].to_numpy(),
        "monthly_usage": DAYS_A_MONTH * daily_rates,
    }


def _age_warnings(stays: pd.DataFrame, usable: list[int], unusable: set[int]) -> list[str]:
    warnings = []
    if unusable:
        warnings.append(f"{counted(len(unusable), 'unit')} could not be used: an age is unknown, or runs backward.")
    first_stays = stays.drop_duplicates("component_id", keep="first")
    if assumed := int((first_stays["assumed"] & first_stays["component_id"].isin(usable)).sum()):
        warnings.append(f"{counted(assumed, 'unit')} with no age since new were taken as new when first installed.")
    return warnings
