"""The fleet's forecast and stock plan: python -m benchmarks.fleet_forecast [STUDY...]

The studies are airline, simulated, stock, situations, raf, airline_stock and speed; and large, which is run alone.
"""

import json
import os
import subprocess
import sys
from itertools import product

import numpy as np
import pandas as pd

from benchmarks.scratch import SHARED, open_site, table

# None of these is a date on which the method was settled.
CUTS = pd.date_range("2016-08-01", periods=8, freq="3MS") + pd.Timedelta(days=14)
SEEDS = range(100, 105)
POOL_SEEDS = range(100, 103)
PARTS_IN_A_FLEET = 20
PARTS_IN_A_POOL = 10
MOST_REMOVED = 20
FILL_RATE = 0.95


def _accuracy(parts: pd.DataFrame) -> list[str]:
    error = (parts["expected"] - parts["actual"]).abs().mean()
    last_year = (parts["last_year"] - parts["actual"]).abs().mean()
    held = parts["actual"].between(parts["low"], parts["high"]).mean()
    return [f"{len(parts):,}", f"{error:.2f}", f"{last_year:.2f}", f"{error / last_year:.2f}", f"{held:.1%}"]


def airline() -> None:
    from tests.situations.airline import Export, outcomes

    export = Export(SHARED)
    cuts = {day: outcomes(export, day) for day in CUTS}
    headers = ["Forecasts", "Error", "Last year's count's", "Ratio", "90% ranges held"]
    rows = [[f"{day:%d %b %Y}", *_accuracy(parts.head(MOST_REMOVED))] for day, parts in cuts.items()]
    table("The airline export: the twenty parts most removed by each date", ["Cut on", *headers], rows)
    groups = {
        "The twenty most removed": pd.concat(parts.head(MOST_REMOVED) for parts in cuts.values()),
        "All parts": pd.concat(cuts.values()),
    }
    rows = []
    for name, parts in groups.items():
        rows.append([name, *_accuracy(parts)])
        rows.append(["… of the half that settled the method", *_accuracy(parts[parts["half"] == 0])])
        rows.append(["… of the other half", *_accuracy(parts[parts["half"] == 1])])
    table("All dates together", ["Parts", *headers], rows)


def simulated() -> None:
    from tests.situations.demand import FLEETS, outcomes

    rows = []
    for name in FLEETS:
        found = outcomes(name, PARTS_IN_A_FLEET, SEEDS)
        errors = (found["error"], found["last_year_error"], found["error"] / found["last_year_error"])
        rows.append(
            [name, *(f"{error:.2f}" for error in errors), f"{found['years_held']:.0%}", f"{found['months_held']:.1%}"]
        )
    headers = ["Fleet", "Error", "Last year's count's", "Ratio", "Years held", "Months held"]
    table(f"Simulated fleets: {len(SEEDS) * PARTS_IN_A_FLEET} parts of each kind", headers, rows)


def stock() -> None:
    """Simulated parts whose rates are known, so that the plan alone is judged."""
    from planning.solvers.stock import Resupply, StockProblem, stock_curve
    from tests.situations.stockroom import simulate_shelf

    random = np.random.default_rng(0)
    season = 1 + 0.3 * np.sin(np.arange(12) * np.pi / 6)
    parts = [(random.lognormal(0, 1) * season, Resupply(random.uniform(15, 60), 0.05, 90)) for _ in range(100)]
    curves = [stock_curve(resupply.pipeline(monthly), monthly) for monthly, resupply in parts]
    problem = StockProblem(curves, random.lognormal(9, 1.2, len(parts)).round())
    each = (problem.each_to(target) for target in np.arange(0.5, FILL_RATE, 0.001))
    stocks = {
        "The plan": problem.for_fill_rate(FILL_RATE).choices,
        "Each part to 95%": problem.each_to(FILL_RATE),
        "Each part to the least rate that gives 95% overall": next(
            one for one in each if problem.figures(one)[2] >= FILL_RATE
        ),
    }
    rows = []
    for name, spares in stocks.items():
        investment, _, fill_rate = problem.figures(spares)
        years = [
            simulate_shelf(own, *part, random) for own, part in zip(spares, parts, strict=True) for _ in range(100)
        ]
        filled, removed = np.sum(years, 0)
        rows.append([name, f"{investment:,.0f}", f"{fill_rate:.1%}", f"{filled / removed:.1%}"])
    table("100 simulated parts", ["Stock", "Investment", "Stated fill rate", "Over 100 simulated years"], rows)


def situations() -> None:
    from tests.situations.spares import SITUATIONS, outcomes

    rows = []
    for name in SITUATIONS:
        found = outcomes(name, PARTS_IN_A_POOL, POOL_SEEDS)
        rows.append(
            [
                name,
                f"{found['stated']:.1%}",
                f"{found['true']:.1%}",
                f"{found['investment']:.2f}",
                f"{found['naive']:.0%}",
            ]
        )
    headers = ["Pool", "Stated", "True", "Investment, over the least", "A Poisson plan's true fill rate"]
    table(f"Simulated pools: {len(POOL_SEEDS)} of each kind, with {PARTS_IN_A_POOL} parts", headers, rows)


