"""What can be claimed: removals within a warranty, and shortfalls against a guaranteed MTBUR."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from django.db.models import Q, QuerySet

from analytics.derived.dependencies import HISTORY
from analytics.history.digests import HistoryDigest
from analytics.history.service import ServiceHistory
from analytics.history.tables import JudgedStays
from analytics.history.workshop import ShopVisit, last_repairs, shop_visits
from analytics.life.traits import EARLIER_USE
from analytics.models.programme import Level
from analytics.models.shops import WarrantyClaim
from analytics.programme.figures import Figures
from analytics.programme.periods import Period, Row
from fleet.models import Finding, Part, Removal, Warranty
from fleet.records.flying import UNITS

MONTH_DAYS = 365.25 / 12
# No supplier pays for a unit that was sound, or that the operator damaged.
UNCLAIMABLE = (Finding.Outcome.NFF, Finding.Outcome.INDUCED)
CLAIM_COLUMNS = {
    "supplier": "Claim from",
    "warranty__reference": "Contract",
    "warranty__covers": "Cover",
    "part__number": "P/N",
    "part__description": "Description",
    "serial": "S/N",
    "registration": "Aircraft",
    "removed_on": "Removed on",
    "removal__reason": "Reason",
    "finding": "Finding",
    **{term: f"{term.capitalize()} used" for term in ("months", *UNITS)},
    **{f"warranty__{term}": f"{term.capitalize()} covered" for term in ("months", *UNITS)},
    "cost": "Cost of the repair that followed",
    "to_check": "To check",
}
SHORTFALL_COLUMNS = {
    "part": "P/N",
    "description": "Description",
    "period": "Period",
    "unit": "Unit",
    "exposure": "Exposure",
    "guaranteed_mtbur": "Guaranteed MTBUR",
    "mtbur": "MTBUR",
    "mtbur_high": "MTBUR, 90% high",
    "guarantee": "Against guarantee",
    "unscheduled": "Unscheduled removals",
    "nff": "Of those, NFF",
    "allowed": "Removals that the guarantee allows",
    "excess": "Excess removals",
    "excess_cost": "Their replacement cost",
}


@dataclass(frozen=True)
class _Used:
    """How much of a cover had gone at a removal. Each figure is at least this, and exactly so if it is `known`."""

    since_day: float
    removed_day: float
    usage: dict[str, float]
    known: frozenset[str]

    def exceeds(self, warranty: Warranty) -> bool:
        if warranty.months and not math.isnan(self.since_day):
            whole, part = divmod(min(warranty.months, 1200), 1)
            ends = pd.Timestamp(date.fromordinal(int(self.since_day))) + pd.DateOffset(months=int(whole))
            if self.removed_day > ends.toordinal() + part * MONTH_DAYS:
                return True
        return any(self.usage[unit] > (getattr(warranty, unit) or math.inf) for unit in UNITS)

    def figures(self) -> dict[str, float | None]:
        used = {"months": (self.removed_day - self.since_day) / MONTH_DAYS, **self.usage}
        return {term: round(float(value), 1) if term in self.known else None for term, value in used.items()}


def _since_repair(stays: JudgedStays, row: int, visit: ShopVisit) -> _Used:
    runs = {unit: stays[unit][visit.next_row : row + 1] for unit in UNITS}
    known = {unit for unit in UNITS if not np.isnan(runs[unit]).any()}
    # With no date for the repair, the next installation is the latest that it can have been.
    since = visit.repaired_day or visit.found_day or float(stays.began_day[visit.next_row])
    known |= {"months"} if visit.repaired_day or visit.found_day else set()
    return _Used(since, stays.removed_day[row], {unit: np.nansum(runs[unit]) for unit in UNITS}, frozenset(known))


def _since_new(stays: JudgedStays, row: int) -> _Used:
    first = int(np.flatnonzero(stays.component_id == stays.component_id[row])[0])
    stated = {unit: stays[f"{unit}_since_new"][row] for unit in UNITS}
    usage = {unit: np.fmax(stated[unit], np.nansum(stays[unit][first : row + 1])) for unit in UNITS}
    known = {unit for unit in UNITS if not np.isnan(stated[unit])}
    was_new = any(stays[f"{unit}_since_new"][first] <= stays[unit][first] * (1 + EARLIER_USE) + 1 for unit in UNITS)
    known |= {"months"} if was_new and not np.isnan(stays.installed_day[first]) else set()
    return _Used(stays.began_day[first], stays.removed_day[row], usage, frozenset(known))


def _covers(
    stays: JudgedStays, row: int, repair: ShopVisit | None, warranties: list[Warranty]
) -> Iterator[tuple[Warranty, str, _Used]]:
    """Each with whom to claim from. A shop's own terms take the place of those for any shop."""
    if repair:
        terms = {one.supplier.casefold(): one for one in warranties if one.covers == Warranty.Cover.REPAIR}
        if warranty := terms.get(repair.shop.casefold()) or terms.get(""):
            yield warranty, repair.shop, _since_repair(stays, row, repair)
    for warranty in warranties:
        if warranty.covers == Warranty.Cover.NEW:
            yield warranty, warranty.supplier, _since_new(stays, row)


