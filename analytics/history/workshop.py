"""What had been done to each unit when it went on: which shop had repaired it, and the modifications that it had."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date

import numpy as np
from django.db.models import Exists, OuterRef, Q

from analytics.common.tables import one_spelling
from analytics.history.service import ServiceHistory
from analytics.history.tables import JudgedStays, ObservedPeriods
from fleet.common.arrays import Floats, Rows
from fleet.models import Finding, Modification, Part, Repair
from fleet.records.stays import follows_own

UNMODIFIED = "Not modified"
NO_SHOP = "New, or shop not stated"
# The parts of this many findings are quick to list.
FEW_FINDINGS = 20_000


@dataclass
class ShopVisit:
    """From a finding, a shop repair, or both. Days are ordinals."""

    # The row of the stay that it followed, if that is recorded.
    after_row: int | None
    component_id: int
    shop: str = ""
    outcome: str = ""
    received_day: int | None = None
    found_day: int | None = None
    repaired_day: int | None = None
    is_scrapped: bool = False
    cost: float | None = None
    # The row of the stay that came next.
    next_row: int | None = None

    @property
    def has_repaired(self) -> bool:
        """A unit that flies again after a confirmed fault was repaired, whether or not the repair was logged."""
        return not self.is_scrapped and (self.repaired_day is not None or self.outcome == Finding.Outcome.CONFIRMED)


def _ordinal(day: date | None) -> int | None:
    return day.toordinal() if day else None


def names_a_shop(part_ids: Collection[int]) -> bool:
    return Part.with_voided.filter(_where_a_repair_names_one() | _where_a_finding_names_one(), pk__in=part_ids).exists()


def where_a_shop_is_named() -> Q:
    """A filter of all parts. Where few findings name a shop, searching each part's would read nearly every removal."""
    findings = Finding.objects.exclude(shop="")
    if findings[FEW_FINDINGS:].exists():
        return _where_a_repair_names_one() | _where_a_finding_names_one()
    return _where_a_repair_names_one() | Q(pk__in=findings.values("removal__installation__component__part"))


def _where_a_repair_names_one() -> Q:
    return Q(Exists(Repair.objects.filter(component__part=OuterRef("pk")).exclude(shop="")))


def _where_a_finding_names_one() -> Q:
    return Q(Exists(Finding.objects.filter(removal__installation__component__part=OuterRef("pk")).exclude(shop="")))


def shop_visits(stays: JudgedStays, part_ids: Collection[int]) -> list[ShopVisit]:
    """`stays` are a history's `columns`. A repair belongs to its unit's last removal on or before its date."""
    rows_of = defaultdict(list)
    for row, component in enumerate(stays.component_id.tolist()):
        rows_of[component].append(row)
    row_of_removal = {pk: row for row, pk in enumerate(stays.removal_id.tolist())}
    visits = []
    after: dict[int | None, ShopVisit] = {}
    findings = Finding.objects.filter(removal__installation__component__part__in=part_ids).order_by("pk")
    fields = ("removal", "shop", "outcome", "received_on", "found_on")
    for removal, shop, outcome, received_on, found_on in findings.values_list(*fields):
        if removal in row_of_removal:
            row = row_of_removal[removal]
            unit = int(stays.component_id[row])
            after[row] = ShopVisit(row, unit, shop, outcome, _ordinal(received_on), _ordinal(found_on))
            visits.append(after[row])

    repairs = Repair.objects.filter(component__part__in=part_ids, place=Repair.Place.SHOP).order_by("repaired_on", "pk")
    for repair in repairs:
        day = repair.repaired_on.toordinal()
        own = rows_of[repair.component_id]
        last = next((row for row in reversed(own) if stays.removed_day[row] <= day), None)
        visit = after.pop(last, None)
        if visit is None:
            visits.append(visit := ShopVisit(last, repair.component_id))
        visit.shop = repair.shop or visit.shop
        visit.received_day = _ordinal(repair.received_on) or visit.received_day
        visit.repaired_day = day
        visit.is_scrapped = repair.action == Repair.Action.SCRAP
        visit.cost = repair.cost

    for visit, shop in zip(visits, one_spelling([visit.shop for visit in visits]).tolist(), strict=True):
        visit.shop = shop
        visit.next_row = _next_row(visit, rows_of[visit.component_id], stays.began_day)
    return visits


def _next_row(visit: ShopVisit, rows: list[int], began_days: Floats) -> int | None:
    if visit.after_row is not None:
        return visit.after_row + 1 if visit.after_row + 1 in rows else None
    return next((row for row in rows if began_days[row] >= (visit.repaired_day or 0)), None)


def last_repairs(stays: JudgedStays, visits: list[ShopVisit]) -> list[ShopVisit | None]:
    """For each stay, the visit whose repair the unit was flying on. One that was robbed or NFF still is."""
    before = {visit.next_row: visit for visit in visits if visit.has_repaired}
    carries_on = follows_own(stays) & ~stays.renewed
    found: list[ShopVisit | None] = []
    for row, continues in enumerate(carries_on.tolist()):
        found.append(before.get(row) or (found[-1] if continues else None))
    return found


def shops_of(history: ServiceHistory, lives: JudgedStays, visits: list[ShopVisit]) -> Rows:
    """The shop that had repaired the unit of each of `lives`, which are rows of one of the history's tables, or ""."""
    repairs = last_repairs(history.columns, visits)
    shops = {pk: one.shop for pk, one in zip(history.columns.installation_id.tolist(), repairs, strict=True) if one}
    return np.array([shops.get(pk, "") for pk in lives.installation_id.tolist()], dtype=object)


def embodiments(part_ids: Collection[int]) -> dict[str, dict[int, float]]:
    """For each modification, the day from which each unit has had it. Minus infinity stands for always."""
    found: dict[str, dict[int, float]] = defaultdict(dict)
    records = Modification.objects.filter(component__part__in=part_ids).order_by("reference")
    for reference, component, day in records.values_list("reference", "component", "embodied_on"):
        found[reference][component] = _ordinal(day) or -np.inf
    return found


def embodied_days(lives: ObservedPeriods, days: dict[int, float]) -> Floats:
    """For each row, the day from which its unit has had one modification. Infinity stands for never."""
    return np.array([days.get(pk, np.inf) for pk in lives.component_id.tolist()], dtype=float)


def modifications_of(lives: ObservedPeriods, embodied: dict[str, dict[int, float]]) -> Rows:
    """Those that each row's unit had when it went on, as one name."""
    began = np.nan_to_num(lives.began_day)
    had = {reference: embodied_days(lives, days) <= began for reference, days in embodied.items()}
    names = (" + ".join(reference for reference in had if had[reference][row]) for row in range(len(began)))
    return np.array([name or UNMODIFIED for name in names], dtype=object)


def workshop_labels(history: ServiceHistory, lives: ObservedPeriods) -> dict[str, Rows]:
    """For grouping `lives` by shop and by modification."""
    parts = np.unique(history.columns.part_id).tolist()
    shops = shops_of(history, lives, shop_visits(history.columns, parts) if names_a_shop(parts) else [])
    return {
        "shop": np.where(shops == "", NO_SHOP, shops),
        "modification": modifications_of(lives, embodiments(parts)),
    }
