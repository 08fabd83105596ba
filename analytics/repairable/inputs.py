"""Repair histories, from a file or from the records."""

from collections import defaultdict
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from analytics.common.description import Inputs
from analytics.common.tables import EVENTS, one_spelling, refuse_where, unit_in
from analytics.history.usage import flying_now
from analytics.methods.repairable import Event, Spells
from analytics.methods.repairable.spells import after_the_end
from fleet.common.arrays import Floats
from fleet.common.wording import counted
from fleet.models import Component, Installation, LifeUnit, Part, Repair
from fleet.records.flying import Flying, day_numbers
from fleet.records.stays import first_known, load_stays, usage_by
from fleet.tabular import Table

COLUMNS = {
    "unit": "the unit's name",
    "time": "its cumulative age",
    "event": "failure (then repaired), replacement (after a failure), renewal (with no failure) or end",
}
MEANINGS = (
    {word: Event.REPAIR if failed else Event.END for word, failed in EVENTS.items()}
    | dict.fromkeys(("repair", "repaired", "damage"), Event.REPAIR)
    | dict.fromkeys(("replacement", "replace", "replaced"), Event.REPLACEMENT)
    | dict.fromkeys(("renewal", "overhaul"), Event.RENEWAL)
    | {"end": Event.END}
)
DAYS_A_MONTH = 365.25 / 12


def spells_of(inputs: Inputs) -> Spells:
    return Spells.of(inputs["owner"], inputs["time"], inputs["event"], inputs.get("entry"))


def read_repairs(table: Table) -> Inputs:
    owner = np.unique(one_spelling(table.texts("unit", required=True)), return_inverse=True)[1]
    time, event = table.numbers("time", required=True, minimum=0), np.array(table.choices("event", MEANINGS), dtype=int)
    refuse_where(
        table, "time", after_the_end(owner, time, event), "This is after the unit's end. Times are cumulative."
    )
    return {"owner": owner, "time": time, "event": event, "unit": unit_in(table, "time"), "warnings": []}


def has_repairs(part: Part) -> bool:
    return Repair.objects.filter(component__part=part).exists()


def with_unit_ages(stays: pd.DataFrame, part: Part) -> pd.DataFrame:
    """Adds `began` and `reached`: the unit's age at each end of the stay, and whether it is `assumed` new."""
    unit, run = part.life_unit, stays[part.life_unit]
    by_unit = run.groupby(stays["component_id"])
    flown = by_unit.cumsum().mask(run.isna().groupby(stays["component_id"]).cummax()).to_numpy()
    if unit == LifeUnit.DAYS:
        return stays.assign(began=flown - run, reached=flown, assumed=False)
    stated = stays[f"{unit}_since_new"].to_numpy()
    ever = pd.Series(~np.isnan(stated)).groupby(stays["component_id"]).transform("any").to_numpy(dtype=bool)
    assumed = ~ever & (part.life_starts == Part.LifeStarts.INSTALLATION)
    reached = np.where(assumed, flown, stated)
    return stays.assign(began=(reached - run).clip(lower=0), reached=reached, assumed=assumed)


def ages_on(stays: pd.DataFrame, owners: Any, days: Floats, unit: str, flying: Flying) -> Floats:
    """Each unit's age on the matching day, from the last stay that began before it, or else its first."""
    places, installed = stays.groupby("component_id").indices, stays["installed_day"].to_numpy()
    rows = np.full(len(days), -1)
    for index, (owner, day) in enumerate(zip(owners.tolist(), days.tolist(), strict=True)):
        if (own := places.get(owner)) is not None and not np.isnan(installed[own]).any():
            rows[index] = own[max(np.searchsorted(installed[own], day) - 1, 0)]
    ages, taken = np.full(len(days), np.nan), stays.iloc[rows[rows >= 0]]
    ages[rows >= 0] = taken["began"].to_numpy() + usage_by(taken, unit, days[rows >= 0], flying)
    return ages


def event_of(repair: Repair) -> Event:
    if repair.action == Repair.Action.REPAIR:
        return Event.REPAIR
    return Event.REPLACEMENT if repair.damage_type else Event.RENEWAL


