"""What may set one life apart from another, from a part's records or from a file's further columns."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypedDict

import numpy as np
import pandas as pd

from analytics.common.tables import one_spelling, unit_in
from analytics.history.lives import first_stays, life_numbers
from analytics.history.service import ServiceHistory
from analytics.history.tables import JudgedStays, ObservedPeriods
from analytics.methods.programme import ratio
from fleet.common.arrays import Floats, Rows
from fleet.common.errors import InputError
from fleet.models import Finding, Part
from fleet.records.stays import first_known
from fleet.tabular import Table

COLUMNS = {
    "installed_on": "optional: the date on which the life began",
    "serial": "optional: the S/N, which may have several lives",
    "repaired": "optional: yes for a repaired unit, no for a new one",
    "operator": "optional: the operator",
    "aircraft_type": "optional: the aircraft type",
    "cycles": "optional: the same age in cycles, where time is in hours",
}
# With fewer failures than this, no trait is looked at.
FEWEST_TO_COMPARE = 10
OTHER_UNIT = {"hours": "cycles", "cycles": "hours"}
REPAIRED = dict.fromkeys(("yes", "y", "true", "1", "repaired", "overhauled"), 1.0)
REPAIRED |= dict.fromkeys(("no", "n", "false", "0", "new"), 0.0) | {"": np.nan}
# A unit has had an earlier life if its age since new passes its age in this one by this share. Less is rounding.
EARLIER_USE = 0.05
# A finding is still awaited until this share of the others would have come, but for no more than these days.
FINDINGS_COME = 0.95
LONGEST_WAIT = 540
# A unit that came off on the day that it went on still ran for some of it.
SHORTEST_DAYS = 0.5
# A unit with no date of installation could not fall due in days, so no more than this share may lack one.
UNDATED_SHARE = 0.1


class LifeTraits(TypedDict, total=False):
    """Each array has one item for each row that is fitted. NaN or "" stands for unknown, and days are ordinals."""

    # The day on which the row's life began.
    fitted_day: Floats
    serial: Rows
    # One if the unit had a life before this one, and zero if it was new.
    repaired: Floats
    # Cycles for each hour, or hours for each cycle: whichever turns an age into the other unit.
    to_other_unit: Floats

    # Only stored records have the rest. The unit took another's place, and did not come with the aircraft.
    replacement: Rows
    # The days on which the row's entry age and its time were reached.
    first_day: Floats
    last_day: Floats
    # The daily usage of a unit that is flying, and zero for any other.
    flying_usage: Floats
    # Zero or below for a unit with no record.
    installation_id: Rows
    component_id: Rows
    # The installation that began the life.
    life_id: Rows
    registration: Rows

    # Runs of releases before 0.3.0 have none of the rest.
    position: Rows
    on_wing: Rows
    # The row's entry age and its time in days, if the part's life could be counted in those instead.
    entry_days: Floats
    age_days: Floats
    # Only if the shop has cleared some removals. Those that are settled have had time for a finding.
    no_fault_found: Rows
    awaits_finding: Rows
    finding_settled: Rows


def read_traits(table: Table, time: Floats) -> LifeTraits:
    """A fit needs none of these columns, so one that cannot be read is noted and passed over."""
    traits: LifeTraits = {}
    with _noting_faults(table, "installed_on"):
        if table.find("installed_on"):
            moments, faults = table.parse_moments("installed_on")
            table.refuse("installed_on", faults)
            traits["fitted_day"] = np.array([moment.toordinal() if moment else np.nan for moment in moments], float)
    if table.find("serial"):
        traits["serial"] = one_spelling(table.texts("serial"))
    with _noting_faults(table, "repaired"):
        if table.find("repaired"):
            traits["repaired"] = np.array(table.choices("repaired", REPAIRED), dtype=float)
    if "repaired" not in traits and "serial" in traits and "fitted_day" in traits:
        first_fitted = _least_of_each(traits["fitted_day"], traits["serial"])
        known = (traits["serial"] != "") & ~np.isnan(traits["fitted_day"])
        traits["repaired"] = np.where(known, traits["fitted_day"] > first_fitted, np.nan)
    with _noting_faults(table, "cycles"):
        if table.find("cycles") not in (None, table.find("time")) and unit_in(table, "time") in ("", "hours"):
            traits["to_other_unit"] = _conversion(table.numbers("cycles", minimum=0), time, np.zeros(len(time)))
    return traits


@contextmanager
def _noting_faults(table: Table, name: str) -> Iterator[None]:
    try:
        yield
    except InputError as fault:
        table.note(f"No difference by {name} was looked for. {fault}")


def traits_of(history: ServiceHistory) -> LifeTraits:
    used = history.observed.left_out == ""
    lives = history.observed.take(used)
    # A family's parts each number their lives from zero.
    life = history.observed.life * (history.observed["part_id"].max(initial=0) + 1) + history.observed["part_id"]
    fitted_day = _least_of_each(history.observed.began_day, life)
    first_on_aircraft = _least_of_each(history.observed.began_day, np.nan_to_num(history.observed["aircraft_id"]))
    life_ids = dict(zip(history.columns.installation_id.tolist(), first_stays(history.columns), strict=True))
    traits: LifeTraits = {
        "fitted_day": fitted_day[used],
        "serial": lives.serial,
        "repaired": were_repaired(history.observed, history.unit)[used],
        "replacement": (fitted_day > first_on_aircraft)[used],
        "first_day": lives.began_day,
        "last_day": lives.end_day,
        "flying_usage": np.where(history.on_wing[used], np.nan_to_num(lives.daily_usage), 0),
        "installation_id": lives.installation_id,
        "component_id": lives.component_id,
        "life_id": np.array([life_ids.get(pk, 0) for pk in lives.installation_id.tolist()], dtype=int),
        "registration": lives.registration,
        "position": lives.position,
        "on_wing": history.on_wing[used],
        **_findings_awaited(lives),
    }
    if other := OTHER_UNIT.get(history.unit):
        traits["to_other_unit"] = _conversion(lives[other], lives[history.unit], np.nan_to_num(lives["aircraft_id"]))
        # In days, a life that counts from new or overhaul has no stated age to start from.
        if history.part.life_starts == Part.LifeStarts.INSTALLATION:
            traits |= _ages_in_days(history.columns, lives)
    return traits


def _ages_in_days(stays: JudgedStays, lives: ObservedPeriods) -> LifeTraits:
    """Days on wing, as a part that is kept in days counts them. An undated life goes by the pace of the others."""
    run = np.maximum(lives.end_day - lives.began_day, SHORTEST_DAYS)
    dated = ~np.isnan(run)
    if not dated.any() or np.mean(np.isnan(lives.installed_day)) > UNDATED_SHARE:
        return {}
    pace = run[dated].sum() / (lives.time - lives.entry)[dated].sum()
    entry = np.zeros(len(run))
    if len(late := np.flatnonzero(lives.entry > 0)):
        # The stays of one life follow one another, so its earlier days are a difference of two running totals.
        before = np.r_[0, np.cumsum(np.nan_to_num(stays.days))]
        own = _rows_of(stays, lives.installation_id[late], lives.began_day[late])
        number = life_numbers(stays)
        first = np.searchsorted(number, number[own])
        exact = before[own] - before[first] + lives.began_day[late] - stays.began_day[own]
        entry[late] = np.where((own >= 0) & (exact > 0), exact, pace * lives.entry[late])
    return {"entry_days": entry, "age_days": entry + first_known(run, pace * (lives.time - lives.entry))}


def _rows_of(stays: JudgedStays, ids: Rows, days: Floats) -> Rows:
    """Each installation's row on that day, or -1. One in an assembly has a row for each aircraft that it flew on."""
    distinct, first_rows, counts = np.unique(stays.installation_id, return_index=True, return_counts=True)
    place = pd.Index(distinct).get_indexer(ids)
    rows = np.where(place >= 0, first_rows[place], -1)
    for _ in range(counts.max() - 1):
        following = np.minimum(rows + 1, len(stays) - 1)
        has_begun = (stays.installation_id[following] == ids) & (stays.began_day[following] <= days)
        rows = np.where(has_begun, following, rows)
    return rows


