"""The result of choosing an interval, and the words for it."""

from collections.abc import Iterator
from typing import Literal, NotRequired, TypedDict

import numpy as np

from analytics.common.description import Answer
from analytics.common.warnings import coded
from analytics.common.wording import between
from analytics.history.costs import costs_needed
from analytics.history.summary import SURVIVORS_MISSING, Reconciliation
from analytics.life.findings import LifeFinding
from analytics.life.model import FAILS_CHECK, ModelSummary, model_details
from analytics.life.results import LifeSummary, summary_details
from analytics.methods.life import LifeDistribution
from fleet.common.wording import counted, number, percent, quantity
from planning.intervals.at_checks import CheckGaps
from planning.intervals.choice import HeldBy, Limits, to_three_figures, wears_out
from planning.intervals.inputs import EarlierTrial, GroupIntervals, IntervalInputs, ReplacementCosts
from planning.review.evidence import Evidence, evidence_details
from planning.review.kinds import Promise
from planning.review.proposals import ExpectedChange, Proposal
from planning.solvers.interval import AgeReplacement

NEEDS_COSTS = "Costs are needed to choose an interval. Meanwhile, here it is for a range of cost ratios."
NO_TRUE_FAILURES = "None of its unscheduled removals is a true failure."
NO_WEAR = "Failures do not become likelier with age."
FEWEST_TO_SHOW_WEAR = 5
# The codes of the warnings that give the verdict on a single interval. Advice of another kind leaves them out.
ON_ONE_INTERVAL = ("no-change", "no-interval", "beyond-data")

# Why no change is advised. docs/methods/interval.md explains each.
IntervalDoubt = Literal[
    "survivors",
    "misfit",
    "few",
    "extrapolated",
    "negligible",
    "untried",
    "uncertain",
    "groups",
    "safety",
    "sensors",
    "untyped",
    "failure-share",
]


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


class TrialUnit(TypedDict):
    component_id: int
    # The installation that began its present life.
    life: int
    serial: str
    registration: str
    age: float


class TrialPlan(TypedDict):
    """How to find out whether a hard time can be extended."""

    interval: float
    # Of the units that pass today's interval: the share failing before the longer one at which it saves nothing,
    break_even: float
    # and the share that the model expects, though it has seen no unit so old.
    expected_share: float
    # The units that would show it to pay if none failed, and those needed in all. None if no trial could show it.
    units_without_failure: int
    units_needed: int | None
    # One that is under way, or was stopped. No other is then proposed.
    earlier: EarlierTrial | None
    # The installed units that are proposed. A file names none.
    sample: list[TrialUnit]


class GroupAdvice(TypedDict):
    name: str
    failures: int
    # Of the whole fleet's flying.
    usage_share: float
    # None stands for running to failure. The two are equal where no change is advised.
    current_interval: float | None
    interval: float | None
    saving_share: float | None
    # What an analysis of this group alone says.
    headline: str


class AdviceByGroup(TypedDict):
    by: str
    label: str
    rows: list[GroupAdvice]
    # For the whole fleet, if each group took its own interval.
    change: ExpectedChange
    policy: GroupIntervals
    promise: Promise


class Recount(TypedDict):
    """The result is in the life unit that wear follows. These are the part's own unit, and its interval in that."""

    unit: str
    current_interval: float | None


class CheckInTime(TypedDict):
    """What advice from the records up to a day would have done on the records since."""

    day: str
    # None if the earlier records gave no interval. The figures are then None too.
    interval: float | None
    promised_share: float | None
    saving_share: float | None
    chance_of_saving: float | None
    later_failures: int
    sentence: str


