"""A unit's place and ages on any day."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from math import isnan, nan

import numpy as np

from fleet.common.batching import batches
from fleet.models import Installation, Repair
from fleet.records.flying import UNITS, Flying
from fleet.records.stay_tables import Stays
from fleet.records.stays import stay_columns, usage_by

Ages = dict[str, float | None]


@dataclass(frozen=True)
class UnitOnDay:
    # The latest that had begun by then.
    installation_id: int | None
    # Blank if it was on the shelf, or in an assembly that was.
    registration: str
    is_flying: bool
    # By the removal's field names. None is unknown, as an age is that was stated long ago with no flying since.
    ages: Ages


def units_on(component_ids: Collection[int], day: date) -> dict[int, UnitOnDay]:
    """From installations, utilisation, and every stated figure. A unit that came off that day is still on."""
    flying = Flying()
    ordinal = float(day.toordinal())
    found = {}
    for batch in batches(component_ids):
        stays = stay_columns(Installation.objects.filter(component__in=batch), day, flying)
        run = {unit: _run_by(stays, unit, ordinal, flying) for unit in UNITS}
        in_shop = _shop_totals(batch, day)
        for pk in batch:
            rows = range(*np.searchsorted(stays.component_id, [pk, pk + 1]))
            found[pk] = _unit_on(stays, rows, ordinal, run, in_shop.get(pk, {}), flying)
    return found


def _run_by(stays: Stays, unit: str, day: float, flying: Flying) -> np.ndarray:
    is_over = ~(stays.end_day > day)
    return np.where(is_over, stays[unit], usage_by(stays, unit, np.full(len(stays), day), flying))


def _shop_totals(component_ids: list[int], day: date) -> dict[int, dict[str, tuple[int, float]]]:
    found: dict[int, dict[str, tuple[int, float]]] = {}
    repairs = Repair.objects.filter(component__in=component_ids, repaired_on__lte=day).order_by("repaired_on", "pk")
    for pk, repaired_on, *totals in repairs.values_list(
        "component", "repaired_on", "hours_since_new", "cycles_since_new"
    ):
        stated = {unit: (repaired_on.toordinal(), total) for unit, total in zip(UNITS, totals, strict=True) if total}
        found[pk] = found.get(pk, {}) | stated
    return found


def _unit_on(
    stays: Stays,
    rows: range,
    day: float,
    run: dict[str, np.ndarray],
    in_shop: dict[str, tuple[int, float]],
    flying: Flying,
) -> UnitOnDay:
    begun = [row for row in rows if not stays.installed_day[row] > day]
    row = begun[-1] if begun else None
    is_flying = row is not None and (not stays.ended[row] or stays.removed_day[row] >= day)
    ages: Ages = {}
    for unit in UNITS:
        since_install = since_new = nan
        if row is None and rows:
            since_new = stays[f"{unit}_since_new"][rows[0]] - stays[unit][rows[0]]
        elif row is not None and not _is_only_a_bound(stays, row, unit, day, flying):
            since_install = sum(
                run[unit][one] for one in begun if stays.installation_id[one] == stays.installation_id[row]
            )
            to_come = stays[unit][row] - run[unit][row] if stays.end_day[row] > day else 0
            since_new = stays[f"{unit}_since_new"][row] - to_come
        told_day, told = in_shop.get(unit, (0, nan))
        if isnan(since_new) and not is_flying and (row is None or told_day >= stays.removed_day[row]):
            since_new = told
        for start, age in (("install", since_install), ("new", since_new)):
            ages[f"{unit}_since_{start}"] = None if isnan(age) else round(float(age), int(unit == "hours"))
    if row is None:
        return UnitOnDay(None, "", False, ages)
    return UnitOnDay(int(stays.installation_id[row]), stays.registration[row] if is_flying else "", is_flying, ages)


def _is_only_a_bound(stays: Stays, row: int, unit: str, day: float, flying: Flying) -> bool:
    stated_day = stays.as_of_day[row]
    if stays.ended[row] or isnan(stated_day) or stated_day == day:
        return False
    span = [np.array([min(stated_day, day)]), np.array([max(stated_day, day)])]
    return bool(np.isnan(flying.flown(unit, stays.aircraft_id[[row]], *span))[0])


def ages_on(stay: Installation, day: date) -> Ages:
    """The ages that a unit has if it comes off on that day."""
    return units_on([stay.component_id], day)[stay.component_id].ages
