"""The charts of a life analysis."""

from typing import Any

import numpy as np
from django.urls import reverse
from numpy.typing import ArrayLike

from analytics.common import charts as style
from analytics.common.charts import Chart, axis_title
from analytics.common.wording import bounds_name
from analytics.life.findings import finding_charts
from analytics.life.results import TURNBULL, LifeModes, LifeResult, LifeSearchTrace, LifeSubsetRow, LifeSummary
from fleet.common.arrays import Floats

# The shares failed that are marked on Weibull paper.
SHARE_TICKS = np.array([1e-6, 1e-5, 1e-4, 0.001, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 0.9, 0.999])
# The height at which 99.995% have failed.
TOP_OF_PAPER = 2.3


def charts(result: LifeResult) -> list[Chart]:
    if "curves" not in result:
        return []
    shown = [probability_plot(result, result["curves"]["band"]), _survival(result), _hazard(result)]
    shown += finding_charts([found for found in result.get("findings", ()) if found["cause"] != "groups"])
    if modes := result["modes"]:
        shown.append(_modes_compared(modes, result))
    for grouping in result["groups"]:
        if grouping["differ"] or len(result["groups"]) == 1:
            shown.append(_side_by_side(f"{grouping['label']}s compared", "", grouping["rows"], result))
    if result["search"]:
        shown.append(_convergence(result["search"]))
    return shown


def probability_plot(result: LifeSummary, band: Floats | None = None) -> Chart:
    """`band` holds the low and the high bound on the fitted line."""
    plot = result["plot"]
    chart = _weibull_paper("Probability plot", result, "Points near the line mean that the model fits.")
    if band is not None:
        low, high = _paper_height(band)
        chart.band(bounds_name(result), plot["grid"], low, high)
    chart.line(result["label"], plot["grid"], _paper_height(plot["fitted"]))
    links: dict[str, Any] = {}
    if ids := plot.get("installations"):
        chart.caption += " Choose a point to see its record, or to leave it out."
        links["customdata"] = [pk and reverse("installation-detail", args=[pk]) for pk in ids]
    return chart.points("Observed", plot["ages"], _height_of_share(plot["failed"]), size=5, **links)


def _floats(values: ArrayLike) -> Floats:
    """A stored result has lists for arrays, and None for what was not finite."""
    return np.array(values, dtype=float)


def _paper_height(cumulative_hazard: ArrayLike) -> Floats:
    """Weibull paper plots ln H against ln age, so that a Weibull is a straight line."""
    return np.log(np.clip(_floats(cumulative_hazard), 1e-30, 1e30))


def _height_of_share(share_failed: ArrayLike) -> Floats:
    """H = −ln(1 − F)."""
    return _paper_height(-np.log1p(-_floats(share_failed)))


def _weibull_paper(title: str, result: LifeSummary, caption: str) -> Chart:
    plot = result["plot"]
    chart = Chart(title, axis_title("Age", result["unit"]), "Share failed", log_x=True, caption=caption)
    chart.ticks("y", _height_of_share(SHARE_TICKS), [f"{100 * share:g}%" for share in SHARE_TICKS])
    heights = _height_of_share(plot["failed"]) if len(plot["failed"]) else _paper_height(plot["fitted"])
    chart.limits("y", heights.min() - 1, min(heights.max() + 1.5, TOP_OF_PAPER))
    return chart.limits("x", plot["grid"][0], plot["grid"][-1])


def _survival(result: LifeResult) -> Chart:
    curves = result["curves"]
    chart = Chart("Survival", axis_title("Age", result["unit"]), "Still working (%)")
    low, high = 100 * _floats(curves["reliability_bounds"])
    chart.band(bounds_name(result), curves["ages"], low, high)
    chart.line(result["label"], curves["ages"], 100 * _floats(curves["reliability"]))

    observed = curves["observed"]
    still_working = 100 * _floats(observed["reliability"])
    if observed["name"] == TURNBULL:
        # Between these ages the estimate is not defined.
        chart.points(observed["name"], observed["ages"], still_working)
    else:
        chart.line(observed["name"], observed["ages"], still_working, style.DATA, steps=True, width=1.5)
    return _shade_uncovered_ages(chart, result)


def _hazard(result: LifeResult) -> Chart:
    curves = result["curves"]
    unit = result["unit"]
    if curves["ages"][-1] > 1000:
        multiple = 1000
        per = f"1,000 {unit or 'units of age'}"
    else:
        multiple = 1
        per = unit.removesuffix("s") or "unit of age"
    caption = "The failure rate of units that have reached each age."
    chart = Chart("Hazard", axis_title("Age", unit), f"Failures per {per}", caption=caption)
    rate = multiple * _floats(curves["hazard"])
    low, high = multiple * _floats(curves["hazard_bounds"])
    chart.band(bounds_name(result), curves["ages"], low, high)
    chart.line(result["label"], curves["ages"], rate)
    # The upper bound may be huge, so the axis follows the estimate.
    chart.limits("y", 0, 1.6 * np.nanmax(rate))
    return _shade_uncovered_ages(chart, result)


def _shade_uncovered_ages(chart: Chart, result: LifeResult) -> Chart:
    last_age = result["curves"]["ages"][-1]
    if result["covered_age"] < last_age:
        chart.zone("Few data or none", result["covered_age"], last_age, style.QUIET)
    return chart


def _side_by_side(title: str, caption: str, rows: list[LifeSubsetRow], result: LifeResult) -> Chart:
    chart = _weibull_paper(title, result, caption)
    for row, colour in zip(rows, style.SERIES, strict=False):
        if row["parameters"]:
            chart.line(row["name"], result["plot"]["grid"], _paper_height(row["fitted"]), colour)
    return chart


def _modes_compared(modes: LifeModes, result: LifeResult) -> Chart:
    chart = _side_by_side("By failure mode", "Each as if it were the only one.", modes["rows"], result)
    if combined := modes["combined"]:
        chart.line("Combined", result["plot"]["grid"], _paper_height(combined["fitted"]), style.DATA, dash="dash")
    return chart


def _convergence(search: LifeSearchTrace) -> Chart:
    rounds = np.arange(1, len(search["best"]) + 1)
    chart = Chart("Cross-entropy search", "Round", "Log-likelihood", caption="The lines meet as the search converges.")
    chart.line("Best so far", rounds, search["best"])
    return chart.line("Mean of the elite", rounds, search["elite"], style.QUIET)