class Judgement(Answer):
    """What `interval` and `policy` both give. Runs of release 0.1.0 have none of it."""

    # What advice by age rests on.
    model: NotRequired[ModelSummary | None]
    findings: NotRequired[list[LifeFinding]]
    # The units that the result is about, such as "repaired units", or "" for all.
    population: NotRequired[str]
    trial: NotRequired[TrialPlan | None]
    by_group: NotRequired[AdviceByGroup | None]
    check_in_time: NotRequired[CheckInTime | None]
    # These two are None unless a change or a trial is advised.
    evidence: NotRequired[Evidence | None]
    proposal: NotRequired[Proposal | None]
    # Only where the yearly usage comes from a part's records.
    reconciliation: NotRequired[Reconciliation]
    # The share of unscheduled removals that are true failures: as it was given, and as the costs take it.
    failure_share: NotRequired[float | None]
    share_priced: NotRequired[float]
    # Under this share the best change would cost more than it saves. None if that change avoids no failure.
    break_even_failure_share: NotRequired[float | None]
    # A change would be advised if every removal were a failure, but nobody has said what share are.
    needs_failure_share: NotRequired[bool]


class IntervalResult(Judgement):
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
    # One plain fit. None for a typed shape and scale.
    life: LifeSummary | None
    recounted_from: NotRequired[Recount | None]
    # `interval` as a round figure, which is what is advised.
    advised_interval: NotRequired[float | None]
    # Where this is present, `interval` is the mean age at which `advised_interval` would be done, at checks.
    check_gaps: NotRequired[CheckGaps]
    # The share of lives that end on schedule though no rule says so. It is absent if there is no such practice.
    scheduled_share: NotRequired[float]

    # Absent if the data give no estimate of life.
    by_cost_ratio: NotRequired[list[IntervalRatioRow]]
    needs_costs: NotRequired[bool]

    # Without both a life and costs, all that follows is None or absent. `interval` is also None if none helps.
    interval: float | None
    cost_rate: float | None
    run_to_failure_cost_rate: float | None
    # The share of units that reach the interval.
    preventive_share: float | None
    change: ExpectedChange | None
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
    # Only if the aim is availability.
    availability: NotRequired[float]
    run_to_failure_availability: NotRequired[float]


def advised_value(result: IntervalResult) -> float | None:
    """The round figure. Runs of release 0.1.0 have none, and advised three figures."""
    if result["interval"] and "advised_interval" not in result:
        return to_three_figures(result["interval"], result["longest_allowed"] or np.inf)
    return result.get("advised_interval")


def _too_few_to_show_wear(result: IntervalResult) -> str:
    """Return "" if there are enough failures, or if the shape was typed and so rests on none."""
    life = result.get("life")
    if not life or life["failures"] >= FEWEST_TO_SHOW_WEAR:
        return ""
    return f"With only {counted(life['failures'], 'failure')}, the records cannot show whether it wears out."


def without_costs(model: LifeDistribution, result: IntervalResult, costs: ReplacementCosts) -> IntervalResult:
    if not wears_out(model) and not result["max_risk"]:
        too_few = _too_few_to_show_wear(result)
        return {
            **result,
            "headline": too_few or f"No interval helps, whatever the costs. {NO_WEAR}",
            "warnings": [coded("no-interval", too_few or NO_WEAR), *result["warnings"]],
        }
    lacking = f"No interval was chosen, for want of costs. Give {costs_needed(costs)}."
    return {
        **result,
        "headline": NEEDS_COSTS,
        "needs_costs": True,
        "warnings": [coded("no-interval", lacking), *result["warnings"]],
    }


def soft_time_warning(share: float) -> str:
    return coded(
        "soft-time",
        f"Of its removals, {percent(share)} are scheduled though no interval calls for them, as when units are changed"
        " for wear. That is taken to go on, and any saving is on top of it.",
    )


