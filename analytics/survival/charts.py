"""The charts of the survival analysis."""

from typing import Literal

import numpy as np

from analytics.common.charts import DATA, LIMIT, MODEL, QUIET, SERIES, Chart, axis_title
from analytics.monitoring.charts import estimate_over_time
from analytics.survival.results import (
    MODELS,
    HazardPolicy,
    NoSurvivalResult,
    RiskBoundary,
    SurvivalResult,
    UnitSurvival,
)
from fleet.common.wording import quantity

# The models that charts show.
COLOURS = {"hybrid": MODEL, "hazards": SERIES[1], "lad_greedy": SERIES[2], "age_only": QUIET}


def charts(result: SurvivalResult | NoSurvivalResult) -> list[Chart]:
    if result["comparison"] is None:
        return []
    errors = _stage_chart(result, "mae", "Error by stage of life", "Mean absolute error", "On unseen units.")
    bias = _stage_chart(
        result,
        "bias",
        "Optimism by stage of life",
        "Predicted less true life",
        "Above zero a model promises too much; below it, too little.",
    )
    found = [errors, _calibration_chart(result), *_policy_charts(result), bias]
    if confident := [unit for unit in result["units"] if not unit["doubt"]]:
        most_urgent = min(confident, key=lambda unit: unit["remaining_life"])
        found.append(_survival_chart(most_urgent, result["unit"]))
    return found


def unit_charts(unit: UnitSurvival, life_unit: str) -> list[Chart]:
    found = [_survival_chart(unit, life_unit), estimate_over_time(unit, life_unit)]
    if boundary := unit["boundary"]:
        trace = unit["trace"]
        found.append(_limit_chart(boundary, life_unit).line(unit["unit"], trace["ages"], trace["scores"]))
    return found


def _survival_chart(unit: UnitSurvival, life_unit: str) -> Chart:
    chart = Chart(
        f"Survival of {unit['unit']}",
        axis_title("Life after its last reading", life_unit),
        "Chance of still working (%)",
        caption="The hybrid gives the prediction. The others are there to compare.",
    )
    for name, colour in COLOURS.items():
        chances = 100 * np.r_[1, unit["curves"][name]]
        chart.line(MODELS[name], [0, *unit["ahead"]], chances, colour, width=3 if name == "hybrid" else 1.2)
    return chart.limits("y", 0, 102)


def _limit_chart(boundary: RiskBoundary, life_unit: str) -> Chart:
    chart = Chart(
        "Replace or keep",
        axis_title("Age", life_unit),
        "Risk score, γ·z",
        caption="Above the line, the hazard is past the limit that costs least: replace. Below it, keep.",
    )
    return chart.line("Limit", boundary["ages"], boundary["scores"], LIMIT, dash="dash")


def _stage_chart(
    result: SurvivalResult, figure: Literal["mae", "bias"], title: str, y_title: str, caption: str
) -> Chart:
    chart = Chart(title, "Third of life", axis_title(y_title, result["unit"]), caption=caption)
    for name, colour in COLOURS.items():
        stages = result["backtest"][name]["stages"]
        periods = np.array([stages[stage][figure] for stage in ("early", "middle", "late")], dtype=float)
        chart.bars(MODELS[name], ["Early", "Middle", "Late"], periods * result["period"], colour)
    return chart


def _calibration_chart(result: SurvivalResult) -> Chart:
    chart = Chart(
        "Calibration",
        "Predicted chance (%)",
        "Share that failed (%)",
        caption=f"Of failure within {quantity(result['brier_horizon'], result['unit'])}, on unseen units."
        " A model that means what it says follows the diagonal.",
    )
    chart.line("", [0, 100], [0, 100], DATA, width=1, dash="dot")
    for name, colour in COLOURS.items():
        calibration = result["backtest"][name]["calibration"]
        predicted = 100 * np.array(calibration["predicted"])
        observed = 100 * np.array(calibration["observed"])
        chart.line(MODELS[name], predicted, observed, colour).points("", predicted, observed, colour)
    return chart


def _policy_charts(result: SurvivalResult) -> list[Chart]:
    policy = result["policy"]
    if policy is None:
        return []
    if policy["boundary"] is None:
        return [_cost_chart(policy, result)]
    chart = _limit_chart(policy["boundary"], result["unit"])
    for name, replace, colour in (("Keep", False, MODEL), ("Replace", True, LIMIT)):
        units = [unit for unit in result["units"] if unit["replace"] is replace]
        scores = [unit["trace"]["scores"][-1] for unit in units]
        chart.points(name, [unit["age"] for unit in units], scores, colour, size=8)
    return [chart, _cost_chart(policy, result)]


def _cost_chart(policy: HazardPolicy, result: SurvivalResult) -> Chart:
    chart = Chart(
        "Cost of each limit",
        f"Limit, as the chance of failing within {quantity(result['period'], result['unit'])} (%)",
        "Cost against no limit (%)",
        log_x=True,
    )
    chances = -100 * np.expm1(-np.array(policy["limits"]) * result["period"])
    chart.line("", chances, 100 * np.array(policy["cost_rates"]) / policy["run_to_failure_cost_rate"])
    if best := policy["chance_in_a_period"]:
        chart.points("Least cost", [100 * best], [100 * (1 - policy["saving"])], LIMIT, size=9)
    return chart.limits("y", 0, 150)
