"""One part's row of a stock plan, and those of the P/Ns that are stocked with it."""

from collections.abc import Iterator

import numpy as np

from analytics.methods.demand.panel import MONTH_DAYS
from fleet.common.wording import counted, number
from planning.forecast.results import change_sentence
from planning.solvers.stock import StockCurve, chance_of_running_out
from planning.solvers.stock_check import with_margin
from planning.stock.inputs import GIVEN, USUAL, Holding, StockedPart, curve_for
from planning.stock.results import AMPLE_FILL_RATE, RUN_OUT_DAYS, PartStock

# A shop that ships more often than this is not worth a mention.
NOTABLE_SHIPMENT_GAP = 14


def planned_curve(stocked: StockedPart, margin: float) -> StockCurve | None:
    if not (stocked.curve and stocked.profile):
        return None
    return with_margin(stocked.curve, stocked.profile["level_variance"], margin)


def _note(stocked: StockedPart) -> str:
    if not stocked.profile:
        return "No forecast."
    if stocked.is_obsolete:
        return f"Superseded by {stocked.holdings[0]['superseded_by']}."
    if not stocked.resupply:
        return "No turnaround." if stocked.price else "No price and no turnaround."
    return "" if stocked.price else "No price."


def _chance_of_running_out(stocked: StockedPart) -> float | None:
    profile = stocked.profile
    if stocked.held is None or not (profile and stocked.resupply):
        return None
    daily = np.array(profile["monthly"])[(np.arange(RUN_OUT_DAYS) / MONTH_DAYS).astype(int)] / MONTH_DAYS
    return chance_of_running_out(
        stocked.held,
        daily,
        profile["days_ago"],
        stocked.resupply,
        dispersion=profile["dispersion"],
        level_variance=profile["level_variance"],
    )


def _at_the_former_rate(stocked: StockedPart, fill_rate: float) -> int | None:
    """The spares that would be needed if a fall in demand were undone."""
    profile = stocked.profile
    if not (profile and stocked.resupply and (change := profile["change"]) and change["removals"] < change["usual"]):
        return None
    monthly = [change["usual"] / change["months"]] * len(profile["monthly"])
    former = curve_for({"monthly": monthly, "dispersion": profile["dispersion"], "level_variance": 0}, stocked.resupply)
    return former.spares_for(fill_rate)


def _warnings(stocked: StockedPart, short: int, former: int | None) -> Iterator[str]:
    lead, *others = stocked.holdings
    if stocked.is_obsolete and short:
        yield (
            f"{counted(short, 'more spare')} would be needed, but a superseded P/N is not bought. Add"
            f" {lead['superseded_by']} to the parts, with its price."
        )
    if held := [f"{own['held']:,} of {own['part']}" for own in others if own["held"]]:
        yield f"The spares held of other P/Ns count towards its stock: {', '.join(held)}."
    for own in stocked.holdings:
        if own["stated_held"] is not None:
            listed = f"{counted(own['held'] or 0, 'spare')} of {own['part']}"
            yield f"The list of units shows {listed}, and that is used. The part states {own['stated_held']:,}."
    if not stocked.profile:
        return
    if stocked.turnaround_source not in (GIVEN, USUAL):
        yield from stocked.profile["turnaround"]["warnings"]
    if stocked.resupply and stocked.resupply.shipment_gap > NOTABLE_SHIPMENT_GAP:
        yield f"The shop sends units back together, about every {number(stocked.resupply.shipment_gap, 2)} days."
    if change := stocked.profile["change"]:
        yield change_sentence(change)
    if former is not None:
        yield f"At its former rate it would need {counted(former, 'spare')}, so none of those is called surplus."


def _bare_row(own: Holding, note: str) -> PartStock:
    return PartStock(
        part=own["part"],
        description=own["description"],
        spares=None,
        held=own["held"],
        buy=None,
        priority=None,
        price=own["price"],
        cost=None,
        surplus=0,
        fill_rate=None,
        backorders=None,
        removals=None,
        scrapped=None,
        turnaround_days=None,
        turnaround_source="",
        chance_of_running_out=None,
        note=note,
        most_away=None,
        away_now=None,
        reached=None,
        stocked_with="",
        warnings=[],
    )


def stock_rows(
    stocked: StockedPart, curve: StockCurve | None, spares: int | None, wanted: float, *, from_scratch: bool
) -> list[PartStock]:
    """The first row is of the P/N to buy. `spares` are of the whole group, and the rows' own add up to that."""
    lead, *others = stocked.holdings
    row = _bare_row(lead, _note(stocked))
    rows = [row]
    for own in others:
        note = f"{'Superseded. ' if own['superseded_by'] else ''}Stocked as {lead['part']}."
        rows.append(_bare_row(own, note) | {"stocked_with": lead["part"]})
        if spares is not None:
            rows[-1] |= {"spares": 0 if from_scratch else own["held"] or 0, "buy": 0}
    short = 0
    former = _at_the_former_rate(stocked, wanted)
    if curve and stocked.resupply and spares is not None:
        held = stocked.held or 0
        short = spares - (0 if from_scratch else held)
        row["buy"] = buy = 0 if stocked.is_obsolete else short
        owned = spares - short + buy
        row["spares"] = owned - sum(other["spares"] or 0 for other in rows[1:])
        row["cost"] = buy * stocked.price if stocked.price else None
        row["backorders"], row["fill_rate"] = curve.at(owned)
        row["scrapped"] = curve.demand * stocked.resupply.scrap
        row["surplus"] = max(held - max(curve.spares_for(AMPLE_FILL_RATE), spares if buy else 0, former or 0), 0)
        row["turnaround_days"] = stocked.resupply.turnaround
    if stocked.profile:
        row["removals"] = sum(stocked.profile["monthly"])
        row["away_now"] = stocked.profile["turnaround"]["away_now"]
    row["turnaround_source"] = stocked.turnaround_source
    row["chance_of_running_out"] = _chance_of_running_out(stocked)
    row["most_away"] = stocked.most_away
    row["warnings"] = list(_warnings(stocked, short, former))
    return rows
