"""The result of choosing an interval, and the words for it."""

from typing import Literal, NotRequired, TypedDict

import numpy as np

from analytics.common.description import Answer
from analytics.common.wording import between
from analytics.history.costs import costs_needed
from analytics.history.summary import SURVIVORS_MISSING, Reconciliation
from analytics.life.fitting import REACH
from analytics.life.results import LifeSummary, summary_details
from analytics.methods.life import LifeDistribution
from fleet.common.wording import counted, number, percent, quantity
from planning.intervals.choice import HeldBy, Limits, rounded_down, wears_out
from planning.intervals.inputs import ReplacementCosts
from planning.solvers.interval import AgeReplacement

NEEDS_COSTS = "Costs are needed to choose an interval. Meanwhile, here it is for a range of cost ratios."
NO_WEAR = "Failures do not become likelier with age."

# Why no change is advised. docs/methods/interval.md explains each.
IntervalDoubt = Literal["survivors", "few", "extrapolated", "negligible", "uncertain"]


class IntervalChange(TypedDict):
    """What moving from today's interval to the chosen one would bring. Bounds and chances need a fit to data."""

    # Of today's cost rate, or of today's downtime if the aim is availability.
    saving_share: float
    saving_share_bounds: list[float] | None
    chance_of_saving: float | None
    yearly_usage: float | None
    # In money, whatever the aim.
    yearly_saving: float | None
    yearly_saving_bounds: list[float] | None
    # In a year.
    failures_avoided: float | None
    recommended: bool
    doubt: IntervalDoubt | None


class IntervalRatioRow(TypedDict):
    """The interval that would be chosen if a failure cost `ratio` times a planned replacement."""

    ratio: float
    interval: float | None
    # As a share of the cost of having no interval.
    saving: float | None
    extrapolated: bool


class IntervalCurve(TypedDict):
    """Cost, or else downtime, for each unit of age."""

    # `rate` is for evenly spaced intervals, of which this is the last.
    longest: float
    rate: list[float]
    at_interval: float
    at_failure: float


class IntervalResult(Answer):
    """Ages are in `unit`, and cost rates are for each unit of age."""

    # What was given.
    unit: str
    objective: str
    max_risk: float | None
    confidence: float
    preventive_cost: float | None
    corrective_cost: float | None
    # How the part's costs were worked out. None if the cost of a failure was typed.
    costs: ReplacementCosts | None
    current_interval: float | None
    mandatory_limit: float | None
    yearly_usage: float | None
    # None for a typed shape and scale.
    life: LifeSummary | None

    # Absent if the data give no estimate of life.
    by_cost_ratio: NotRequired[list[IntervalRatioRow]]
    needs_costs: NotRequired[bool]

    # Without both a life and costs, all that follows is None or absent. `interval` is also None if none helps.
    interval: float | None
    cost_rate: float | None
    run_to_failure_cost_rate: float | None
    # The share of units that reach the interval.
    preventive_share: float | None
    change: IntervalChange | None
    # These three are as in IntervalChoice.
    model_interval: NotRequired[float | None]
    held_by: NotRequired[HeldBy | None]
    extrapolated: NotRequired[bool]
    # The shortest and the longest interval that cost within 1% of the chosen one.
    near_best: NotRequired[list[float | None] | None]
    # The age at which the chance of having failed reaches `max_risk`.
    risk_limit: NotRequired[float | None]
    longest_allowed: NotRequired[float | None]
    # On `model_interval`.
    interval_bounds: NotRequired[list[float] | None]
    # On the share of units that fail before the interval.
    risk_bounds: NotRequired[list[float] | None]
    curve: NotRequired[IntervalCurve]
    # Only where the yearly usage comes from a part's records.
    reconciliation: NotRequired[Reconciliation]
    # Only if the aim is availability.
    availability: NotRequired[float]
    run_to_failure_availability: NotRequired[float]


def advised_value(result: IntervalResult) -> float | None:
    """The interval to three figures. Rounding never takes it past a limit."""
    interval = result["interval"]
    if not interval:
        return None
    nearest = float(f"{interval:.3g}")
    longest_allowed = result["longest_allowed"] or np.inf
    return nearest if nearest <= longest_allowed else rounded_down(interval)


def without_costs(model: LifeDistribution, result: IntervalResult, costs: ReplacementCosts) -> IntervalResult:
    if not wears_out(model) and not result["max_risk"]:
        return {
            **result,
            "headline": f"No interval helps, whatever the costs. {NO_WEAR}",
            "warnings": [NO_WEAR, *result["warnings"]],
        }
    return {
        **result,
        "headline": NEEDS_COSTS,
        "needs_costs": True,
        "warnings": [f"No interval was chosen, for want of costs. Give {costs_needed(costs)}.", *result["warnings"]],
    }


