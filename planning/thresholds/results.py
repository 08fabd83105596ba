"""The result of the threshold analysis, and the words for it. Costs and counts are per unit, over the horizon."""

from collections.abc import Iterator
from typing import Any, NotRequired, TypedDict, final

from analytics.common.description import Answer
from analytics.history.summary import Reconciliation
from fleet.common.arrays import Floats
from fleet.common.wording import counted, number, percent, quantity
from planning.solvers.threshold import NEAR
from planning.thresholds.parameters import PRIORS
from planning.thresholds.replay import ThresholdReplay

MOST_UNITS_PRINTED = 20


class WearFitSummary(TypedDict):
    units: int
    # By kind of model.
    log_likelihoods: dict[str, float]
    # The ways in which the better model fails to describe the readings.
    misfits: list[str]


class WearForecast(TypedDict):
    """Usage from the last reading, as a median and 90% bounds. Infinite where the level is probably never reached."""

    age: float
    reading: float
    # False while the unit still waits for wear to begin.
    wearing: bool
    drift: float
    drift_variance: float
    # NaN if there is no threshold.
    to_threshold_lower: float
    to_threshold: float
    to_threshold_upper: float
    reached_threshold: bool
    to_failure_lower: float
    to_failure: float
    to_failure_upper: float
    reached_failure: bool


class UnitWearForecast(WearForecast):
    # Its name or S/N.
    unit: str
    # For a unit of the records.
    component_id: NotRequired[int]
    age_now: NotRequired[float]
    # Its reading at the age asked for, unless that has passed.
    at_age_lower: NotRequired[float]
    at_age: NotRequired[float]
    at_age_upper: NotRequired[float]


class ForecastFan(TypedDict):
    # The readings so far.
    ages: Floats
    values: Floats
    # Later ages, and the 90% range of the reading at each.
    ahead: Floats
    lower: Floats
    median: Floats
    upper: Floats


class UnitFan(ForecastFan):
    unit: str


class ThresholdOutcome(TypedDict):
    # As a reading. None stands for no preventive action.
    threshold: float | None
    expected_cost: float
    preventive_actions: float
    corrective_actions: float


class PresentOutcome(ThresholdOutcome):
    # Such as "running to failure".
    name: str


class InspectionOutcome(ThresholdOutcome):
    """The best threshold at one inspection interval."""

    step: float
    inspections: int
    # With the cost of the inspections.
    total_cost: float
    # They come as in the records, and `step` is their mean gap.
    irregular: NotRequired[bool]


class ThresholdCostCurve(TypedDict):
    threshold: Floats
    cost: Floats
    # Within the horizon. Runs of releases before 0.3.0 lack this.
    failures: NotRequired[Floats]


class ReducedPath(TypedDict):
    probability: float
    preventive_actions: int
    values: Floats


ScenarioReduction = TypedDict(
    "ScenarioReduction",
    {
        "method": str,
        # How many scenarios there were, and are.
        "from": int,
        "to": int,
        # Kolmogorov distances between the two sets, in what each scenario gives under its own best threshold.
        "distance_cost": float,
        "distance_preventive_actions": float,
        "distance_threshold": float,
        "distance_lower": float,
        "distance_upper": float,
        # The middle and the ends of the thresholds that the reduced set rates best, and the cost that it expects.
        "threshold": float,
        "rated_best": Floats,
        "rated_cost": float,
        # On the full set: the cost of that middle, and of the worst in that range.
        "true_cost": float,
        "worst_true_cost": float,
        "ages": Floats,
        "paths": list[ReducedPath],
    },
)


class ThresholdChoice(ThresholdOutcome):
    # The inspection interval.
    step: float
    horizon: float
    scenarios: int
    # The Monte Carlo error of `expected_cost`.
    cost_error: float
    run_to_failure_cost: float
    # The share of scenarios that fail within the horizon if nothing is done.
    failure_share: float
    curve: ThresholdCostCurve
    # The present policy, which the savings are against.
    today: PresentOutcome
    saving_share: float
    # For the fleet, in a year. NaN where its usage is unknown, or last year's removals disagree.
    yearly_saving: float
    failures_avoided: float
    reconciliation: NotRequired[Reconciliation]
    recommended: bool
    inspections: list[InspectionOutcome]
    # The `step` of the cheapest of those, if an inspection has a cost.
    best_step: NotRequired[float]
    # Longer flying would probably pay, but the interval has hidden those ages. Releases before 0.3.0 lack this.
    extends_by_trial: NotRequired[bool]
    # The advice leaves today's interval in force. Runs of release 0.1.0 lack this and the next three.
    keeps_interval: NotRequired[bool]
    # The gaps between inspections are drawn from the records, and `step` is only a grid.
    irregular: NotRequired[bool]
    # In the records. The costs allow for such failures.
    unforeseen_failures: NotRequired[int]
    replay: NotRequired[ThresholdReplay | None]
    # If a threshold helps: its value rounded to the safe side, and the ranges that cost within 2% of the best
    # and that Monte Carlo error allows.
    proposed: NotRequired[float]
    near_best: NotRequired[Floats]
    threshold_error: NotRequired[Floats]
    # Unless the plan starts from a unit's present state.
    reductions: NotRequired[list[ScenarioReduction]]


class SignalLevels(TypedDict):
    """What a chart of the signal needs."""

    channel: str
    # Of age, and of the readings.
    unit: str
    signal_unit: str
    failure_level: float
    threshold: float | None