def _findings_awaited(lives: ObservedPeriods) -> LifeTraits:
    """A removal with no finding awaits one if it is so recent that the shop's word on others would not have come."""
    cleared = lives.finding == Finding.Outcome.NFF.value
    if not cleared.any():
        return {}
    pending = lives.finding == Finding.Outcome.PENDING.value
    answered = (lives.finding != "") & ~pending
    removed = lives.removed_day
    today = np.fmax.reduce(lives.end_day)
    wait = today - np.fmax.reduce(removed[answered])
    if len(delays := (lives.found_day - removed)[answered & (lives.found_day >= removed)]):
        wait = max(wait, np.quantile(delays, FINDINGS_COME))
    awaited = pending | (~answered & (today - removed < min(wait, LONGEST_WAIT)))
    # Before the first finding, no removal could have been cleared.
    settled = answered | (~awaited & (removed >= np.fmin.reduce(removed[answered])))
    return {"no_fault_found": cleared, "awaits_finding": awaited, "finding_settled": settled}


def _least_of_each(values: Rows, groups: Rows) -> Floats:
    """For each row, the least known value in its group."""
    group, names = pd.factorize(groups)
    least = np.full(len(names), np.nan)
    np.fmin.at(least, group, values)
    return least[group]


def were_repaired(stays: ObservedPeriods, unit: str) -> Floats:
    """A serial's first recorded life counts as new, unless its age since new shows otherwise."""
    repaired = stays.life > _least_of_each(stays.life, stays.component_id)
    if unit in OTHER_UNIT:
        at_the_end = np.where(stays.ended | stays.on_wing, stays[f"{unit}_since_new"] - stays.time, np.nan)
        earlier_use = first_known(stays[f"{unit}_at_install"] - stays["start"], at_the_end)
        repaired |= earlier_use > EARLIER_USE * stays.time + 1
    return np.where(stays.installation_id > 0, repaired, np.nan)


def _conversion(other: Floats, own: Floats, aircraft: Floats) -> Floats:
    """Each row's own ratio of the two ages, or else its aircraft's. All are unknown unless most rows have one."""
    both = (other > 0) & (own > 0)
    if both.sum() <= len(both) / 2:
        return np.full(len(both), np.nan)
    group = np.unique(aircraft, return_inverse=True)[1]
    other, own = (np.where(both, ages, 0) for ages in (other, own))
    of_aircraft = ratio(np.bincount(group, other), np.bincount(group, own))[group]
    return first_known(ratio(other, own), of_aircraft, np.full(len(both), other.sum() / own.sum()))