def verdict(policy: AgeReplacement, result: IntervalResult, limits: Limits) -> tuple[str, list[str]]:
    """The headline, and the warnings that go before all others."""
    change = result["change"]
    assert change
    today = _todays_practice(result, limits)
    saving = _saving_phrase(change, result["objective"], today)

    if change["doubt"] == "misfit":
        return f"No advice is given: {FAILS_CHECK}.", []
    if change["doubt"] == "safety":
        return (
            f"Keep {today}. A longer interval looks cheaper, but cost alone never lengthens a safety-critical one.",
            [],
        )
    if change["doubt"] == "untyped":
        return f"Keep {today}. A longer interval may pay, but only records of each removal's type can show that.", []
    if result["interval"] is None:
        reason = NO_TRUE_FAILURES if result["failure_share"] == 0 else _why_no_interval(policy, result)
        below = " below the mandatory limit" if limits.mandatory < np.inf else ""
        headline = f"No interval helps{below}. {reason}"
        if change["recommended"]:
            headline += f" Dropping the interval: {saving}."
        elif result["current_interval"] and result["current_interval"] < limits.mandatory:
            headline += f" That is not enough to drop {today}."
        return headline, [coded("no-interval", f"No interval helps. {reason}")]

    advised = quantity(advised_value(result), result["unit"], 3)
    warnings = list(_limit_warnings(result, advised))
    if change["doubt"]:
        reason = _doubt_phrase(change["doubt"], result, today)
        what = "longest interval that the data support" if result["held_by"] == "data" else "best interval"
        headline = f"No change is advised: the {what} is {advised}, but {reason}."
        return headline, [coded("no-change", f"No change is advised: {reason}."), *warnings]
    if result["held_by"] == "data":
        return f"Extend to {advised} as a first step: {saving}.", warnings
    if result["held_by"] == "risk" and (max_risk := result["max_risk"]):
        return f"Replace at {advised}, to hold the risk of failure to {100 * max_risk:g}%: {saving}.", warnings
    return f"Replace at {advised}: {saving}.", warnings


def trial_verdict(trial: TrialPlan, result: IntervalResult, covered_age: float) -> tuple[str, str]:
    """The headline and the warning."""
    today = f"today's {quantity(result['current_interval'], result['unit'])}"
    covered = quantity(covered_age, result["unit"], 3)
    unseen = "and a new failure mode may begin just past that. So no chance of saving is given."
    return _trial_headline(
        trial, result, today
    ), f"A longer interval may pay, but the data cover only {covered}, {unseen}"


def costs_would_plan_a_trial(result: IntervalResult, lives: IntervalInputs) -> IntervalResult:
    today = quantity(result["current_interval"], result["unit"])
    lacking = f"No trial was planned, for want of costs. Give {costs_needed(lives.get('costs', {}))}."
    return {
        **result,
        "headline": f"Hardly a unit fails before today's {today}. A trial of a longer interval needs the costs.",
        "needs_costs": True,
        "warnings": [coded("no-interval", lacking), *result["warnings"]],
    }


def _trial_headline(trial: TrialPlan, result: IntervalResult, today: str) -> str:
    longer = quantity(trial["interval"], result["unit"])
    pays = f"pays if under {percent(trial['break_even'])} of units fail in the extra time"
    if earlier := trial["earlier"]:
        state = "was stopped" if earlier["stopped"] else "is under way"
        return f"Keep {today}. The trial of {quantity(earlier['interval'], result['unit'])} {state}."
    if not trial["units_needed"]:
        return f"Keep {today}. An extension to {longer} {pays}, and that is too unlikely to be worth a trial."
    units = counted(len(trial["sample"]) or trial["units_needed"], "unit")
    return f"Keep {today}, and fly {units} on to {longer} as a trial: the extension {pays}."


def _having_no_interval(limits: Limits) -> str:
    return "running to the mandatory limit" if limits.mandatory < np.inf else "running to failure"


def _todays_practice(result: IntervalResult, limits: Limits) -> str:
    if (recount := result.get("recounted_from")) and recount["current_interval"]:
        return f"today's {quantity(recount['current_interval'], recount['unit'])}"
    current = result["current_interval"]
    if current and current <= limits.mandatory:
        return f"today's {quantity(current, result['unit'])}"
    return "today's practice" if result.get("scheduled_share") else _having_no_interval(limits)


def _saving_phrase(change: ExpectedChange, objective: str, today: str) -> str:
    saves = change["saving_share"] >= 0
    if objective == "cost":
        comparative = "cheaper" if saves else "dearer"
    else:
        comparative = "less downtime" if saves else "more downtime"
    return f"{percent(abs(change['saving_share']))} {comparative} than {today}"


