"""The best threshold, what it saves on today's policy, and what other inspection intervals would cost."""

import math
from dataclasses import replace

import numpy as np

from analytics.common.parameters import Parameters
from analytics.history.summary import reconcile
from fleet.common.progress import Progress
from fleet.common.wording import quantity
from planning.solvers.replay import MOST_UNCOVERED, covered_age
from planning.solvers.threshold import NEAR, ThresholdProblem, ThresholdSetting, assess
from planning.thresholds import reductions
from planning.thresholds.inputs import ThresholdInputs
from planning.thresholds.replay import ThresholdReplay, can_replay, oldest_age, replay
from planning.thresholds.results import InspectionOutcome, PresentOutcome, ThresholdChoice, ThresholdOutcome
from planning.thresholds.setting import MOST_STEPS
from planning.thresholds.unforeseen import UnforeseenRisk

# The solver gives a threshold as wear less the failure level. So every real one is below zero.
NO_THRESHOLD = 0.0
# The default number of scenarios, which is less where they would hold more readings than this in all.
USUAL_SCENARIOS = 100_000
READINGS_SIMULATED = 30_000_000
# Other inspection intervals, as multiples of the given one. Each gets a fifth as many scenarios.
OTHER_STEPS = (0.5, 2, 4)
SCENARIO_DIVISOR = 5
FEWEST_SCENARIOS = 100
# Rounding moves a threshold by less than one of this many parts of the way from new to failure.
ROUNDING_PARTS = 200


def choose(
    setting: ThresholdSetting,
    inputs: ThresholdInputs,
    parameters: Parameters,
    progress: Progress,
    risk: UnforeseenRisk | None = None,
) -> ThresholdChoice:
    seed = parameters["seed"]
    scenarios = _scenario_count(setting, parameters["scenarios"])
    problem = setting.problem(scenarios, seed, lambda share: progress(0.1 + 0.3 * share, "Simulating"))
    progress(0.4, "Optimising")
    today = _today(setting, problem, inputs)
    run_to_failure_cost = _outcome(setting, problem, NO_THRESHOLD)["expected_cost"]
    best, keeps_interval, extends_by_trial = _best_policy(setting, problem, inputs, risk)
    if keeps_interval:
        setting, problem = _within(setting, problem, inputs["current_interval"])
    progress(0.55, "Measuring the Monte Carlo error")
    new_unit, _ = setting.from_new()
    assessment = assess(problem, best, new_unit.level - setting.model.failure, seed)

    chosen = _outcome(setting, problem, best)
    replayed = _replayed(setting, problem, best, inputs)
    # Failures that the history shows and the model does not are charged to the threshold.
    unexplained = 0.0
    if replayed and not replayed["agrees"]:
        unexplained = setting.horizon * (replayed["failures"] - replayed["expected_failures"]) / replayed["usage"]
    saving = today["expected_cost"] - chosen["expected_cost"]
    saving -= unexplained * (setting.corrective_cost - setting.preventive_cost)
    saving_share = saving / (today["expected_cost"] or 1)
    # The saving must be worth a change, and be more than the simulation's own noise.
    worthwhile = saving_share > NEAR and saving > 2 * assessment.cost_error
    # A first threshold that costs next to nothing is also worth having if it lets the interval be extended.
    worthwhile |= extends_by_trial and inputs.get("current_threshold") is None and saving_share > -NEAR
    horizons_a_year = (inputs.get("yearly_usage") or np.nan) / setting.horizon
    choice: ThresholdChoice = {
        **chosen,
        "step": setting.step,
        "horizon": setting.horizon,
        "scenarios": scenarios,
        "cost_error": assessment.cost_error,
        "run_to_failure_cost": run_to_failure_cost,
        "failure_share": _failure_share(problem),
        "curve": {
            "threshold": setting.reading(assessment.thresholds),
            "cost": assessment.costs,
            "failures": problem.actions(problem.lives(assessment.thresholds))[1],
        },
        "today": today,
        "saving_share": saving_share,
        "yearly_saving": horizons_a_year * saving,
        "failures_avoided": horizons_a_year
        * (today["corrective_actions"] - chosen["corrective_actions"] - unexplained),
        "recommended": bool(best < NO_THRESHOLD and worthwhile),
        "inspections": _inspections(setting, chosen, scenarios, parameters, progress),
        "keeps_interval": bool(inputs.get("current_interval")) and (keeps_interval or not worthwhile),
        "extends_by_trial": extends_by_trial,
        "replay": replayed,
        "unforeseen_failures": risk.failures if risk else 0,
        "irregular": setting.gaps is not None,
    }
    if parameters["inspection_cost"]:
        choice["best_step"] = min(choice["inspections"], key=lambda row: row["total_cost"])["step"]
    if "service" in inputs and inputs.get("yearly_usage") and not setting.present:
        expected = horizons_a_year * (today["preventive_actions"] + today["corrective_actions"])
        choice["reconciliation"] = reconcile(expected, inputs)
        if not choice["reconciliation"]["agrees"]:
            choice["yearly_saving"] = choice["failures_avoided"] = np.nan
    if chosen["threshold"] is not None:
        choice["proposed"] = _rounded(setting, chosen["threshold"])
        choice["near_best"] = np.sort(setting.reading(assessment.near_best))
        choice["threshold_error"] = np.sort(setting.reading(assessment.threshold_error))
    if not setting.present:
        progress(0.85, "Reducing the scenarios")
        count = min(parameters["reduce_from"], scenarios)
        keep = parameters["reduce_to"]
        choice["reductions"] = reductions.compare(setting, problem, assessment.thresholds, count, keep, seed)
    return choice


