"""One part's records as monthly sums, from which every figure of the programme follows."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from analytics.history.service import ServiceHistory
from analytics.history.tables import ObservedPeriods
from analytics.programme.exposure import Calendar, MonthlyPieces
from analytics.programme.pools import pool_exposure
from fleet.common.arrays import Floats
from fleet.common.wording import counted
from fleet.models import Finding, LifeUnit, Part, Removal, Repair

Outcome = Finding.Outcome
# A removal counts toward a rate only where the usage that led to it is known, so each unit has its own counts.
RATED = ("removals", "unscheduled", "failures")
MEASURES = (
    *RATED,
    *("nff", "with_finding", "cancellations"),
    *(f"{amount}{suffix}" for amount in ("delay_minutes", "cost") for suffix in ("", "_squares", "_known")),
    *(f"{unit}_{name}" for unit in LifeUnit.values for name in ("exposure", "from_ages", *RATED)),
)
PLACE = {name: place for place, name in enumerate(MEASURES)}
# These accrue in every month on wing. The other measures are of removals.
USAGE = tuple((unit, name) for unit in LifeUnit.values for name in ("exposure", "from_ages"))
PACKED = np.dtype("<f8")
# The share of the quantity per aircraft that stays must fill, for all units to count as tracked.
TRACKED = 0.95


@dataclass(frozen=True)
class PartTally:
    # Months by MEASURES.
    months: Floats
    unit: str
    notes: list[str]
    watched: bool
    # The calendar's rows of the aircraft that have any sums.
    aircraft: Any = None
    # For each of USAGE, those aircraft by months.
    usage: Any = None
    # The places in such a table that have a removal, and those places by MEASURES.
    removal_cells: Any = None
    removal_sums: Any = None


class CostedPeriods(ObservedPeriods):
    shop_cost: Floats


def shop_costs(stays: ObservedPeriods) -> Floats:
    """What was booked for each stay's unit between that removal and its next; NaN if nothing was."""
    repairs = Repair.objects.filter(component__part__in=np.unique(stays.part_id).tolist(), place=Repair.Place.SHOP)
    booked = list(repairs.exclude(cost=None).values_list("component", "repaired_on", "cost"))
    removed = np.flatnonzero(~np.isnan(stays.removed_day))
    if not booked or not len(removed):
        return np.full(len(stays), np.nan)
    bills = pd.DataFrame(
        [(unit, float(day.toordinal()), cost) for unit, day, cost in booked], columns=["unit", "day", "cost"]
    )
    removals = pd.DataFrame({"unit": stays.component_id[removed], "day": stays.removed_day[removed], "stay": removed})
    matched = pd.merge_asof(bills.sort_values("day"), removals.sort_values("day", kind="stable"), on="day", by="unit")
    return matched.groupby("stay")["cost"].sum().reindex(range(len(stays))).to_numpy()


def _events_of(part: Part, stays: CostedPeriods) -> dict[str, Floats]:
    """What each stay adds to the month of its removal."""
    finding = stays.finding
    delay = stays.delay_minutes
    unscheduled = stays.removal_type == Removal.Type.UNSCHEDULED.value
    nff = unscheduled & (finding == Outcome.NFF)
    usual = np.nan if part.replacement_cost is None else part.replacement_cost
    usual_here = np.where(stays.removal_type == Removal.Type.OTHER.value, 0, usual)
    work = np.where(np.isnan(stays.shop_cost), usual_here, stays.shop_cost)
    cost = np.nan_to_num(work) + np.nan_to_num(delay) / 60 * (part.delay_cost_per_hour or 0)
    cost += (unscheduled & ~nff) * (part.failure_extra_cost or 0)
    return {
        "removals": stays.ended & ~stays.with_parent,
        "unscheduled": unscheduled,
        "failures": unscheduled & (finding == Outcome.CONFIRMED),
        "nff": nff,
        "with_finding": unscheduled & (finding != "") & (finding != Outcome.PENDING),
        "cancellations": stays.cancelled,
        "delay_minutes": np.nan_to_num(delay),
        "delay_minutes_squares": np.nan_to_num(delay) ** 2,
        "delay_minutes_known": ~np.isnan(delay),
        "cost": cost,
        "cost_squares": cost**2,
        "cost_known": ~np.isnan(work),
    }


def _covered_flying(history: ServiceHistory, calendar: Calendar, unit: str) -> Floats:
    """Each aircraft's monthly flying, without the months before this part's own records begin."""
    if history.covered_from is None:
        return calendar.flown[unit]
    return calendar.flown[unit] * (calendar.edges[1:] >= history.covered_from.toordinal())


def _fleet_basis(
    history: ServiceHistory, pieces: MonthlyPieces, calendar: Calendar, alone: bool
) -> tuple[Any, list[str]]:
    """The aircraft whose flying, times the quantity fitted, stands for the part's exposure. None if stays do."""
    part = history.part
    carriers = np.unique(pieces.aircraft[pieces.aircraft < len(calendar.ids) - 1])
    unit = next((unit for unit in ("hours", "cycles") if np.nansum(calendar.flown[unit][carriers]) > 0), None)
    # Interchangeable P/Ns share their positions, so the quantity does not say how many of each are flying.
    if not (part.quantity_per_aircraft and unit and alone):
        return None, []
    alike = np.flatnonzero(np.isin(calendar.type_of[:-1], calendar.type_of[carriers]))
    fitted = part.quantity_per_aircraft * np.nansum(_covered_flying(history, calendar, unit)[carriers])
    # A lost removal that cannot be dated takes its whole stay out, and that may have been a long one.
    lost = np.mean((history.columns.presumed != "") & np.isnan(history.columns["gone_by"]))
    if np.nansum(pieces.flown[unit]) < TRACKED * (1 - 2 * lost) * fitted:
        return alike, [
            "Not all installed units are recorded, so exposure is the flying of"
            f" {counted(len(alike), 'aircraft', 'aircraft')}"
            f" times {part.quantity_per_aircraft} per aircraft."
        ]
    absent = counted(len(alike) - len(carriers), "aircraft", "aircraft")
    note = f"No unit is recorded on {absent} of the same type, so that flying is not counted."
    return None, [note] if len(alike) > len(carriers) else []