def _why_no_interval(policy: AgeReplacement, result: IntervalResult) -> str:
    if policy.corrective_cost <= policy.preventive_cost:
        verb = "costs no more" if result["objective"] == "cost" else "takes no longer"
        return f"A failure {verb} than a planned replacement."
    if wears_out(policy.life):
        return "It wears out too slowly for early replacement to pay."
    return _too_few_to_show_wear(result) or NO_WEAR


def _covered_age(result: IntervalResult) -> str:
    # Only a life that was fitted to data has an age beyond which it is extrapolated.
    assert result["life"]
    return quantity(result["life"]["covered_age"], result["unit"], 3)


def _limit_warnings(result: IntervalResult, advised: str) -> Iterator[str]:
    if result["held_by"] == "data":
        step = f"The advice goes no further than they support. A further step can follow once units reach {advised}."
        yield coded("beyond-data", f"The data cover only {_covered_age(result)}. {step}")
    if result["risk_bounds"] and result["max_risk"] and (highest := result["risk_bounds"][1]) > result["max_risk"]:
        risk = f"The risk at {advised} could be up to {number(100 * highest, 2)}%."
        yield coded("risk", f"The cap holds for the best estimate. {risk}")


def _doubt_phrase(doubt: IntervalDoubt, result: IntervalResult, today: str) -> str:
    if doubt == "extrapolated":
        return f"that is far past the {_covered_age(result)} that the data cover"
    if doubt == "few" and result["life"]:
        return f"it rests on only {counted(result['life']['failures'], 'failure')}"
    return {
        "survivors": SURVIVORS_MISSING,
        "untried": f"too few units have flown past {today}",
        "negligible": f"its saving on {today} is negligible",
        "uncertain": f"its saving on {today} is within the fit's uncertainty",
    }[doubt]


def details(result: IntervalResult) -> list[str]:
    unit = result["unit"]
    lines = summary_details(result["life"]) if result["life"] else []
    if (model := result.get("model")) and result["life"] and model["name"] != result["life"]["distribution"]:
        lines += model_details(model, unit)
    if by_group := result.get("by_group"):
        lines += [f"{by_group['label']} {row['name']}: {row['headline']}" for row in by_group["rows"]]
    if result["interval"]:
        assert result["near_best"] and result["change"]
        lines.append(
            f"Interval {quantity(result['interval'], unit, 5)}, with {percent(result['preventive_share'], 1)} replaced"
            f" preventively; within 1% from {between(result['near_best'], 3)}"
        )
        if result["cost_rate"]:
            lines.append(_against_none("Cost rate", result["cost_rate"], result["run_to_failure_cost_rate"], result))
        if availability := result.get("availability"):
            lines.append(_against_none("Availability", availability, result["run_to_failure_availability"], result))
        if (share := result.get("break_even_failure_share")) is not None and (
            result.get("proposal") or result.get("needs_failure_share")
        ):
            lines.append(f"That interval breaks even if {percent(share)} of the unscheduled removals are true failures")
        if (chance := result["change"]["chance_of_saving"]) is not None:
            lines.append(f"Chance that it beats today's: {'over 99%' if chance > 0.99 else percent(chance)}")
    if (checked := result.get("reconciliation")) and checked["agrees"]:
        lines.append(checked["note"])
    if (trial := result.get("trial")) and trial["sample"]:
        lines.append(f"Units for the trial: S/N {', '.join(one['serial'] for one in trial['sample'])}")
    lines += evidence_details(result.get("evidence"))
    if result.get("needs_costs"):
        for row in result.get("by_cost_ratio", ()):
            lines.append(f"Cost ratio {row['ratio']:g}: {quantity(row['interval'], unit, 3)}")
    return lines


def _against_none(label: str, at_interval: float, without: float | None, result: IntervalResult) -> str:
    practice = "today's practice" if result.get("scheduled_share") else "running to failure"
    return f"{label} {number(at_interval, 7)} against {number(without, 7)} for {practice}"
