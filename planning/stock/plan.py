"""Works out a stock plan from the parts' demand."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from analytics.common.charts import thinned
from analytics.common.parameters import Parameters
from fleet.common.wording import counted
from planning.forecast.results import ASK_FOR_FLYING
from planning.solvers.stock import Purchases, StockProblem
from planning.solvers.stock_check import USUAL_FILL_RATE
from planning.stock.check import check_plan, fleet_margins
from planning.stock.inputs import StockedPart
from planning.stock.results import StockFigures, StockResult, check_warnings, stock_headline
from planning.stock.rows import planned_curve, stock_rows

CURVE_POINTS = 200
# The curve stops here, or at the plan if that goes further.
CURVE_FILL_RATE = 0.995
MOST_NAMED = 10


def _figures(investment: float, backorders: float, fill_rate: float) -> StockFigures:
    return StockFigures(investment=investment, backorders=backorders, fill_rate=fill_rate)


def _curve(purchases: Purchases, before: StockFigures, plan: StockFigures) -> list[StockFigures]:
    beyond = (purchases.fill_rate > CURVE_FILL_RATE) & (purchases.investment > plan["investment"])
    count = int(beyond.argmax()) + 1 if beyond.any() else len(beyond)
    points = np.array(purchases[1:]).T[thinned(count, CURVE_POINTS)]
    return [before, *(_figures(*point) for point in points.tolist())]


def _warnings(parts: list[StockedPart], from_scratch: bool) -> Iterator[str]:
    forecast = [stocked for stocked in parts if stocked.profile]
    if changed := [stocked.holdings[0]["part"] for stocked in parts if stocked.profile and stocked.profile["change"]]:
        named = ", ".join(changed[:MOST_NAMED]) + (" and others" if len(changed) > MOST_NAMED else "")
        yield (
            f"Demand has broken with its past for {counted(len(changed), 'part')}, and the recent rate is stocked:"
            f" {named}. {ASK_FOR_FLYING}."
        )
    if count := sum(bool(stocked.resupply and not stocked.holdings[0]["price"]) for stocked in forecast):
        yield f"No price for {counted(count, 'part')}. Each is stocked for its own fill rate, outside the totals."
    if count := sum(stocked.is_obsolete for stocked in forecast):
        yield f"Nothing is bought for {counted(count, 'superseded part')}, since the next P/N is not among the parts."
    if count := sum(not stocked.resupply for stocked in forecast):
        yield f"No stock is advised for {counted(count, 'part')}, for want of a turnaround. Give a usual one."
    if count := len(parts) - len(forecast):
        yield f"No stock is advised for {counted(count, 'part')}, for want of a forecast."
    unstated = sum(bool(stocked.resupply and stocked.held is None) for stocked in forecast)
    if unstated and not from_scratch:
        yield f"The spares held are not stated for {counted(unstated, 'part')}, and are taken as none."


def plan_stock(parts: list[StockedPart], parameters: Parameters, as_of: date) -> StockResult:
    from_scratch = parameters["from_scratch"]
    held = [0 if from_scratch else stocked.held or 0 for stocked in parts]
    margins = fleet_margins(parts)
    check, reached = check_plan(parts, held, margins, as_of, parameters["fill_rate"], parameters["budget"])
    curves = [planned_curve(stocked, margins.of(stocked)) for stocked in parts]
    priced = {place: curve for place, curve in enumerate(curves) if curve and parts[place].price}
    margin = (margins.together if priced else margins.alone)[-1]
    headline = "No plan can be made, since no part has a forecast, a turnaround and a price."
    if stocked_alone := sum(map(bool, curves)):
        headline = f"No part has a price, so each is stocked for its own fill rate: {counted(stocked_alone, 'part')}."
    result = StockResult(
        headline=headline,
        warnings=[*(check_warnings(check, margin) if stocked_alone else ()), *_warnings(parts, from_scratch)],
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
        check=check,
        margin=margin,
        parts=[],
    )
    spares: dict[int, int] = {}
    priorities: dict[int, int] = {}
    if priced:
        places = list(priced)
        prices = [parts[place].price for place in places]
        problem = StockProblem(list(priced.values()), prices, [held[place] for place in places])
        if parameters["budget"] is None:
            stock, proven = problem.for_fill_rate(parameters["fill_rate"])
        else:
            stock, proven = problem.for_budget(parameters["budget"])
        plan = _figures(*problem.figures(stock))
        before = _figures(*problem.figures(problem.held))
        purchases = problem.marginal_analysis()
        order = [own for own in dict.fromkeys(purchases.parts.tolist()) if stock[own] > problem.held[own]]
        priorities = {places[own]: rank for rank, own in enumerate(order, 1)}
        spares = dict(zip(places, stock.tolist(), strict=True))
        result["headline"] = stock_headline(plan, before, int((stock - problem.held).sum()), len(parts) - len(priced))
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
    for place, (stocked, curve) in enumerate(zip(parts, curves, strict=True)):
        if curve and place not in spares:
            spares[place] = max(curve.spares_for(wanted), held[place])
        rows = stock_rows(stocked, curve, spares.get(place), wanted, from_scratch=from_scratch)
        rows[0] |= {"priority": priorities.get(place), "reached": reached[place]}
        result["parts"] += rows
    result["parts"].sort(key=lambda row: row["priority"] or np.inf)
    result["scrap_cost"] = sum((row["scrapped"] or 0) * (row["price"] or 0) for row in result["parts"])
    result["surplus_value"] = sum(row["surplus"] * (row["price"] or 0) for row in result["parts"])
    return result
