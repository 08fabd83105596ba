"""Next-removal and spares forecasts against what then happened: python -m benchmarks.forecasts"""

import time

import numpy as np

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


def simulated() -> None:
    from benchmarks.steady_fleet import add_steady_parts

    parts = add_steady_parts(SIMULATED_PARTS)
    pasts = [on_records("spares", part.number, months=1)["backtest"] for part in parts]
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
    rivals = {"Forecast": "expected", "Constant MTBUR": "baseline", "Last year's count": "last_year"}
    table(
        "Simulated parts: mean error in the year's removals",
        list(rivals),
        [[f"{np.mean([abs(past[name] - past['actual']) for past in pasts]):.2f}" for name in rivals.values()]],
    )


if __name__ == "__main__":
    open_site()
    boeing()
    simulated()
