"""Next-removal and spares forecasts against what then happened: python -m benchmarks.forecasts"""

import io
import time

import numpy as np
from django.core.management import call_command

from benchmarks.scratch import SHARED, open_site, table

SIMULATED_PARTS = 120


def on_records(method: str, number: str, **given: object) -> dict:
    from analytics import runs
    from analytics.common.description import analysis_named
    from fleet.models import Part

    analysis = analysis_named(method)
    parameters = analysis.clean(given)
    return runs.compute(analysis, analysis.from_records(Part.objects.get(number=number), parameters), parameters)


def boeing() -> None:
    from analytics import runs
    from analytics.common.description import analysis_named

    analysis = analysis_named("next-removal")
    parameters, content = analysis.clean({}), (SHARED / "repairable/boeing720_air_conditioning.csv").read_bytes()
    started = time.process_time()
    result = runs.compute(
        analysis, analysis.inputs_from(runs.table_for(analysis, content), None, parameters), parameters
    )
    seconds, usage = time.process_time() - started, result["backtest"]["life_usage"]["mae"]
    table(
        f"Boeing 720 air conditioning: {result['predictions']} predictions in {seconds:.2f} s of CPU; the 90% ranges"
        f" held {result['coverage']:.0%}",
        ["Model", "ME (h)", "MAE (h)", "MSE (h²)", "RMSE (h)", "MAPE (%)", "MAE against life usage"],
        [
            [name, *(f"{value:,.1f}" for value in scores.values()), f"{scores['mae'] / usage - 1:+.1%}"]
            for name, scores in result["backtest"].items()
        ],
    )


def airline() -> None:
    from django.db.models import Count

    from fleet.models import Removal

    export = SHARED / "removals/airline_removals.csv"
    options = "--set=removal_type=unscheduled", "--skip-invalid", "--json"
    call_command("import_file", "removals", export, *options, stdout=io.StringIO())
    most = Removal.objects.values_list("installation__component__part__number").annotate(count=Count("pk"))
    ranked = list(most.order_by("-count", "installation__component__part__number")[:30])
    backtests("Airline export, the ten most-removed parts: forecasts made a year before its end", ranked[:10])
    backtests("The next twenty parts", ranked[10:])


def backtests(title: str, parts: list[tuple[str, int]]) -> None:
    rows, errors = [], []
    for number, count in parts:
        if (past := on_records("spares", number, months=1)["backtest"]) is None:
            rows.append([number, count, "too few records a year earlier", *["—"] * 5])
            continue
        totals = (
            past["actual"],
            f"{past['expected']:.0f}",
            "{} to {}".format(*past["bounds"]),
            f"{past['baseline']:.0f}",
        )
        rows.append([number, count, *totals, f"{past['mae']:.1f}", f"{past['baseline_mae']:.1f}"])
        errors.append(
            [abs(past[name] - past["actual"]) for name in ("expected", "baseline")]
            + [past["mae"], past["baseline_mae"], past["held"]]
        )
    year, constant, month, constant_month, held = np.mean(errors, 0)
    rows.append(
        [
            "Mean error",
            "",
            "",
            f"{year:.1f}",
            f"held {held:.0%}",
            f"{constant:.1f}",
            f"{month:.2f}",
            f"{constant_month:.2f}",
        ]
    )
    headers = ["P/N", "Removals", "In the last year", "Forecast", "90% range", "Constant MTBUR"]
    table(title, [*headers, "Monthly MAE", "Constant MTBUR's"], rows)


def simulated() -> None:
    from benchmarks.steady_fleet import add_steady_parts

    parts = add_steady_parts(SIMULATED_PARTS)
    pasts = [on_records("spares", part.number, months=1, futures=1000)["backtest"] for part in parts]
    months = [month for past in pasts for month in past["months"]]
    results = [on_records("next-removal", part.number, history=1) for part in parts[:30] if not part.interval]
    counts = [result["predictions"] for result in results]
    table(
        "Simulated parts: how often the 90% ranges held the outcome",
        ["Forecast", "Outcomes", "Held"],
        [
            [
                "Removals in a month",
                len(months),
                f"{np.mean([m['lower'] <= m['actual'] <= m['upper'] for m in months]):.1%}",
            ],
            ["Removals in the year", len(pasts), f"{np.mean([past['held'] for past in pasts]):.1%}"],
            ["Next interval", sum(counts), f"{np.average([r['coverage'] for r in results], weights=counts):.1%}"],
        ],
    )
    table(
        "Simulated parts: mean error in the year's removals",
        ["Forecast", "Constant MTBUR"],
        [[f"{np.mean([abs(p[name] - p['actual']) for p in pasts]):.2f}" for name in ("expected", "baseline")]],
    )


if __name__ == "__main__":
    open_site()
    boeing()
    # The export first: the simulated records would move the day on which the records end.
    airline()
    simulated()
