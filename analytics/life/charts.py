"""The charts of a life analysis."""

from typing import Any

import numpy as np

from analytics.common import charts as style
from analytics.common.charts import Chart, axis_title
from analytics.common.description import Result
from analytics.common.wording import bounds_name

SHARES = np.array([1e-6, 1e-5, 1e-4, 0.001, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 0.9, 0.999])


def numbers(values: Any) -> np.ndarray:
    """A stored result has null for what was not finite."""
    return np.array(values, dtype=float)


def height(cumulative_hazard: Any) -> np.ndarray:
    """On Weibull paper."""
    return np.log(np.clip(numbers(cumulative_hazard), 1e-30, 1e30))


def weibull_paper(title: str, result: Result, caption: str) -> Chart:
    plot = result["plot"]
    chart = Chart(title, axis_title("Age", result["unit"]), "Share failed", log_x=True, caption=caption)
    chart.ticks("y", height(-np.log1p(-SHARES)), [f"{100 * share:g}%" for share in SHARES])
    shown = height(-np.log1p(-numbers(plot["failed"])) if plot["failed"] else plot["fitted"])
    return chart.limits("y", shown.min() - 1, min(shown.max() + 1.5, 2.3)).limits(
        "x", plot["grid"][0], plot["grid"][-1]
    )


def probability_plot(result: Result) -> Chart:
    plot = result["plot"]
    chart = weibull_paper("Probability plot", result, "Points near the line mean that the model fits.")
    if curves := result.get("curves"):
        chart.band(bounds_name(result), plot["grid"], *height(curves["band"]))
    chart.line(result["label"], plot["grid"], height(plot["fitted"]))
    return chart.points("Observed", plot["ages"], height(-np.log1p(-numbers(plot["failed"]))), size=5)


def by_age(result: Result) -> list[Chart]:
    curves, age = result["curves"], axis_title("Age", result["unit"])
    ages, observed = curves["ages"], curves["observed"]
    survival = Chart("Survival", age, "Still working (%)")
    survival.band(bounds_name(result), ages, *100 * numbers(curves["reliability_bounds"]))
    survival.line(result["label"], ages, 100 * numbers(curves["reliability"]))
    seen = observed["name"], observed["ages"], 100 * numbers(observed["reliability"])
    if observed["name"] == "Turnbull":
        # Between these ages the estimate is not defined.
        survival.points(*seen)
    else:
        survival.line(*seen, style.DATA, steps=True, width=1.5)

    per = 1000 if ages[-1] > 1000 else 1
    unit = f"1,000 {result['unit'] or 'units of age'}" if per > 1 else result["unit"].removesuffix("s") or "unit of age"
    rate = per * numbers(curves["hazard"])
    hazard = Chart(
        "Hazard", age, f"Failures per {unit}", caption="The failure rate of units that have reached each age."
    )
    hazard.band(bounds_name(result), ages, *per * numbers(curves["hazard_bounds"])).line(result["label"], ages, rate)
    hazard.limits("y", 0, 1.6 * np.nanmax(rate))
    for chart in (survival, hazard):
        if result["covered_age"] < ages[-1]:
            chart.zone("Few data or none", result["covered_age"], ages[-1], style.QUIET)
    return [survival, hazard]


def side_by_side(title: str, caption: str, rows: list[Result], result: Result) -> Chart:
    chart = weibull_paper(title, result, caption)
    for row, colour in zip(rows, style.SERIES, strict=False):
        if row["parameters"]:
            chart.line(row["name"], result["plot"]["grid"], height(row["fitted"]), colour)
    return chart


def convergence(search: Result) -> Chart:
    rounds = np.arange(1, len(search["best"]) + 1)
    chart = Chart("Cross-entropy search", "Round", "Log-likelihood", caption="The lines meet as the search converges.")
    return chart.line("Best so far", rounds, search["best"]).line(
        "Mean of the elite", rounds, search["elite"], style.QUIET
    )


def charts(result: Result) -> list[Chart]:
    if not result.get("curves"):
        return []
    found = [probability_plot(result), *by_age(result)]
    if modes := result["modes"]:
        found.append(side_by_side("By failure mode", "Each as if it were the only one.", modes["rows"], result))
        if combined := modes["combined"]:
            found[-1].line("Combined", result["plot"]["grid"], height(combined["fitted"]), style.DATA, dash="dash")
    for grouping in result["groups"]:
        if grouping["differ"] or len(result["groups"]) == 1:
            found.append(side_by_side(f"{grouping['label']}s compared", "", grouping["rows"], result))
    return found + ([convergence(result["search"])] if result["search"] else [])
