"""The best threshold, and all that a result says about it."""

import math
from dataclasses import replace

import numpy as np

from analytics.common.description import Inputs, Result
from analytics.common.parameters import Parameters
from fleet.common.progress import Progress
from fleet.common.wording import percent, quantity
from planning.solvers.threshold import NEAR, ThresholdProblem, ThresholdSetting, assess
from planning.thresholds import reductions

READINGS_SIMULATED, USUAL_SCENARIOS = 30_000_000, 100_000
OTHER_STEPS, MOST_STEPS = (0.5, 2, 4), 2000


def scenario_count(setting: ThresholdSetting, asked: int | None) -> int:
    return asked or min(USUAL_SCENARIOS, READINGS_SIMULATED // setting.steps)


def outcome(setting: ThresholdSetting, problem: ThresholdProblem, threshold: float) -> Result:
    lives = problem.lives(np.array([threshold]))
    renewals, failures = (values[0] for values in problem.actions(lives))
    return {
        "threshold": setting.reading(threshold).item() if threshold < 0 else None,
        "expected_cost": problem.price(lives)[0],
        "preventive_actions": max(renewals - failures, 0),
        "corrective_actions": failures,
    }


def rounded(setting: ThresholdSetting, reading: float) -> float:
    """To a figure that can be written in a manual, on the safe side."""
    model = setting.model
    way = abs(model.failure_level - float(model.reading(setting.from_new()[0].level)))
    places = -math.floor(math.log10(way / 200))
    return round(model.sign * math.floor(model.sign * reading * 10**places) / 10**places, places)


def today(setting: ThresholdSetting, problem: ThresholdProblem, inputs: Inputs) -> Result:
    """The present policy, on the same scenarios."""
    reading, interval, threshold = inputs.get("current_threshold"), inputs.get("current_interval"), 0.0
    name = "running to the mandatory limit" if setting.mandatory_limit < np.inf else "running to failure"
    if reading is not None:
        name = f"today's {quantity(reading, inputs['signal_unit'])}"
        threshold = float(np.fmin(setting.threshold(reading), 0))
    elif interval:
        name = f"today's interval of {quantity(interval, inputs['unit'])}"
        problem = replace(problem, limits=setting.limits(interval))
    return outcome(setting, problem, threshold) | {"name": name}


def inspections(
    setting: ThresholdSetting, own: Result, scenarios: int, parameters: Parameters, progress: Progress
) -> list[Result]:
    rows = [own | {"step": setting.step, "inspections": setting.steps}]
    for factor in OTHER_STEPS:
        other = replace(setting, step=factor * setting.step)
        if 2 <= other.steps <= 2 * MOST_STEPS and other.step <= setting.mandatory_limit:
            count = max(min(scenarios, scenario_count(other, None)) // 5, 100)
            problem = other.problem(
                count, parameters["seed"], lambda _: progress(0.7, "Trying other inspection intervals")
            )
            rows.append(outcome(other, problem, problem.best()[0]) | {"step": other.step, "inspections": other.steps})
    for row in rows:
        row["total_cost"] = row["expected_cost"] + row["inspections"] * parameters["inspection_cost"]
    return sorted(rows, key=lambda row: row["step"])


def choose(setting: ThresholdSetting, inputs: Inputs, parameters: Parameters, progress: Progress) -> Result:
    seed, scenarios = parameters["seed"], scenario_count(setting, parameters["scenarios"])
    problem = setting.problem(scenarios, seed, lambda share: progress(0.1 + 0.3 * share, "Simulating"))
    progress(0.4, "Optimising")
    best, _ = problem.best()
    progress(0.55, "Measuring the Monte Carlo error")
    judged = assess(problem, best, setting.from_new()[0].level - setting.model.failure, seed)
    chosen, now = outcome(setting, problem, best), today(setting, problem, inputs)
    saving = now["expected_cost"] - chosen["expected_cost"]
    share, years = saving / (now["expected_cost"] or 1), (inputs.get("yearly_usage") or np.nan) / setting.horizon
    result = chosen | {
        "scenarios": scenarios,
        "cost_error": judged.cost_error,
        "run_to_failure_cost": problem.cost(np.zeros(1))[0],
        "failure_share": replace(problem, limits=(np.inf, np.inf)).lives(np.zeros(1))[-1][1].sum(),
        "curve": {"threshold": setting.reading(judged.thresholds), "cost": judged.costs},
        "today": now,
        "saving_share": share,
        "yearly_saving": years * saving,
        "failures_avoided": years * (now["corrective_actions"] - chosen["corrective_actions"]),
        "recommended": bool(best < 0 and share > NEAR and saving > 2 * judged.cost_error),
        "inspections": inspections(setting, chosen, scenarios, parameters, progress),
    }
    if best < 0:
        result["proposed"] = rounded(setting, chosen["threshold"])
        result["near_best"] = np.sort(setting.reading(judged.near_best))
        result["threshold_error"] = np.sort(setting.reading(judged.threshold_error))
    if not setting.present:
        progress(0.85, "Reducing the scenarios")
        sizes = min(parameters["reduce_from"], scenarios), parameters["reduce_to"]
        result["reductions"] = reductions.compare(setting, problem, judged.thresholds, *sizes, seed)
    return result


def verdict(result: Result) -> tuple[str, list[str]]:
    """The headline, and any warnings."""
    if result["threshold"] is None:
        if not result["failure_share"]:
            reason = "No scenario fails within the horizon; a longer one would change that."
        elif result["corrective_cost"] <= result["preventive_cost"]:
            reason = "A failure costs no more than a planned replacement."
        else:
            reason = (
                "Acting early costs more than the failures that it prevents; more frequent readings might change that."
            )
        return f"No threshold helps. {reason}", [f"No threshold helps. {reason}"]
    level, today_name = quantity(result["proposed"], result["signal_unit"], 9), result["today"]["name"]
    if result["recommended"]:
        when = f"{result['channel'] or 'the reading'} {'reaches' if result['model']['rising'] else 'falls to'}"
        return f"Act when {when} {level}: {percent(result['saving_share'])} cheaper than {today_name}.", []
    return f"No change is advised: the best threshold is {level}, but it saves little or nothing on {today_name}.", []