def tally_part(
    history: ServiceHistory, stays: CostedPeriods, pieces: MonthlyPieces, calendar: Calendar, alone: bool
) -> PartTally:
    """`stays` are the history's `observed`, then its `lost`. `alone` says that no other P/N shares the family."""
    part = history.part
    basis, notes = _fleet_basis(history, pieces, calendar, alone)
    pool = pool_exposure(history, calendar, alone) if basis is None else None
    aircraft = np.unique(pieces.aircraft if basis is None else np.r_[pieces.aircraft, basis])
    if pool:
        aircraft = np.union1d(aircraft, [len(calendar.ids) - 1])
        notes.append(pool.note)
    shape = len(aircraft), len(calendar.months)
    cell = np.searchsorted(aircraft, pieces.aircraft) * shape[1] + pieces.month
    off = np.flatnonzero(pieces.removed)
    removal_cells, removal_place = np.unique(cell[off], return_inverse=True)
    removal_sums = np.zeros((len(removal_cells), len(MEASURES)))
    sums_of_usage = {}

    def count(name: str, amounts: Any) -> None:
        removal_sums[:, PLACE[name]] = np.bincount(removal_place, amounts)

    def by_cell(amounts: Floats) -> Floats:
        return np.bincount(cell, amounts, shape[0] * shape[1]).astype(float, copy=False).reshape(shape)

    lost = np.arange(len(stays)) >= len(history.observed)
    recorded = {name: values * ~lost for name, values in _events_of(part, stays).items()}
    for name, values in recorded.items():
        count(name, values[pieces.stay[off]])
    # A lost removal is in no count, but rates would be too low without it. It is taken to be like the others.
    removals = max(recorded["removals"].sum(), 1)
    events = {name: (recorded[name] + lost * recorded[name].sum() / removals)[pieces.stay[off]] for name in RATED}
    for unit in LifeUnit.values:
        usage = pieces.usage(unit)
        covered = np.zeros(len(cell), dtype=bool)
        if basis is not None:
            flown = _covered_flying(history, calendar, unit)
            # A stay on no named aircraft was on one of these.
            unnamed = (pieces.aircraft == len(calendar.ids) - 1) & (np.nansum(flown[basis], 0) > 0)[pieces.month]
            covered = unnamed | ~np.isnan(flown[pieces.aircraft, pieces.month])
        elif pool and unit == LifeUnit.HOURS:
            covered = pool.hours[pieces.month] > 0
        own = np.where(covered | np.isnan(usage), 0, usage)
        sums_of_usage[unit, "exposure"] = exposure = by_cell(own)
        sums_of_usage[unit, "from_ages"] = by_cell(own * np.isnan(pieces.flown[unit]))
        if basis is not None:
            of_all_units = np.nan_to_num(flown[basis]) * (part.quantity_per_aircraft or 0)
            exposure[np.searchsorted(aircraft, basis)] += of_all_units
        elif pool and unit == LifeUnit.HOURS:
            exposure[-1] += pool.hours
        for name in RATED:
            count(f"{unit}_{name}", events[name] * (covered | ~np.isnan(usage))[off])

    if undated := int((stays.ended & np.isnan(stays.removed_day) & ~lost).sum()):
        notes.append(f"No month counts the {counted(undated, 'removal')} without a date.")
    if lost.any():
        notes.append(
            f"The rates of all months together allow for {counted(lost.sum(), 'removal')} never logged, each dated by"
            " the unit that took its place."
        )
    if presumed := int(((history.columns.presumed != "") & np.isnan(history.columns["gone_by"])).sum()):
        notes.append(f"No exposure is counted for {counted(presumed, 'open installation')} that cannot be flying.")
    if (stays.installation_id == 0).any():
        notes.append("The exposure includes units that the records lack, inferred from each position's last removal.")
    watched = basis is not None or bool((~stays.ended[pieces.stay]).any())
    if pool:
        watched = pool.is_whole
    elif not watched and history.is_pool and history.on_wing.any():
        notes.append(
            "Its installed units have no dates, so recent exposure is too low and rates too high, and no rate alert is"
            " raised. Add the pool's operators, with their aircraft and their hours."
        )
    elif not watched:
        notes.append(
            "No installed unit with a date is recorded, so recent exposure is too low and rates too high, and no rate"
            " alert is raised. Add the installed units, or utilisation and the quantity per aircraft."
        )
    months = np.zeros((shape[1], len(MEASURES)))
    np.add.at(months, removal_cells % shape[1], removal_sums)
    for unit, name in USAGE:
        months[:, PLACE[f"{unit}_{name}"]] = sums_of_usage[unit, name].sum(0)
    best = best_unit(months, LifeUnit.HOURS if pool else part.life_unit)
    return PartTally(months, best, notes, watched, aircraft, sums_of_usage, removal_cells, removal_sums)


def best_unit(months: Floats, preferred: str = LifeUnit.HOURS) -> str:
    """The preferred unit, unless most removals lack it."""
    total = months.sum(0)
    known = [unit for unit in (preferred, *LifeUnit.values) if total[PLACE[f"{unit}_exposure"]] > 0]
    enough = (unit for unit in known if 2 * total[PLACE[f"{unit}_removals"]] >= total[PLACE["removals"]])
    return str(next(enough, known[0] if known else preferred))