def verdict(policy: AgeReplacement, result: IntervalResult, limits: Limits) -> tuple[str, list[str]]:
    """The headline, and the warnings that go before all others."""
    change = result["change"]
    assert change
    today = _todays_practice(result, limits)
    saving = _saving_phrase(change, result["objective"], today)

    if result["interval"] is None:
        reason = _why_no_interval(policy, result["objective"])
        below = " below the mandatory limit" if limits.mandatory < np.inf else ""
        headline = f"No interval helps{below}. {reason}"
        if change["recommended"]:
            headline += f" Dropping the interval: {saving}."
        elif result["current_interval"] and result["current_interval"] < limits.mandatory:
            headline += f" That is not enough to drop {today}."
        return headline, [f"No interval helps. {reason}"]

    advised = quantity(advised_value(result), result["unit"], 3)
    warnings = _limit_warnings(result, limits, advised)
    if change["doubt"]:
        reason = _doubt_phrase(change["doubt"], result, today)
        what = "longest interval that the data support" if result["held_by"] == "data" else "best interval"
        headline = f"No change is advised: the {what} is {advised}, but {reason}."
        return headline, [f"No change is advised: {reason}.", *warnings]
    if result["held_by"] == "data":
        return f"Extend to {advised} as a first step: {saving}.", warnings
    if result["held_by"] == "risk" and (max_risk := result["max_risk"]):
        return f"Replace at {advised}, to hold the risk of failure to {100 * max_risk:g}%: {saving}.", warnings
    return f"Replace at {advised}: {saving}.", warnings


def _having_no_interval(limits: Limits) -> str:
    return "running to the mandatory limit" if limits.mandatory < np.inf else "running to failure"


def _todays_practice(result: IntervalResult, limits: Limits) -> str:
    current = result["current_interval"]
    if current and current <= limits.mandatory:
        return f"today's {quantity(current, result['unit'])}"
    return _having_no_interval(limits)


def _saving_phrase(change: IntervalChange, objective: str, today: str) -> str:
    saves = change["saving_share"] >= 0
    if objective == "cost":
        comparative = "cheaper" if saves else "dearer"
    else:
        comparative = "less downtime" if saves else "more downtime"
    return f"{percent(abs(change['saving_share']))} {comparative} than {today}"


def _why_no_interval(policy: AgeReplacement, objective: str) -> str:
    if policy.corrective_cost <= policy.preventive_cost:
        verb = "costs no more" if objective == "cost" else "takes no longer"
        return f"A failure {verb} than a planned replacement."
    return "It wears out too slowly for early replacement to pay." if wears_out(policy.life) else NO_WEAR


def _covered_age(result: IntervalResult) -> str:
    # Only a life that was fitted to data has an age beyond which it is extrapolated.
    assert result["life"]
    return quantity(result["life"]["covered_age"], result["unit"], 3)


def _limit_warnings(result: IntervalResult, limits: Limits, advised: str) -> list[str]:
    warnings = []
    if result["held_by"] == "data":
        optimum = result["model_interval"]
        favoured = quantity(optimum, result["unit"], 3) if optimum else _having_no_interval(limits)
        warnings.append(
            f"The fit favours {favoured}, but the data cover only {_covered_age(result)}."
            f" The advice stops {percent(REACH - 1)} past that. Analyse again when units have reached {advised}."
        )
    if result["risk_bounds"] and result["max_risk"]:
        _, highest_risk = result["risk_bounds"]
        if highest_risk > result["max_risk"]:
            warnings.append(
                f"The cap holds for the best estimate. The risk at {advised} could be up to"
                f" {number(100 * highest_risk, 2)}%."
            )
    return warnings


def _doubt_phrase(doubt: IntervalDoubt, result: IntervalResult, today: str) -> str:
    match doubt:
        case "survivors":
            return SURVIVORS_MISSING
        case "few":
            assert result["life"]
            return f"it rests on only {counted(result['life']['failures'], 'failure')}"
        case "extrapolated":
            return f"that is far past the {_covered_age(result)} that the data cover"
        case "negligible":
            return f"its saving on {today} is negligible"
        case "uncertain":
            return f"its saving on {today} is within the fit's uncertainty"


def details(result: IntervalResult) -> list[str]:
    unit = result["unit"]
    lines = summary_details(result["life"]) if result["life"] else []
    if result["interval"]:
        assert result["near_best"] and result["change"]
        lines.append(
            f"Interval {quantity(result['interval'], unit, 5)}, with {percent(result['preventive_share'], 1)} replaced"
            f" preventively; within 1% from {between(result['near_best'], 3)}"
        )
        if result["cost_rate"]:
            lines.append(_against_failure("Cost rate", result["cost_rate"], result["run_to_failure_cost_rate"]))
        if availability := result.get("availability"):
            lines.append(_against_failure("Availability", availability, result["run_to_failure_availability"]))
        if (chance := result["change"]["chance_of_saving"]) is not None:
            lines.append(f"Chance that it beats today's: {'over 99%' if chance > 0.99 else percent(chance)}")
    if (checked := result.get("reconciliation")) and checked["agrees"]:
        lines.append(checked["note"])
    if result.get("needs_costs"):
        for row in result["by_cost_ratio"]:
            lines.append(f"Cost ratio {row['ratio']:g}: {quantity(row['interval'], unit, 3)}")
    return lines


def _against_failure(label: str, at_interval: float, at_failure: float | None) -> str:
    return f"{label} {number(at_interval, 7)} against {number(at_failure, 7)} for running to failure"
