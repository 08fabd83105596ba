"""The units of a part that are off the aircraft: when each left and came back, and how many are spares."""

from collections import defaultdict
from typing import Any, TypedDict

import numpy as np
from django.db.models import Exists, OuterRef

from analytics.history.service import PartsRead, ServiceHistory
from fleet.common.arrays import Flags, Floats
from fleet.common.batching import batches
from fleet.models import Component, Finding, Installation, Removal, Repair
from fleet.records.supersession import has_been_modified

Listed = Component.Listed


class SpareUnits(TypedDict):
    # By the dated removals that called for a spare: the day of each, and that on which its unit was back, or NaN.
    left: Floats
    back: Floats
    # Nothing shows that the unit is back, or gone for good.
    is_open: Flags
    # It is open, and a list of units has it in the shop.
    is_listed_away: Flags
    is_scrapped: Flags
    # As (left, back): the repairs that follow no recorded removal, but state their downtime.
    other_visits: Floats
    scrapped: int
    repaired: int


def _repairs_by_part(parts: PartsRead) -> dict[int, list[Any]]:
    repairs = Repair.objects.filter(component__part__in=parts.ids, place=Repair.Place.SHOP).order_by(
        "repaired_on", "pk"
    )
    found = defaultdict(list)
    for part, *own in repairs.values_list("component__part", "component", "repaired_on", "action", "downtime_days"):
        found[part].append(own)
    return found


def _listed_by_part(parts: PartsRead) -> dict[int, dict[int, str]]:
    """The units that are off the aircraft, and that were listed or have since been modified to the next P/N."""
    units = Component.objects.filter(part__in=parts.ids)
    flying = Installation.objects.filter(component=OuterRef("pk"), ended=False)
    found: dict[int, dict[int, str]] = defaultdict(dict)
    for part, pk, listed in units.exclude(listed_as="").filter(~Exists(flying)).values_list("part", "pk", "listed_as"):
        found[part][pk] = listed
    for part, pk in units.filter(has_been_modified()).values_list("part", "pk"):
        found[part][pk] = Listed.GONE
    return found


def listed_spares() -> dict[int, int]:
    """By part id, where a list of units has any in store or in the shop: those that are owned and off the aircraft.

    One that was listed as installed is a spare once it has come off, as the one that took its place no longer is.
    """
    parts = set(Component.objects.filter(listed_as__in=(Listed.STORE, Listed.SHOP)).values_list("part", flat=True))
    scrapped = set(
        Repair.objects.filter(action=Repair.Action.SCRAP).values_list("component", flat=True) if parts else ()
    )
    found = dict.fromkeys(parts, 0)
    for batch in batches(parts):
        for part, units in _listed_by_part(PartsRead(list(batch))).items():
            found[part] = sum(one not in (Listed.GONE, Listed.OFF) and pk not in scrapped for pk, one in units.items())
    return found


def spare_units(history: ServiceHistory) -> SpareUnits:
    """A visit runs from a removal to the last shop repair before the unit's next, or for its downtime if longer."""
    stays = history.columns
    repairs = history.companions.shared(_repairs_by_part)[history.part.pk]
    listed = history.companions.shared(_listed_by_part)[history.part.pk]
    is_demand = (stays.removal_type == Removal.Type.UNSCHEDULED.value) | (
        stays.removal_type == Removal.Type.SCHEDULED.value
    )
    rows = np.flatnonzero(is_demand & ~np.isnan(stays.removed_day))
    rows = rows[np.argsort(stays.removed_day[rows], kind="stable")]
    left = stays.removed_day[rows]
    units = stays.component_id[rows].tolist()
    is_nff = stays.finding[rows] == Finding.Outcome.NFF.value
    # Findings alone would time only the quickest visits.
    back = np.where(is_nff & bool(repairs), stays.found_day[rows], np.nan)
    is_scrapped = np.zeros(len(rows), dtype=bool)

    places = defaultdict(list)
    for place, unit in enumerate(units if repairs else ()):
        places[unit].append(place)
    scrapped = set()
    repaired = set()
    other_visits = []
    for unit, repaired_on, action, downtime in repairs:
        day = repaired_on.toordinal()
        last = next((place for place in reversed(places[unit]) if left[place] <= day), None)
        if action == Repair.Action.SCRAP:
            scrapped.add(unit)
            is_scrapped[[] if last is None else last] = True
            continue
        repaired.add((unit, day if last is None else left[last]))
        if last is not None:
            back[last] = max(day, left[last] + round(downtime or 0))
        elif downtime:
            other_visits.append((day - round(downtime), day))
    # A repair that is dated on the day of the removal says only that there was one.
    is_over = ~np.isnan(back) | is_nff
    back[is_scrapped | (back <= left)] = np.nan

    has_flown_since = np.append(stays.component_id[1:] == stays.component_id[:-1], False)[rows]
    where = np.array([listed.get(unit, "") for unit in units], dtype=object)
    is_placed = (where == Listed.STORE.value) | (where == Listed.GONE.value)
    is_open = ~(is_over | is_scrapped | has_flown_since | is_placed)
    return SpareUnits(
        left=left,
        back=back,
        is_open=is_open,
        is_listed_away=is_open & (where == Listed.SHOP.value),
        is_scrapped=is_scrapped,
        other_visits=np.array(other_visits, dtype=float).reshape(-1, 2),
        scrapped=len(scrapped),
        repaired=len(repaired),
    )
