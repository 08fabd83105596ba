"""Turnarounds and scrap, as the records of repairs show them."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from django.db.models import Count, OuterRef, QuerySet, Subquery

from fleet.models import Part, Removal, Repair

FEWEST_TO_MEASURE = 5
LONGEST_TURNAROUND = 730


class ShopRecord(NamedTuple):
    # The mean, in days. None if too few repairs show it.
    turnaround: float | None = None
    scrap: float = 0.0


def shop_records(parts: QuerySet[Part]) -> dict[int, ShopRecord]:
    """By part, for those with work in the shop.

    A turnaround runs from a removal to the last shop repair before the unit's next removal, or is that repair's
    downtime if that is longer.
    """
    removals = Removal.objects.exclude(removal_type=Removal.Type.OTHER)
    earlier = removals.filter(installation__component=OuterRef("component"), removed_on__lte=OuterRef("repaired_on"))
    repairs = (
        Repair.objects.filter(component__part__in=parts, place=Repair.Place.SHOP)
        .annotate(removed_on=Subquery(earlier.order_by("-removed_on").values("removed_on")[:1]))
        .order_by("repaired_on")
        .values_list("component__part", "component", "removed_on", "repaired_on", "action", "downtime_days")
    )
    visits: dict[int, dict[tuple[int, object], float]] = defaultdict(dict)
    scrapped: dict[int, set[int]] = defaultdict(set)
    for part, component, removed_on, repaired_on, action, downtime in repairs:
        if action == Repair.Action.SCRAP:
            scrapped[part].add(component)
        else:
            days = max((repaired_on - removed_on).days if removed_on else 0, downtime or 0)
            visits[part][component, removed_on or repaired_on] = days

    owner = "installation__component__part"
    removed = dict(removals.filter(**{f"{owner}__in": list(scrapped)}).values_list(owner).annotate(Count("pk")))
    found = {}
    for part in visits.keys() | scrapped.keys():
        turnarounds = [days for days in visits[part].values() if 0 < days <= LONGEST_TURNAROUND]
        lost = len(scrapped[part])
        # Where little but scrapping is recorded, the other removed units are taken to have been repaired.
        outcomes = lost + len(visits[part])
        if len(visits[part]) < FEWEST_TO_MEASURE:
            outcomes = max(outcomes, removed.get(part, 0))
        measured = float(np.mean(turnarounds)) if len(turnarounds) >= FEWEST_TO_MEASURE else None
        found[part] = ShopRecord(measured, lost / outcomes)
    return found