def _within(
    setting: ThresholdSetting, problem: ThresholdProblem, age: float | None
) -> tuple[ThresholdSetting, ThresholdProblem]:
    """The same, with every unit coming off by that age."""
    setting = replace(setting, mandatory_limit=min(setting.mandatory_limit, age or np.inf))
    return setting, replace(problem, limits=setting.limits(setting.mandatory_limit))


def _best_policy(
    setting: ThresholdSetting, problem: ThresholdProblem, inputs: ThresholdInputs, risk: UnforeseenRisk | None
) -> tuple[float, bool, bool]:
    """The best threshold, whether today's interval stays beside it, and whether that is then extended by trial."""
    alone, cost_alone = problem.best()
    if not (interval := inputs.get("current_interval")):
        return alone, False, False
    _, with_interval = _within(setting, problem, interval)
    beside, cost_beside = with_interval.best()
    if cost_beside * (1 - NEAR) <= cost_alone or inputs.get("safety_critical"):
        return beside, True, False
    if risk:
        # The interval has hidden how the other cause behaves at greater ages, so dropping it must bear the worst.
        escapes = replace(setting, unforeseen=risk.feared).escapes()
        feared_alone = replace(problem, escapes=escapes).cost(np.array([alone]))
        if feared_alone > replace(with_interval, escapes=escapes).cost(np.array([beside])):
            return beside, True, False
    if _is_covered(setting, problem, alone, inputs):
        return alone, False, False
    # The units of a trial fly on, so they need the threshold that is right with no interval.
    suits_both = with_interval.cost(np.array([alone]))[0] * (1 - NEAR) <= cost_beside
    best = alone if suits_both else beside
    return best, True, best < NO_THRESHOLD


def _is_covered(
    setting: ThresholdSetting, problem: ThresholdProblem, threshold: float, inputs: ThresholdInputs
) -> bool:
    """Whether the records cover the ages that units reach under this threshold alone."""
    covered = covered_age(inputs["fleet"]["end_age"]) if "end_age" in inputs.get("fleet", {}) else 0.0
    ended, _ = problem.lives(np.array([threshold]))[0]
    return covered > (inputs["current_interval"] or 0) and 1 - ended[0, setting.ages <= covered].sum() <= MOST_UNCOVERED


def _replayed(
    setting: ThresholdSetting, problem: ThresholdProblem, threshold: float, inputs: ThresholdInputs
) -> ThresholdReplay | None:
    if threshold >= NO_THRESHOLD or setting.present or "fleet" not in inputs or not can_replay(inputs["fleet"]):
        return None
    seen, within_seen = _within(setting, problem, oldest_age(inputs["fleet"]))
    failure_rate = _outcome(seen, replace(within_seen, lasting=True), threshold)["corrective_actions"] / setting.horizon
    reading = float(setting.reading(threshold))
    return replay(inputs["fleet"], reading, setting.model.sign, seen.mandatory_limit, failure_rate)