def raf() -> None:
    from planning.forecast.service import current_forecast
    from tests.situations.raf import Demand
    from tests.situations.spares import stock as plan_for

    plans = []
    forecasts = []
    for (half, spread), year in product(((None, False), (None, True), (1, False)), (2001, 2002)):
        demand = Demand(SHARED, half, spread=spread)
        with demand.stored_before(year):
            result, parts = plan_for(f"--fill-rate={FILL_RATE}")
            months = dict(current_forecast().parts.values_list("part__number", "result__months"))
        investment, filled = demand.outcome(np.array([parts[number]["spares"] for number in demand.numbers]), year)
        rivals = (f"{cost:,.0f}" if cost else "Never" for cost in demand.from_own_history(year, filled))
        case = [{None: "All", 0: "Settled on", 1: "The others"}[half], "Spread" if spread else "One", year]
        plans.append([*case, f"{result['check']['reached']:.1%}", f"{filled:.1%}", f"{investment:,.0f}", *rivals])
        expected = np.array([[month["expected"] for month in months[number]] for number in demand.numbers])
        errors = [
            demand.errors(own, year) for own in (expected, *(one[:, None] for one in demand.simple_forecasts(year)))
        ]
        forecasts.append([*case, *(f"{error:.2f}" for error in np.transpose(errors).ravel())])
    case = ["Items", "Days", "Year"]
    headers = ["Replayed", "Filled", "Investment (£)", "Own history, alike", "Own history, by price"]
    table("The RAF's spares: a plan for 95%", [*case, *headers], plans)
    headers = [f"{span}: {name}" for span in ("Month", "Year") for name in ("OnWing", "mean", "SBA")]
    table("The RAF's spares: mean absolute errors", [*case, *headers], forecasts)


def airline_stock() -> None:
    """With simulated prices, and a turnaround of 30 days."""
    from tests.situations.airline import YEAR, Export
    from tests.situations.fleets import imported
    from tests.situations.spares import stock as plan_for
    from tests.situations.stockroom import units_ahead

    export = Export(SHARED)
    rows = []
    for day in CUTS[1::2]:
        numbers = export.removals(pd.Timestamp.min, day).index
        prices = np.random.default_rng(0).lognormal(9, 1.2, len(numbers)).round()
        with export.stored_until(day):
            imported("parts", "part,unit_price", (f"{one},{price}" for one, price in zip(numbers, prices, strict=True)))
            result, parts = plan_for(f"--fill-rate={FILL_RATE}", "--turnaround-days=30")
        filled = []
        for number in numbers:
            days = export.removed[export.rows["PART_NUMBER"] == number].dropna().sort_values()
            ahead = units_ahead(days, days + pd.Timedelta(days=30))[(days > day) & (days <= day + YEAR)]
            filled += (ahead < (parts[number]["spares"] or 0)).tolist()
        rows.append(
            [
                f"{day:%d %b %Y}",
                f"{result['margin']:.1f}",
                f"{result['check']['reached']:.1%}",
                f"{np.mean(filled):.1%}",
            ]
        )
    table("The airline export: a plan for 95%", ["Cut on", "Margin", "Replayed", "Filled in the next year"], rows)


def _time_a_plan(title: str) -> None:
    """The whole command, which starts up, forecasts, plans and stores."""
    from fleet.models import Installation, Part
    from tests.support import load

    random = np.random.default_rng(0)
    numbers = Part.objects.order_by("number").values_list("number", flat=True)
    rows = (
        f"{number},{random.lognormal(9, 1.2):.0f},{random.integers(4)},{random.integers(15, 60)}" for number in numbers
    )
    load("parts", "\n".join(["part,unit_price,spares_held,turnaround_days", *rows]))
    arguments = [sys.executable, "manage.py", "stock", f"--fill-rate={FILL_RATE}", "--json"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE) as process:
        plan = json.load(process.stdout)
        usage = os.wait4(process.pid, 0)[2]
    figures = [
        *(f"{count:,}" for count in (len(plan["parts"]), Installation.objects.count())),
        f"{usage.ru_utime + usage.ru_stime:.1f}",
        f"{usage.ru_maxrss / 1024:.0f}",
        f"{1 - plan['investment'] / plan['same_fill_rate']['investment']:.0%}",
        plan["proven_optimal"],
    ]
    table(title, ["Parts", "Installations", "CPU (s)", "Memory (MB)", "Saving", "Proven best"], [figures])


def speed() -> None:
    from tests.situations.airline import IMPORT
    from tests.support import load

    load("removals", (SHARED / "removals/airline_removals.csv").read_bytes(), **IMPORT)
    _time_a_plan("Forecast and stock for the airline export, with simulated prices")


def large() -> None:
    from analytics.history.coverage import fleet_coverage
    from benchmarks.large_fleet import build

    build(1)
    # Every page and analysis shares this, so it is no part of the forecast's time.
    fleet_coverage()
    _time_a_plan("Forecast and stock for a simulated large fleet")


if __name__ == "__main__":
    open_site()
    # Each of the last two leaves its records behind, so `large` is run by itself.
    studies = {
        study.__name__: study for study in (airline, simulated, stock, situations, raf, airline_stock, speed, large)
    }
    for name in sys.argv[1:] or list(studies)[:-1]:
        studies[name]()