def _to_check(warranty: Warranty, used: _Used, finding: str) -> str:
    start = "new" if warranty.covers == Warranty.Cover.NEW else "the repair"
    unknown = [term for term in ("months", *UNITS) if getattr(warranty, term) and term not in used.known]
    doubts = [f"Its {' and '.join(unknown)} since {start} are not known."] if unknown else []
    if finding != Finding.Outcome.CONFIRMED:
        doubts.append("No finding confirms the fault yet.")
    return " ".join(doubts)


def _claims_of(history: ServiceHistory) -> list[WarrantyClaim]:
    part = history.part
    if not (warranties := list(Warranty.objects.filter(part=part).order_by("pk"))):
        return []
    stays = history.columns
    visits = shop_visits(stays, [part.pk])
    repairs = last_repairs(stays, visits)
    costs = {visit.after_row: visit.cost for visit in reversed(visits)}
    failed = (stays.removal_type == Removal.Type.UNSCHEDULED.value) & ~np.isin(stays.finding, UNCLAIMABLE)
    claims = []
    for row in np.flatnonzero(failed & ~np.isnan(stays.removed_day)).tolist():
        for warranty, supplier, used in _covers(stays, row, repairs[row], warranties):
            if not used.exceeds(warranty):
                claims.append(
                    WarrantyClaim(
                        part=part,
                        removal_id=int(stays.removal_id[row]),
                        warranty=warranty,
                        supplier=supplier,
                        removed_on=date.fromordinal(int(used.removed_day)),
                        cost=costs.get(row),
                        to_check=_to_check(warranty, used, stays.finding[row]),
                        **{name: stays[name][row] for name in ("serial", "registration", "finding")},
                        **used.figures(),
                    )
                )
                break
    return claims


DIGEST = HistoryDigest(
    "claims",
    Part,
    WarrantyClaim,
    _claims_of,
    only_when=lambda: Q(pk__in=Warranty.objects.values("part")),
    reads=HISTORY,
)


def claim_sheet(claims: QuerySet[WarrantyClaim]) -> tuple[list[str], Iterator[Any]]:
    return list(CLAIM_COLUMNS.values()), claims.values_list(*CLAIM_COLUMNS).iterator(2000)


def shortfalls(period: Period) -> list[Row]:
    """The parts whose MTBUR is below their guarantee, the furthest first."""
    figures = Figures(Level.PART, period)
    rows = figures.rows(figures.ranked("shortfall", above=0))
    costs = dict(Part.objects.exclude(guaranteed_mtbur=None).values_list("pk", "replacement_cost"))
    found = []
    for row in rows:
        allowed = row["exposure"] / row["guaranteed_mtbur"]
        excess = row["exposure"] / row["mtbur"] - allowed
        cost = costs.get(row["part_id"])
        row |= {"part": row["name"], "period": str(period), "mtbur_high": row["mtbur_bounds"][1]}
        row |= {"allowed": allowed, "excess": excess, "excess_cost": None if cost is None else excess * cost}
        found.append({name: row[name] for name in (*SHORTFALL_COLUMNS, "part_id", "records", "warnings")})
    return found


def shortfall_sheet(rows: list[Row]) -> tuple[list[str], Iterator[list[Any]]]:
    cells = ([*(row[name] for name in SHORTFALL_COLUMNS), " ".join(row["warnings"])] for row in rows)
    return [*SHORTFALL_COLUMNS.values(), "Notes"], cells
