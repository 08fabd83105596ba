"""Shops compared by turnaround, by NFF rate, by cost and by the life of the units that they repair."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from analytics.common.packing import jsonable
from analytics.common.tables import one_spelling
from analytics.derived.dependencies import HISTORY
from analytics.history.digests import HistoryDigest
from analytics.history.service import ServiceHistory
from analytics.history.summary import lacks_survivors, service_inputs
from analytics.history.tables import JudgedStays, ObservedPeriods
from analytics.history.workshop import (
    ShopVisit,
    embodiments,
    modifications_of,
    shop_visits,
    shops_of,
    where_a_shop_is_named,
)
from analytics.methods.life.contrast import Contrast, contrast
from analytics.methods.programme import share_bounds
from analytics.models.shops import ShopTally
from analytics.programme.periods import Row
from analytics.shops.lives import history_and_lives, life_data, median_of, strata_of, survival
from fleet.common.wording import counted, number
from fleet.models import Finding, Part, Removal

Outcome = Finding.Outcome
# The greatest chance that any shop is named if all are alike.
FALSE_ALARM = 0.05
COLUMNS = {
    "shop": "Shop",
    "visits": "Visits",
    "in_shop": "Still in the shop",
    "turnaround_days": "Median time in the shop (days)",
    "nff_rate": "NFF rate",
    "expected_nff_rate": "NFF rate of all shops on the same parts",
    "mean_cost": "Mean cost",
    "lives": "Installations after its repairs",
    "failures": "Failures among them",
    "failure_ratio": "Failure rate against other shops",
    "verdict": "Life after repair",
}


def _turnaround(visit: ShopVisit, repairs_are_logged: bool, as_of: int) -> tuple[int, bool] | None:
    """Its days, and whether it is over. Leaving out the units that are still in would flatter a slow shop."""
    if visit.received_day is None:
        return None
    needs_no_repair = visit.outcome == Outcome.NFF or (visit.outcome != Outcome.PENDING and not repairs_are_logged)
    if out := visit.repaired_day or (needs_no_repair and visit.found_day):
        return max(out - visit.received_day, 0), True
    if needs_no_repair or visit.next_row is not None:
        return None
    return max(as_of - visit.received_day, 0), False


def _tallies_of(whole: ServiceHistory) -> list[ShopTally]:
    part = whole.part
    history, lives = history_and_lives(whole)
    visits = shop_visits(history.columns, [part.pk])
    by_shop = defaultdict(list)
    for visit in visits:
        if visit.shop:
            by_shop[visit.shop].append(visit)
    outcomes = {shop: _outcomes(own, history.columns) for shop, own in by_shop.items()}
    everywhere = sum(outcomes.values(), Counter[str]())
    as_of = max([history.as_of.toordinal(), *(visit.repaired_day or visit.received_day or 0 for visit in visits)])
    after_repair = _lives_after_repair(history, lives, visits)
    tallies = []
    for shop, own in by_shop.items():
        repairs_are_logged = any(visit.repaired_day for visit in own)
        spans = Counter(span for visit in own if (span := _turnaround(visit, repairs_are_logged, as_of)))
        costs = [visit.cost for visit in own if visit.cost is not None]
        tallies.append(
            ShopTally(
                part=part,
                shop=shop,
                visits=len(own),
                findings=outcomes[shop].total(),
                nff=outcomes[shop][Outcome.NFF],
                expected_nff=outcomes[shop].total() * everywhere[Outcome.NFF] / max(everywhere.total(), 1),
                cost=sum(costs),
                costed=len(costs),
                turnarounds=[[*span, count] for span, count in sorted(spans.items())],
                unit=history.unit,
                **after_repair.get(shop, {"lives": 0, "failures": 0, "contrast": {}}),
            )
        )
    return tallies


def _outcomes(visits: list[ShopVisit], stays: JudgedStays) -> Counter[str]:
    """The findings on unscheduled removals."""
    return Counter(
        visit.outcome
        for visit in visits
        if visit.outcome not in ("", Outcome.PENDING)
        and stays.removal_type[visit.after_row] == Removal.Type.UNSCHEDULED
    )


def _lives_after_repair(
    history: ServiceHistory, lives: ObservedPeriods, visits: list[ShopVisit]
) -> dict[str, dict[str, Any]]:
    """Each shop's against the other shops', among units with the same modifications and the same operator."""
    shops = shops_of(history, lives, visits)
    known = shops != ""
    if not known.any():
        return {}
    modifications = modifications_of(lives, embodiments([history.part.pk]))
    strata = strata_of(modifications, lives.operator)[known]
    data = life_data(lives).rows(known)
    # With only removed units on record, whichever shop was used last would seem the worst.
    is_fair = not lacks_survivors(service_inputs(history))
    found = {}
    for shop in set(shops[known]):
        own = shops[known] == shop
        curve = survival(data.time[own], data.failed[own], data.entry[own])
        found[shop] = {
            "lives": int(own.sum()),
            "failures": int(data.failed[own].sum()),
            "median_life": median_of(*curve) if is_fair else None,
            "contrast": asdict(contrast(data, own, strata, lives.component_id[known])) if is_fair else {},
        }
    return found


DIGEST = HistoryDigest("shops", Part, ShopTally, _tallies_of, only_when=where_a_shop_is_named, reads=HISTORY)


def compare_shops(part: Part | None = None) -> list[Row]:
    """Over one part, or all together. Those whose units fail soonest come first."""
    tallies = list(ShopTally.objects.filter(**({"part": part} if part else {})).order_by("shop"))
    by_shop = defaultdict(list)
    for shop, tally in zip(one_spelling([tally.shop for tally in tallies]).tolist(), tallies, strict=True):
        by_shop[shop].append(tally)
    contrasts = {shop: sum((Contrast(**one.contrast) for one in own), Contrast()) for shop, own in by_shop.items()}
    level = FALSE_ALARM / max(sum(one.is_informative for one in contrasts.values()), 1)
    worst_first = sorted(by_shop, key=lambda shop: contrasts[shop].p_value(worse=True))
    return jsonable([_row(shop, by_shop[shop], contrasts[shop], level) for shop in worst_first])


def _row(shop: str, tallies: list[ShopTally], life: Contrast, level: float) -> Row:
    summed = ("visits", "findings", "nff", "expected_nff", "cost", "costed", "lives", "failures")
    sums = {name: sum(getattr(tally, name) for tally in tallies) for name in summed}
    days, ended, counts = np.array([span for one in tallies for span in one.turnarounds], float).reshape(-1, 3).T
    findings = sums["findings"]
    only = tallies[0] if len(tallies) == 1 else None
    verdict = "shorter" if life.p_value(worse=True) < level else "no shorter"
    return {
        "shop": shop,
        "parts": len(tallies),
        **{name: sums[name] for name in ("visits", "findings", "nff", "lives", "failures")},
        "in_shop": int(counts[ended == 0].sum()),
        "turnaround_days": median_of(*survival(days, ended == 1, counts=counts)) if ended.any() else None,
        "nff_rate": sums["nff"] / findings if findings else None,
        "nff_rate_bounds": [float(end) for end in share_bounds(np.array(sums["nff"]), np.array(findings))],
        "expected_nff_rate": sums["expected_nff"] / findings if findings else None,
        "mean_cost": sums["cost"] / sums["costed"] if sums["costed"] else None,
        "median_life": only.median_life if only else None,
        "unit": only.unit if only else None,
        "failure_ratio": life.ratio,
        "failure_ratio_bounds": life.bounds,
        "verdict": verdict if life.is_informative else "not compared",
    }


def headline(rows: list[Row]) -> str:
    if not rows:
        return "No finding or repair names its shop."
    if worse := [row for row in rows if row["verdict"] == "shorter"]:
        return " ".join(map(_how_much_worse, worse))
    if compared := sum(row["verdict"] != "not compared" for row in rows):
        return (
            f"Of {counted(compared, 'shop')} compared, none has repairs that are shown to last less than the others'."
        )
    return (
        "Life after repair cannot be compared yet. That needs two shops on one part, its installed units, and failures."
    )


def _how_much_worse(row: Row) -> str:
    often = f"{number(row['failure_ratio'], 2)} times as often as" if row["failure_ratio"] else "more often than"
    return f"Units repaired by {row['shop']} fail {often} those from other shops, at the same age."


def sheet(rows: list[Row]) -> tuple[list[str], Iterator[list[Any]]]:
    bounded = ("nff_rate", "failure_ratio")
    headers = [f"{COLUMNS[name]}, 90% {end}" for name in bounded for end in ("low", "high")]
    cells = (
        [*(row[name] for name in COLUMNS), *(end for name in bounded for end in row[f"{name}_bounds"])] for row in rows
    )
    return [*COLUMNS.values(), *headers], cells