def _scenario_count(setting: ThresholdSetting, asked: int | None) -> int:
    return asked or min(USUAL_SCENARIOS, READINGS_SIMULATED // setting.steps)


def _outcome(setting: ThresholdSetting, problem: ThresholdProblem, threshold: float) -> ThresholdOutcome:
    lives = problem.lives(np.array([threshold]))
    renewals, failures = problem.actions(lives)
    return {
        "threshold": setting.reading(threshold).item() if threshold < NO_THRESHOLD else None,
        "expected_cost": problem.price(lives)[0],
        "preventive_actions": max(renewals[0] - failures[0], 0),
        "corrective_actions": failures[0],
    }


def _failure_share(problem: ThresholdProblem) -> float:
    """The chance that the first unit fails within the horizon, with no threshold and no limit on its age."""
    unlimited = replace(problem, limits=(np.inf, np.inf))
    # The last life is the present unit's if there is one, and otherwise a new unit's.
    _, failure_chances = unlimited.lives(np.array([NO_THRESHOLD]))[-1]
    return failure_chances.sum()


def _rounded(setting: ThresholdSetting, reading: float) -> float:
    """To a figure that can be written in a manual, on the safe side."""
    model = setting.model
    new_unit, _ = setting.from_new()
    new_to_failure = abs(model.failure_level - float(model.reading(new_unit.level)))
    places = -math.floor(math.log10(new_to_failure / ROUNDING_PARTS))
    return round(model.sign * math.floor(model.sign * reading * 10**places) / 10**places, places)


def _today(setting: ThresholdSetting, problem: ThresholdProblem, inputs: ThresholdInputs) -> PresentOutcome:
    """The present policy, on the same scenarios."""
    reading = inputs.get("current_threshold")
    threshold = NO_THRESHOLD
    interval = inputs.get("current_interval")
    _, problem = _within(setting, problem, interval)
    if rates := inputs.get("as_run"):
        planned, failed = setting.horizon * np.array(rates)
        cost = planned * setting.preventive_cost + failed * setting.corrective_cost
        return PresentOutcome(
            name="today's practice",
            threshold=None,
            expected_cost=cost,
            preventive_actions=planned,
            corrective_actions=failed,
        )
    if reading is not None:
        name = f"today's {quantity(reading, inputs['signal_unit'])}"
        name += f" with its interval of {quantity(interval, inputs['unit'])}" if interval else ""
        threshold = float(np.fmin(setting.threshold(reading), NO_THRESHOLD))
    elif interval:
        name = f"today's interval of {quantity(interval, inputs['unit'])}"
    elif setting.mandatory_limit < np.inf:
        name = "running to the mandatory limit"
    else:
        name = "running to failure"
    return {**_outcome(setting, problem, threshold), "name": name}


def _inspections(
    setting: ThresholdSetting, own: ThresholdOutcome, scenarios: int, parameters: Parameters, progress: Progress
) -> list[InspectionOutcome]:
    """The best threshold at each inspection interval. `own` is that at the setting's own."""
    rows = [_with_inspections(own, setting, parameters["inspection_cost"])]
    # Irregular inspections are also set beside regular ones, as often as the shortest gaps are now.
    for factor in OTHER_STEPS if setting.gaps is None else (1, *OTHER_STEPS[1:]):
        other = replace(setting, step=factor * setting.step, gaps=None)
        if not 2 <= other.steps <= 2 * MOST_STEPS or other.step > setting.mandatory_limit:
            continue
        count = max(min(scenarios, _scenario_count(other, None)) // SCENARIO_DIVISOR, FEWEST_SCENARIOS)
        problem = other.problem(count, parameters["seed"], lambda _: progress(0.7, "Trying other inspection intervals"))
        best, _ = problem.best()
        rows.append(_with_inspections(_outcome(other, problem, best), other, parameters["inspection_cost"]))
    return sorted(rows, key=lambda row: row["step"])


def _with_inspections(outcome: ThresholdOutcome, setting: ThresholdSetting, cost: float) -> InspectionOutcome:
    step = setting.step if setting.gaps is None else float(f"{setting.gaps.mean():.3g}")
    count = int(setting.horizon / step + 1e-9)
    total_cost = outcome["expected_cost"] + count * cost
    return {
        **outcome,
        "step": step,
        "inspections": count,
        "total_cost": total_cost,
        "irregular": setting.gaps is not None,
    }