class ThresholdBasis(SignalLevels):
    """What a result has whether or not a threshold was sought."""

    current_threshold: float | None
    current_interval: float | None
    mandatory_limit: float | None
    preventive_cost: float | None
    corrective_cost: float | None
    # The fields of the WearModel. None if the readings show no wear, and then there is no `fit`.
    model: dict[str, Any] | None
    # None if the priors were typed.
    fit: NotRequired[WearFitSummary | None]
    # The most urgent first.
    units: list[UnitWearForecast]
    fans: NotRequired[list[UnitFan]]


class ThresholdResult(Answer, ThresholdBasis, ThresholdChoice):
    """The best threshold was sought, though it may be that none helps."""


@final
class NoThresholdResult(Answer, ThresholdBasis):
    """No threshold was sought, for want of costs or of any wear."""

    expected_cost: None


class UnitOutlook(SignalLevels, WearForecast):
    """An installed unit's forecast from its latest readings, for its page and the API."""

    component_id: int
    # The run whose model this uses, and whether that is the approved threshold's.
    run: int
    approved: bool
    age_now: float
    fan: UnitFan


def verdict(choice: ThresholdChoice, basis: ThresholdBasis) -> tuple[str, list[str]]:
    """The headline, and any warnings."""
    warnings = list(_on_the_records(choice, basis))
    if choice["threshold"] is None:
        headline = f"No threshold helps. {_why_none_helps(choice, basis)}"
        return headline, [headline, *warnings]
    level = quantity(choice["proposed"], basis["signal_unit"], 9)
    today = choice["today"]["name"]
    if not choice["recommended"]:
        headline = f"No change is advised: the best threshold is {level}, but it saves little or nothing on {today}."
        return headline, warnings
    assert basis["model"]
    signal = basis["channel"] or "the reading"
    rule = f"Act when {signal} {'reaches' if basis['model']['rising'] else 'falls to'} {level}"
    if choice["keeps_interval"]:
        rule += f", or at {quantity(basis['current_interval'], basis['unit'])} if that comes first"
    elif basis["current_interval"] and basis["current_threshold"] is not None:
        rule += ", and drop the interval"
    if choice["saving_share"] <= NEAR:
        return f"{rule}. That saves little or nothing yet, but the interval is then extended by trial.", warnings
    return f"{rule}: {percent(choice['saving_share'])} cheaper than {today}.", warnings


def _on_the_records(choice: ThresholdChoice, basis: ThresholdBasis) -> Iterator[str]:
    if failures := choice["unforeseen_failures"]:
        yield f"The readings gave no warning of {counted(failures, 'failure')}. The costs allow for more of those."
    if (replayed := choice["replay"]) and not replayed["agrees"]:
        yield (
            f"Replayed on the part's own history, this threshold lets {counted(replayed['failures'], 'unit')} fail,"
            f" where the model expects {number(replayed['expected_failures'], 2)}. The saving is cut to allow for that."
        )
    if choice["extends_by_trial"]:
        yield (
            "Longer flying would probably pay, but the records say nothing of the ages beyond the interval. So it stays"
            " beside the threshold, and is extended by trial. The saving counts none of that."
        )
    elif choice["recommended"] and basis["current_interval"] and not choice["keeps_interval"]:
        yield "This replaces the interval, since the records cover the ages that units will then reach."
    if choice["irregular"]:
        yield "Inspections have been irregular, and the costs take them to stay so."
    if step := choice.get("best_step"):
        row = next(row for row in choice["inspections"] if row["step"] == step)
        if not row["irregular"] and row["threshold"] is not None and (step != choice["step"] or choice["irregular"]):
            yield (
                f"With the cost of inspections, it would be cheaper to inspect every {quantity(step, basis['unit'])}"
                " without fail. Set that as the inspection interval to see its threshold."
            )


def _why_none_helps(choice: ThresholdChoice, basis: ThresholdBasis) -> str:
    assert basis["preventive_cost"] and basis["corrective_cost"]
    if not choice["failure_share"]:
        return "No scenario fails within the horizon; a longer one would change that."
    if basis["corrective_cost"] <= basis["preventive_cost"]:
        return "A failure costs no more than a planned replacement."
    return "Acting early costs more than the failures that it prevents; more frequent readings might change that."


def details(result: ThresholdResult | NoThresholdResult) -> list[str]:
    lines = []
    if model := result["model"]:
        priors = ", ".join(f"{name} {number(model[name], 4)}" for name in PRIORS)
        shape = (
            ", on scales that allow for wear speeding up"
            if model.get("bend") or model.get("clock_power", 1) > 1
            else ""
        )
        lines.append(f"{model['kind'].capitalize()} model{shape}: {priors}")
    if "curve" in result:
        lines += _choice_details(result)
    for unit in result["units"][:MOST_UNITS_PRINTED]:
        left = quantity(unit["to_failure"], result["unit"], 3)
        bounds = f"{number(unit['to_failure_lower'], 3)} to {number(unit['to_failure_upper'], 3)}"
        lines.append(f"{unit['unit']}: reads {number(unit['reading'], 4)}; failure in {left} ({bounds})")
    return lines


def _choice_details(result: ThresholdResult) -> list[str]:
    lines = []
    if result["threshold"] is not None:
        best = quantity(result["threshold"], result["signal_unit"], 4)
        low, high = result["near_best"]
        cost = f"{number(result['expected_cost'], 4)} ± {number(result['cost_error'], 2)}"
        lines += [
            f"Best threshold {best}; within 2% from {number(low, 4)} to {number(high, 4)}",
            f"Cost in {quantity(result['horizon'], result['unit'])}: {cost},"
            f" against {number(result['run_to_failure_cost'], 4)} with no threshold",
        ]
    for reduction in result.get("reductions", ()):
        threshold = number(reduction["threshold"], 4)
        lines.append(f"{reduction['method']}: threshold {threshold}, which costs {number(reduction['true_cost'], 4)}")
    return lines
