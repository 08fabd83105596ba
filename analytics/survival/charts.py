"""The charts of the survival analysis."""

import numpy as np

from analytics.common.charts import DATA, LIMIT, MODEL, QUIET, SERIES, Chart, axis_title
from analytics.common.description import Result
from analytics.monitoring.prognosis import estimate_over_time
from fleet.common.wording import quantity

MODELS = {
    "hybrid": "Hybrid",
    "lad_and_hazards": "Hybrid without the wear curve",
    "hazards": "Hazards",
    "lad_greedy": "Greedy patterns",
    "lad_milp": "MILP patterns",
    "age_only": "Age alone",
}
# The models that charts show.
COLOURS = {"hybrid": MODEL, "hazards": SERIES[1], "lad_greedy": SERIES[2], "age_only": QUIET}


def survival_chart(unit: Result, life_unit: str) -> Chart:
    chart = Chart(
        f"Survival of {unit['unit']}",
        axis_title("Life after its last reading", life_unit),
        "Chance of still working (%)",
        caption="The hybrid gives the prediction. The others are there to compare.",
    )
    for name, colour in COLOURS.items():
        chances, width = 100 * np.r_[1, unit["curves"][name]], 3 if name == "hybrid" else 1.2
        chart.line(MODELS[name], [0, *unit["ahead"]], chances, colour, width=width)
    return chart.limits("y", 0, 102)


def limit_chart(boundary: Result, life_unit: str) -> Chart:
    chart = Chart(
        "Replace or keep",
        axis_title("Age", life_unit),
        "Risk score, γ·z",
        caption="Above the line, the hazard is past the limit that costs least: replace. Below it, keep.",
    )
    return chart.line("Limit", boundary["ages"], boundary["scores"], LIMIT, dash="dash")


def unit_charts(unit: Result, life_unit: str) -> list[Chart]:
    found = [survival_chart(unit, life_unit), estimate_over_time(unit, life_unit)]
    if unit["boundary"]:
        trace = unit["trace"]
        found.append(limit_chart(unit["boundary"], life_unit).line(unit["unit"], trace["ages"], trace["scores"]))
    return found


def stage_chart(result: Result, figure: str, title: str, y_title: str, caption: str) -> Chart:
    chart = Chart(title, "Third of life", axis_title(y_title, result["unit"]), caption=caption)
    for name, colour in COLOURS.items():
        stages = [result["backtest"][name]["stages"][stage][figure] for stage in ("early", "middle", "late")]
        chart.bars(MODELS[name], ["Early", "Middle", "Late"], np.array(stages, dtype=float) * result["period"], colour)
    return chart


def calibration_chart(result: Result) -> Chart:
    chart = Chart(
        "Calibration",
        "Predicted chance (%)",
        "Share that failed (%)",
        caption=f"Of failure within {quantity(result['brier_horizon'], result['unit'])}, on unseen units."
        " A model that means what it says follows the diagonal.",
    ).line("", [0, 100], [0, 100], DATA, width=1, dash="dot")
    for name, colour in COLOURS.items():
        x, y = (100 * np.array(result["backtest"][name]["calibration"][side]) for side in ("predicted", "observed"))
        chart.line(MODELS[name], x, y, colour).points("", x, y, colour)
    return chart


def policy_charts(result: Result) -> list[Chart]:
    if not (policy := result["policy"]):
        return []
    chances = -100 * np.expm1(-np.array(policy["limits"]) * result["period"])
    within = quantity(result["period"], result["unit"])
    costs = Chart(
        "Cost of each limit",
        f"Limit, as the chance of failing within {within} (%)",
        "Cost against no limit (%)",
        log_x=True,
    ).line("", chances, 100 * np.array(policy["cost_rates"]) / policy["run_to_failure_cost_rate"])
    costs.limits("y", 0, 150)
    if not policy["limit"]:
        return [costs]
    costs.points("Least cost", [100 * policy["chance_in_a_period"]], [100 * (1 - policy["saving"])], LIMIT, size=9)
    chart, units = limit_chart(policy["boundary"], result["unit"]), result["units"]
    for name, verdict, colour in (("Keep", False, MODEL), ("Replace", True, LIMIT)):
        own = [unit for unit in units if unit["replace"] is verdict]
        chart.points(name, [unit["age"] for unit in own], [unit["trace"]["scores"][-1] for unit in own], colour, size=8)
    return [chart, costs]


def charts(result: Result) -> list[Chart]:
    if not result["comparison"]:
        return []
    errors = stage_chart(result, "mae", "Error by stage of life", "Mean absolute error", "On unseen units.")
    bias = stage_chart(
        result,
        "bias",
        "Optimism by stage of life",
        "Predicted less true life",
        "Above zero a model promises too much; below it, too little.",
    )
    found = [errors, calibration_chart(result), *policy_charts(result), bias]
    if sure := [unit for unit in result["units"] if not unit["doubt"]]:
        found.append(survival_chart(min(sure, key=lambda unit: unit["remaining_life"]), result["unit"]))
    return found
