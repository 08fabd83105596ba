"""Turns the replayed policies into the figures of the result, on a scale that people read."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fleet.common.arrays import Floats
from planning.policies.candidates import AS_RUN, BY_SENSOR, FAILURES_TO_REPLAY, INTERVAL, NAMES, REPAIRS, TO_FAILURE
from planning.policies.comparison import Comparison
from planning.policies.history import PartHistory
from planning.policies.inputs import PolicyInputs
from planning.policies.judgement import EvaluatedPolicy
from planning.policies.results import (
    YOUNG_FLEET,
    MissingPolicy,
    PolicyAdoption,
    PolicyDelays,
    PolicyResult,
    PolicyRow,
    repairs_only_headline,
)
from planning.review.proposals import Proposal
from planning.schedules.candidate import PolicyRepairRule
from planning.solvers.replay import cut

CONFIDENCE = 0.9
RENEWALS_KEPT = 500
# Only a replay gives these.
COUNTED = ("lives", "unscheduled", "delay_hours", "life_lost")


@dataclass(frozen=True)
class ReportingScale:
    """From rates for each unit of life to what people read."""

    # Life units in a flight hour, or 1 where hours are unknown.
    per_hour: float
    # The usage of all installed units in a year, or else 1,000 flight hours or life units.
    period: float
    # The mean delay that a failure causes.
    delay_hours: float | None
    # The cost rate of repairs on wing, which go on under every policy.
    upkeep: float

    @classmethod
    def of(cls, inputs: PolicyInputs) -> "ReportingScale":
        per_hour = 1 / (inputs.get("hours_each") or 1)
        costs = inputs.get("costs", {})
        chance = costs.get("delay_probability")
        minutes = costs.get("mean_delay_minutes")
        repair_rule = inputs.get("repair_rule")
        return cls(
            per_hour=per_hour,
            period=inputs.get("yearly_usage") or 1000 * per_hour,
            delay_hours=None if chance is None or minutes is None else chance * minutes / 60,
            upkeep=repair_rule["upkeep"] if repair_rule else 0,
        )


def cost_rate_unit(inputs: PolicyInputs) -> str:
    return "flight hour" if inputs.get("hours_each") else inputs["unit"].removesuffix("s") or "unit of age"


def row_of(policy: EvaluatedPolicy, comparison: Comparison, scale: ReportingScale) -> PolicyRow:
    candidate = policy.candidate
    today = comparison.today
    is_today = policy is today
    # Each array holds the estimate, and then the draws.
    cost_rate = (policy.cost_rate + scale.upkeep) * scale.per_hour
    unscheduled = scale.period * policy.failure_rate
    life_lost = np.clip(1 - policy.length / comparison.to_failure.length, 0, 1)
    saving = scale.period * (today.cost_rate - policy.cost_rate)
    saving_share = (today.cost_rate - policy.cost_rate) / (today.cost_rate + scale.upkeep)
    stops_a_practice = (candidate.kind, today.candidate.kind) == (TO_FAILURE, AS_RUN)
    return {
        "kind": candidate.kind,
        "name": "With no scheduled removals" if stops_a_practice else NAMES[candidate.kind],
        "rule": candidate.rule,
        "value": candidate.value,
        "today": is_today,
        "chosen": policy is comparison.chosen,
        "basis": "model" if policy.model_based else "replay",
        "lives": policy.lives,
        "objection": "" if is_today else candidate.objection,
        "cost_rate": cost_rate[0],
        "cost_rate_bounds": _bounds(cost_rate),
        "unscheduled": unscheduled[0],
        "unscheduled_bounds": _bounds(unscheduled),
        **_delays(unscheduled, scale),
        "life_lost": life_lost[0],
        "life_lost_bounds": _bounds(life_lost),
        "saving": saving[0],
        "saving_bounds": _bounds(saving),
        "saving_share": saving_share[0],
        "saving_share_bounds": _bounds(saving_share),
        "chance_of_saving": None if is_today or candidate.beyond_data else policy.chance_of_beating(today),
    }


def _bounds(values: Floats) -> list[float]:
    """Two-sided, from the draws that follow the estimate."""
    return np.nanquantile(values[1:], [0.5 - CONFIDENCE / 2, 0.5 + CONFIDENCE / 2]).tolist()


def _delays(unscheduled: Floats, scale: ReportingScale) -> PolicyDelays:
    if scale.delay_hours is None:
        return {"delay_hours": None}
    hours = unscheduled * scale.delay_hours
    return {"delay_hours": hours[0], "delay_hours_bounds": _bounds(hours)}


def row_from_study(proposal: Proposal, kind: str, rows: list[PolicyRow], scale: ReportingScale) -> PolicyRow:
    """Its model gives the share that it saves, and the replay gives the cost that this is a share of."""
    change = proposal["change"]
    assert change and change["saving_share_bounds"]
    today = next(row["cost_rate"] for row in rows if row["today"]) / scale.per_hour
    saved = np.array([change["saving_share"], *change["saving_share_bounds"]]) * (today - scale.upkeep)
    saving = scale.period * saved
    if change["yearly_saving"] is not None and change["yearly_saving_bounds"]:
        saving = np.array([change["yearly_saving"], *change["yearly_saving_bounds"]])
    row = _row_without_bounds(kind, proposal["rule"], today - saved[0], today, scale)
    replayed = next((one for one in rows if (one["kind"], one["value"]) == (kind, proposal["value"])), row)
    counts: Any = {name: value for name, value in replayed.items() if name.removesuffix("_bounds") in COUNTED}
    return {
        **row,
        **counts,
        "value": proposal["value"],
        "unit": proposal["unit"],
        "cost_rate_bounds": sorted((today - saved[1:]) * scale.per_hour),
        "saving": saving[0],
        "saving_bounds": saving[1:].tolist(),
        "saving_share_bounds": (saved[1:] / today).tolist(),
        "chance_of_saving": change["chance_of_saving"],
    }


def repair_row(
    rule: PolicyRepairRule, comparison: Comparison, history: PartHistory, scale: ReportingScale
) -> PolicyRow:
    """The plan says nothing of failures, so they are taken to go on as today."""
    today = comparison.today
    preventive, corrective = history.costs
    cost_rate = rule["cost_rate"] + today.failure_rate[0] * (corrective - preventive)
    row = _schedule_row(rule, cost_rate, today.cost_rate[0] + scale.upkeep, scale)
    todays_row = row_of(today, comparison, scale)
    row["unscheduled"] = todays_row["unscheduled"]
    row["delay_hours"] = todays_row["delay_hours"]
    return row


def repairs_against_history(
    rule: PolicyRepairRule, replacement_cost: float, scale: ReportingScale
) -> tuple[PolicyRow, PolicyRow]:
    """The row for what the part has cost so far, and the row for the plan."""
    spent = rule["upkeep"] + replacement_cost * rule["replacement_rate"]
    today = _row_without_bounds(AS_RUN, "What its repairs and replacements have cost", spent, spent, scale)
    today["today"] = True
    today["basis"] = "replay"
    return today, _schedule_row(rule, rule["cost_rate"], spent, scale)


def _schedule_row(rule: PolicyRepairRule, cost_rate: float, todays_rate: float, scale: ReportingScale) -> PolicyRow:
    row = _row_without_bounds(REPAIRS, "Repair or replace it by the schedule", cost_rate, todays_rate, scale)
    row["objection"] = "Its cost has no bounds, so it is proposed by its own analysis, not by this one."
    row["run"] = rule["run"]
    return row


def _row_without_bounds(kind: str, rule: str, cost_rate: float, todays_rate: float, scale: ReportingScale) -> PolicyRow:
    return {
        "cost_rate_bounds": None,
        "unscheduled": None,
        "delay_hours": None,
        "life_lost": None,
        "chance_of_saving": None,
        "value": None,
        "saving": scale.period * (todays_rate - cost_rate),
        "saving_share": 1 - cost_rate / todays_rate if todays_rate else 0,
        "kind": kind,
        "name": NAMES[kind],
        "rule": rule,
        "today": False,
        "chosen": False,
        "objection": "",
        "basis": "model",
        "cost_rate": cost_rate * scale.per_hour,
    }


def missing_rows(reasons: dict[str, str]) -> list[MissingPolicy]:
    return [{"kind": kind, "name": NAMES[kind], "reason": reason} for kind, reason in reasons.items()]


def perfect_foresight(comparison: Comparison, history: PartHistory, scale: ReportingScale) -> float:
    """The cost rate that no policy can beat: every unit gives its whole life, and comes off at the lower cost."""
    mean_life = comparison.to_failure.length[0]
    return (min(history.costs) / mean_life + scale.upkeep) * scale.per_hour


def adoption(policy: EvaluatedPolicy, history: PartHistory) -> PolicyAdoption:
    candidate = policy.candidate
    preventive, corrective = history.costs
    # As with the failure rate, a replay with no failure promises the mean of the draws.
    cost_rate = policy.cost_rate[0] if policy.failure[0] else policy.cost_rate[1:].mean()
    needed: PolicyAdoption = {
        **candidate.detail,
        "promise": {
            "failure_rate": policy.failure_rate[0],
            "cost_rate": cost_rate,
            "failure_rate_high": _bounds(policy.failure_rate)[1],
            "cost_rate_high": _bounds(policy.cost_rate)[1],
            "preventive_cost": preventive,
            "corrective_cost": corrective,
        },
    }
    if candidate.kind in BY_SENSOR:
        spans, removed = cut(candidate.spans, candidate.planned)
        ended = np.flatnonzero(removed | spans.failed)[:RENEWALS_KEPT]
        needed["renewals"] = {"lives": spans.end[ended], "failed": spans.failed[ended]}
    return needed


def repairs_only(
    result: PolicyResult, rule: PolicyRepairRule, replacement_cost: float, inputs: PolicyInputs
) -> PolicyResult:
    """For a part that is repaired again and again, and seldom fails outright."""
    today, planned = repairs_against_history(rule, replacement_cost, ReportingScale.of(inputs))
    per = cost_rate_unit(inputs)
    reason = f"It needs {FAILURES_TO_REPLAY} failures of known age."
    return {
        **result,
        "headline": repairs_only_headline(planned, today, per),
        "warnings": [YOUNG_FLEET, *inputs["warnings"]],
        "policies": [planned, today],
        "missing": missing_rows(dict.fromkeys((TO_FAILURE, INTERVAL, *BY_SENSOR), reason)),
        "perfect_foresight": None,
        "per": per,
        "yearly": bool(inputs.get("yearly_usage")),
        "confidence": CONFIDENCE,
    }
