"""Works out a stock plan from the parts' demand."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from analytics.common.charts import thinned
from analytics.common.parameters import Parameters
from analytics.methods.demand.panel import MONTH_DAYS
from fleet.common.wording import counted
from planning.solvers.stock import Purchases, StockProblem, chance_of_running_out
from planning.stock.inputs import StockedPart
from planning.stock.results import AMPLE_FILL_RATE, RUN_OUT_DAYS, PartStock, StockFigures, StockResult, stock_headline

CURVE_POINTS = 200
# The curve stops here, or at the plan if that goes further.
CURVE_FILL_RATE = 0.995
# For parts with no price, where no plan gives a fill rate to follow.
USUAL_FILL_RATE = 0.95


def _note(stocked: StockedPart) -> str:
    if not stocked.profile:
        return "No forecast."
    if not stocked.resupply:
        return "No turnaround." if stocked.part.unit_price else "No price and no turnaround."
    return "" if stocked.part.unit_price else "No price."


def _chance_of_running_out(stocked: StockedPart) -> float | None:
    profile = stocked.profile
    if stocked.part.spares_held is None or not (profile and stocked.resupply):
        return None
    daily = np.array(profile["monthly"])[(np.arange(RUN_OUT_DAYS) / MONTH_DAYS).astype(int)] / MONTH_DAYS
    return chance_of_running_out(
        stocked.part.spares_held,
        daily,
        profile["days_ago"],
        stocked.resupply,
        dispersion=profile["dispersion"],
        level_variance=profile["level_variance"],
    )


def _part_stock(stocked: StockedPart, spares: int | None, counted_held: int, priority: int | None) -> PartStock:
    part = stocked.part
    curve = stocked.curve
    held = part.spares_held or 0
    buy = backorders = fill_rate = scrapped = None
    surplus = 0
    if curve and stocked.resupply and spares is not None:
        buy = spares - counted_held
        backorders, fill_rate = curve.at(spares)
        scrapped = curve.demand * stocked.resupply.scrap
        surplus = max(held - max(curve.spares_for(AMPLE_FILL_RATE), spares if buy else 0), 0)
    return PartStock(
        part=part.number,
        description=part.description,
        spares=spares,
        held=part.spares_held,
        buy=buy,
        priority=priority,
        price=part.unit_price or None,
        cost=buy * part.unit_price if part.unit_price and buy is not None else None,
        surplus=surplus,
        fill_rate=fill_rate,
        backorders=backorders,
        removals=sum(stocked.profile["monthly"]) if stocked.profile else None,
        scrapped=scrapped,
        turnaround_days=stocked.resupply.turnaround if stocked.resupply else None,
        turnaround_source=stocked.turnaround_source,
        chance_of_running_out=_chance_of_running_out(stocked),
        note=_note(stocked),
    )


def _figures(investment: float, backorders: float, fill_rate: float) -> StockFigures:
    return StockFigures(investment=investment, backorders=backorders, fill_rate=fill_rate)


def _curve(purchases: Purchases, before: StockFigures, plan: StockFigures) -> list[StockFigures]:
    beyond = (purchases.fill_rate > CURVE_FILL_RATE) & (purchases.investment > plan["investment"])
    count = int(beyond.argmax()) + 1 if beyond.any() else len(beyond)
    points = np.array(purchases[1:]).T[thinned(count, CURVE_POINTS)]
    return [before, *(_figures(*point) for point in points.tolist())]


def _warnings(parts: list[StockedPart], from_scratch: bool) -> Iterator[str]:
    forecast = [stocked for stocked in parts if stocked.profile]
    if count := sum(bool(stocked.resupply and not stocked.part.unit_price) for stocked in forecast):
        yield f"No price for {counted(count, 'part')}. Each is stocked for its own fill rate, outside the totals."
    if count := sum(not stocked.resupply for stocked in forecast):
        yield f"No stock is advised for {counted(count, 'part')}, for want of a turnaround. Give a usual one."
    if count := len(parts) - len(forecast):
        yield f"No stock is advised for {counted(count, 'part')}, for want of a forecast."
    unstated = sum(bool(stocked.resupply and stocked.part.spares_held is None) for stocked in forecast)
    if unstated and not from_scratch:
        yield f"The spares held are not stated for {counted(unstated, 'part')}, and are taken as none."


def plan_stock(parts: list[StockedPart], parameters: Parameters, as_of: date) -> StockResult:
    held = {stocked.part.pk: 0 if parameters["from_scratch"] else stocked.part.spares_held or 0 for stocked in parts}
    curves = {stocked.part: stocked.curve for stocked in parts if stocked.curve and stocked.part.unit_price}
    ids = np.array([part.pk for part in curves])
    result = StockResult(
        headline="No plan can be made, since no part has a forecast, a turnaround and a price.",
        warnings=list(_warnings(parts, parameters["from_scratch"])),
        as_of=as_of,
        investment=None,
        backorders=None,
        fill_rate=None,
        proven_optimal=False,
        before=None,
        same_fill_rate=None,
        scrap_cost=0,
        surplus_value=0,
        curve=[],
        parts=[],
    )
    spares: dict[int, int] = {}
    priorities: dict[int, int] = {}
    if curves:
        prices = [part.unit_price or 0 for part in curves]
        problem = StockProblem(list(curves.values()), prices, [held[part.pk] for part in curves])
        if parameters["budget"] is None:
            stock, proven = problem.for_fill_rate(parameters["fill_rate"])
        else:
            stock, proven = problem.for_budget(parameters["budget"])
        plan = _figures(*problem.figures(stock))
        before = _figures(*problem.figures(problem.held))
        purchases = problem.marginal_analysis()
        order = [place for place in dict.fromkeys(purchases.parts.tolist()) if stock[place] > problem.held[place]]
        priorities = {pk: rank for rank, pk in enumerate(ids[order].tolist(), 1)}
        spares = dict(zip(ids.tolist(), stock.tolist(), strict=True))
        result["headline"] = stock_headline(plan, before, int((stock - problem.held).sum()), len(parts) - len(curves))
        result["investment"] = plan["investment"]
        result["backorders"] = plan["backorders"]
        result["fill_rate"] = plan["fill_rate"]
        result["proven_optimal"] = proven
        result["before"] = before
        result["curve"] = _curve(purchases, before, plan)
        if order:
            same = problem.each_to(parameters["fill_rate"] or plan["fill_rate"])
            result["same_fill_rate"] = _figures(*problem.figures(same))

    wanted = parameters["fill_rate"] or result["fill_rate"] or USUAL_FILL_RATE
    for stocked in parts:
        pk = stocked.part.pk
        if stocked.curve and pk not in spares:
            spares[pk] = max(stocked.curve.spares_for(wanted), held[pk])
        result["parts"].append(_part_stock(stocked, spares.get(pk), held[pk], priorities.get(pk)))
    result["parts"].sort(key=lambda row: row["priority"] or np.inf)
    result["scrap_cost"] = sum((row["scrapped"] or 0) * (row["price"] or 0) for row in result["parts"])
    result["surplus_value"] = sum(row["surplus"] * (row["price"] or 0) for row in result["parts"])
    return result
