"""The result of the survival analysis, and the words for it."""

from typing import Any, NotRequired, TypedDict

from analytics.methods.condition.backtest import AlarmRecord, GridCell, PairedTest, StageErrors
from analytics.methods.condition.calibration import CONFIDENCE
from analytics.methods.condition.survival import SurvivalModel
from analytics.monitoring.results import ChannelTable, MonitoredResult, UnitEstimate
from fleet.common.arrays import Floats
from fleet.common.wording import counted, number, percent, quantity

MODELS = {
    "hybrid": "Hybrid",
    "lad_and_hazards": "Hybrid without the wear curve",
    "hazards": "Hazards",
    "lad_greedy": "Greedy patterns",
    "lad_milp": "MILP patterns",
    "age_only": "Age alone",
}
# A warning is given if more than this share of units would outlast the oldest seen.
MANY_OUTLASTING = 0.2
MOST_PATTERNS_PRINTED = 5


class PatternCondition(TypedDict):
    attribute: str
    # Or else below.
    at_least: bool
    value: float


class ExplainedPattern(TypedDict):
    sentence: str
    # A sign of failure, or else of health.
    positive: bool
    # Its horizon, as usage; and the share of the readings covered that came so near to failure.
    within: float
    failed_share: float
    # How many it covers.
    units: int
    readings: int
    # The search that found it, and for MILP the solver's optimality gap.
    origin: str
    gap: float | None
    literals: list[PatternCondition]


class RiskBoundary(TypedDict):
    """The risk score at which the hazard meets the limit, at each age."""

    ages: Floats
    scores: Floats


class SurvivalEstimate(UnitEstimate):
    hazard: float
    hazard_limit: float | None
    # None if there is a doubt, or no limit.
    replace: bool | None
    # Usage from the last reading, and each model's chance that the unit lasts so long.
    ahead: Floats
    curves: dict[str, Floats]
    # How many patterns cover the last reading, and the most telling of them.
    pattern_count: int
    patterns: list[ExplainedPattern]
    # For a model in service. A run has one for all units, in its policy.
    boundary: NotRequired[RiskBoundary | None]


class UnitSurvival(SurvivalEstimate):
    headline: str


class ChanceCalibration(TypedDict):
    """For each band of predicted chance of failure: its mean, and the share that did fail."""

    predicted: list[float]
    observed: list[float]


class BacktestErrors(TypedDict):
    """One model's errors on unseen units, in periods. A positive bias is optimism."""

    mae: float
    bias: float
    # By third of life: early, middle and late.
    stages: dict[str, StageErrors]
    brier: float | None
    calibration: ChanceCalibration
    label: str


class DifferenceFromHybrid(TypedDict):
    label: str
    # Of Dunn's test.
    p: float


class SurvivalComparison(TypedDict):
    splits: int
    # Counts of units.
    trained_on: int
    tested: int
    # The share of readings whose bounds held the truth.
    coverage: float
    alarms: list[AlarmRecord]
    # The share of MILP patterns that were proven optimal.
    milp_proven: float | None
    milp_largest_gap: float | None
    # Friedman's and Dunn's, as analytics.methods.condition.backtest gives them.
    tests: dict[str, Any] | None
    against_hybrid: list[DifferenceFromHybrid]
    combinations: NotRequired[PairedTest | None]


class HazardCoefficient(TypedDict):
    name: str
    unit: str
    # The rise in the logarithm of the hazard, for one of that unit.
    value: float
    bounds: Floats


class HazardSummary(TypedDict):
    shape: float
    shape_bounds: Floats | None
    scale: float
    log_likelihood: float
    # Of the Markov chain.
    states: int
    coefficients: list[HazardCoefficient]


class HybridWeight(TypedDict):
    name: str
    weight: float