def load_repairs(part: Part, component_ids: Collection[int] | None = None) -> Inputs:
    """Every unit's repairs and the age that it has reached. `installed` describes the units that are flying."""
    unit, flying = part.life_unit, Flying()
    components = Component.objects.filter(part=part)
    components = components if component_ids is None else components.filter(pk__in=component_ids)
    stays = with_unit_ages(load_stays(Installation.objects.filter(component__in=components), flying=flying), part)
    repairs = list(Repair.objects.filter(component__in=components).order_by("repaired_on", "pk"))
    owner, days = np.array([r.component_id for r in repairs], dtype=int), day_numbers(r.repaired_on for r in repairs)
    stated = np.array([getattr(repair, f"{unit}_since_new", None) for repair in repairs], dtype=float)
    # One day's repairs are one visit, at one age.
    time = first_known(
        pd.Series(stated).groupby([owner, days]).transform("max").to_numpy(), ages_on(stays, owner, days, unit, flying)
    ).round(6)
    # An age well below that of an earlier repair means that one of the two is wrong.
    time[time < 0.98 * pd.Series(time).groupby(owner).cummax().to_numpy()] = np.nan
    event = np.array([event_of(repair) for repair in repairs], dtype=int)

    first, last = (stays.drop_duplicates("component_id", keep=keep) for keep in ("first", "last"))
    ids = first["component_id"].to_numpy()
    logged_from = first["records_from_day"].to_numpy()
    late = first["installed_day"].to_numpy() < logged_from
    entry = np.nan_to_num(first["began"].to_numpy())
    entry[late] = np.nan_to_num(ages_on(stays, ids[late], logged_from[late], unit, flying), nan=np.inf)
    entries, ends = dict(zip(ids.tolist(), entry, strict=True)), dict(zip(ids.tolist(), last["reached"], strict=True))

    # A history with a repair missing would show a false spell, so the whole unit is left out.
    unknown = {*owner[np.isnan(time)].tolist(), *(pk for pk, age in ends.items() if np.isnan(age))}
    # Ages on a repair are often rounded, and may come from a newer count than the utilisation's.
    for pk, age in zip(owner.tolist(), time.tolist(), strict=True):
        if pk in ends:
            ends[pk] = max(ends[pk], age)
    ends = {pk: age for pk, age in ends.items() if pk not in unknown}
    used = ~np.isin(owner, list(unknown))
    owners = np.r_[owner[used], list(ends)].astype(int)
    serials = dict(components.values_list("pk", "serial"))
    on = last[flying_now(last) & last["component_id"].isin(list(ends))]
    rates = flying.daily_rate(unit, on["aircraft_id"].to_numpy())
    rates = first_known(np.where(rates > 0, rates, np.nan), (on[unit] / on["days"].where(on["days"] > 0)).to_numpy())
    warnings = []
    if unknown:
        warnings.append(f"{counted(len(unknown), 'unit')} could not be used: an age is unknown, or runs backward.")
    if assumed := int((first["assumed"] & first["component_id"].isin(list(ends))).sum()):
        warnings.append(f"{counted(assumed, 'unit')} with no age since new were taken as new when first installed.")
    return {
        "owner": owners,
        "time": np.r_[time[used], list(ends.values())],
        "event": np.r_[event[used], np.full(len(ends), Event.END)].astype(int),
        "entry": np.array([entries.get(pk, 0.0) for pk in owners.tolist()]),
        "unit": unit,
        "warnings": warnings,
        "installed": {
            "component_id": on["component_id"].to_numpy(),
            "serial": on["serial"].to_numpy(),
            "day": on["end_day"].to_numpy(),
            "monthly_usage": DAYS_A_MONTH * rates,
        },
        "records": {
            "component_id": owner,
            "serial": np.array([serials[pk] for pk in owner.tolist()], dtype=str),
            "date": np.array([repair.repaired_on.isoformat() for repair in repairs], dtype=str),
            "action": np.array([repair.action for repair in repairs], dtype=str),
            "damage": np.array([repair.damage_type for repair in repairs], dtype=str),
            "time": time,
            "left_out": np.where(used, "", "An age of this unit is unknown, or runs backward"),
        },
    }


def repair_figures(part: Part) -> Inputs:
    """The kinds of damage that were repaired, with their shares and mean costs, and the mean downtime in months."""
    rows = Repair.objects.filter(component__part=part, action=Repair.Action.REPAIR).order_by("pk")
    kinds, costs, downtimes = (
        list(zip(*rows.values_list("damage_type", "cost", "downtime_days"), strict=True)) or [()] * 3
    )
    by_kind = defaultdict(list)
    for kind, cost in zip(one_spelling([kind or "Not stated" for kind in kinds]).tolist(), costs, strict=True):
        by_kind[kind].append(cost)
    overall, downtime = mean_of(costs), mean_of(downtimes)
    damage = [
        {
            "name": kind,
            "share": len(own) / len(costs),
            "cost": overall if (mean := mean_of(own)) is None else mean,
            "costed": sum(cost is not None for cost in own),
        }
        for kind, own in sorted(by_kind.items(), key=lambda item: -len(item[1]))
    ]
    return {"damage": damage if overall else [], "repair_time": downtime and downtime / DAYS_A_MONTH}


def mean_of(values: Collection[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return sum(known) / len(known) if known else None