class HazardPolicy(TypedDict):
    # The hazard at which to replace. None if no limit is worth having.
    limit: float | None
    cost_rate: float
    run_to_failure_cost_rate: float
    failure_share: float
    mean_life: float
    # The cost curve.
    limits: Floats
    cost_rates: Floats
    # As a share of the cost of running to failure.
    saving: float
    # The limit, as the chance of failing within one period.
    chance_in_a_period: float | None
    boundary: RiskBoundary | None
    preventive_cost: float
    corrective_cost: float


class SurvivalResult(MonitoredResult):
    # The step of the curves, as usage.
    period: float
    confidence: float
    # The Brier score and the calibration are of failure within this much usage.
    brier_horizon: float
    # By the keys of MODELS.
    backtest: dict[str, BacktestErrors]
    comparison: SurvivalComparison
    # If it was asked for: the parameters of each setting tried, with its `mae`.
    grid: list[GridCell] | None
    patterns: list[ExplainedPattern]
    milp_patterns: list[ExplainedPattern]
    hazards: HazardSummary
    hybrid: list[HybridWeight]
    # None without costs.
    policy: HazardPolicy | None
    units: list[UnitSurvival]
    preparation: ChannelTable


class UnknownBacktest(TypedDict):
    mae: None


class UnknownSurvival(TypedDict):
    unit: str
    remaining_life: None


class NoSurvivalResult(MonitoredResult):
    """There was not enough data to train a model."""

    backtest: dict[str, UnknownBacktest]
    units: list[UnknownSurvival]
    comparison: None


def headline(error: float, age_only_error: float, life_unit: str) -> str:
    return (
        f"On unseen units, residual life was out by {quantity(error, life_unit, 2)} on average,"
        f" against {quantity(age_only_error, life_unit, 2)} for age alone."
    )


def unit_headline(unit: SurvivalEstimate, life_unit: str) -> str:
    if unit["doubt"]:
        return f"No confident prediction. {unit['doubt']}"
    left = quantity(unit["remaining_life"], life_unit, 2)
    bounds = f"{number(unit['lower'], 2)} to {quantity(unit['upper'], life_unit, 2)}"
    verdict = " Its hazard is over the limit for replacement." if unit["replace"] else ""
    return f"About {left} left ({CONFIDENCE:.0%} bounds: {bounds}).{verdict}"


def model_warnings(model: SurvivalModel, policy: HazardPolicy | None) -> list[str]:
    warnings = []
    if policy is None:
        warnings.append("There is no hazard limit without the costs of a planned replacement and of a failure.")
    elif policy["limit"] is None:
        warnings.append("At these costs no hazard limit is worth having.")
    if not any(pattern.positive for pattern in model.parts.patterns.patterns):
        warnings.append("No pattern of failure met the limits. Allow more fuzziness, or less coverage.")
    # The curve by age alone ends with a drop to zero. The level before that is the share still working.
    outlasting = model.parts.patterns.baseline.levels[-2]
    if outlasting > MANY_OUTLASTING:
        warnings.append(
            f"About {percent(outlasting)} of units outlast the oldest seen. Patterns and age alone count no life beyond"
            " that, and the errors are of the units that failed sooner."
        )
    return warnings


def details(result: SurvivalResult | NoSurvivalResult) -> list[str]:
    if result["comparison"] is None:
        return []
    lines = [f"Mean absolute error, in periods of {quantity(result['period'], result['unit'])}:"]
    lines += [f"  {row['label']}: {number(row['mae'])}" for row in result["backtest"].values()]
    if paired := result["comparison"].get("combinations"):
        first, second = map(number, paired["mae"])
        lines.append(f"Greedy patterns by combination 1: {first}; by combination 2: {second} (p = {paired['p']:.2g}).")
    lines.append(f"{counted(len(result['patterns']), 'pattern')}, among them:")
    lines += [f"  {pattern['sentence']}" for pattern in result["patterns"][:MOST_PATTERNS_PRINTED]]
    return lines + [f"{unit['unit']}: {unit['headline']}" for unit in result["units"]]
