"""Tries every policy on a part's history, and describes how each did."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from analytics.common.description import Inputs, Result
from analytics.common.parameters import Parameters
from analytics.monitoring import inputs as monitored
from fleet.common.progress import Progress, stretch
from planning.policies import candidates as policy
from planning.policies.candidates import Candidate, PartHistory, Unsupported
from planning.policies.judgement import Judge, Judged, choice
from planning.solvers.replay import Spans, cut

CONFIDENCE = 0.9
NOTICE_DAYS = 3
# With more scheduled removals than this share and no interval, running to failure is not what happens today.
SOFT_TIME = 0.2
RENEWALS_KEPT = 500


def history_of(inputs: Inputs, parameters: Parameters, costs: tuple[float, float]) -> PartHistory:
    # A failure found at an inspection is replayed at the middle of its interval.
    end = np.where(np.isnan(inputs["lower"]), inputs["time"], (inputs["lower"] + inputs["time"]) / 2)
    lives, notice = inputs["monitored"], parameters["notice"]
    return PartHistory(
        spans=Spans(inputs["life"], inputs["entry"], end, inputs["failed"]),
        found_at=inputs["time"],
        lower=inputs["lower"],
        scheduled=inputs["scheduled"],
        monitored=monitored.unpacked(lives),
        watched=Spans(inputs["monitored_life"], inputs["monitored_entry"], lives["end_ages"], lives["failed"]),
        channels=dict(zip(inputs["channels"], inputs["channel_units"], strict=True)),
        unit=inputs["unit"],
        costs=costs,
        limit=min(parameters["mandatory_limit"] or np.inf, inputs.get("mandatory_limit") or np.inf),
        notice=NOTICE_DAYS * (inputs.get("daily_usage") or 0) if notice is None else notice,
        seed=parameters["seed"],
    )


@dataclass(frozen=True)
class Comparison:
    today: Judged
    others: list[Judged]
    to_failure: Judged
    chosen: Judged
    # Why each of the other kinds was not compared.
    missing: dict[str, str]


def compare(history: PartHistory, today: Inputs, progress: Progress) -> Comparison:
    judge, kind, value = Judge(history), today["kind"], today["value"]

    def dealt(build: Callable[[PartHistory, Progress], Candidate], start: float, end: float) -> Callable[[], Candidate]:
        return cache(lambda: policy.over_deals(history, build, stretch(progress, start, end)))

    hazard_limit = dealt(policy.hazard_limit, 0.7, 0.95)
    scheduled = history.scheduled.sum() / (history.scheduled.sum() + history.spans.failed.sum())
    present: dict[str, Callable[[], Candidate]] = {
        policy.INTERVAL: lambda: policy.at_age(history, value),
        policy.THRESHOLD: lambda: policy.present_threshold(history, value, today["detail"]),
        policy.CRITICAL: dealt(partial(policy.critical_zone, value=value), 0.05, 0.1),
        policy.HAZARD: hazard_limit,
    }
    to_failure = judge.judge(policy.at_age(history, None))
    now = to_failure if kind == policy.TO_FAILURE and (scheduled < SOFT_TIME or history.limit < np.inf) else None
    with suppress(Unsupported):
        now = judge.judge(present[kind]()) if kind in present else now
    now = now or judge.judge(policy.as_run(history))

    builders: dict[str, Callable[[], Candidate]] = {
        policy.INTERVAL: lambda: policy.best_interval(history, value if kind == policy.INTERVAL else np.inf),
        policy.THRESHOLD: dealt(policy.best_threshold, 0.1, 0.25),
        policy.CRITICAL: dealt(policy.critical_zone, 0.25, 0.7),
        policy.HAZARD: hazard_limit,
    }
    others, missing = [to_failure], {}
    for name, build in builders.items():
        try:
            others.append(judge.judge(build()))
        except Unsupported as reason:
            missing[name] = str(reason)
    if kind in policy.BY_SENSOR and scheduled > 0.1:
        objection = "Worn units have been removed on condition, so by age alone life looks longer than it is."
        others = [
            one
            if one.candidate.kind in policy.BY_SENSOR
            else replace(one, candidate=replace(one.candidate, objection=objection))
            for one in others
        ]
    others = [one for one in others if one.candidate.rule != now.candidate.rule]
    return Comparison(now, others, to_failure, choice(now, others), missing)


@dataclass(frozen=True)
class ReportingScale:
    """From rates for each unit of life to what people read."""

    # Life units in a flight hour, or 1 where hours are unknown.
    per_hour: float
    # The usage of all installed units in a year, or else 1,000 flight hours or life units.
    period: float
    delay_hours: float | None
    # Repairs on wing, which go on under every policy.
    upkeep: float

    @classmethod
    def of(cls, inputs: Inputs) -> "ReportingScale":
        costs, per_hour = inputs.get("costs", {}), 1 / (inputs.get("hours_each") or 1)
        chance, minutes = costs.get("delay_probability"), costs.get("mean_delay_minutes")
        delay = None if chance is None or minutes is None else chance * minutes / 60
        return cls(
            per_hour,
            inputs.get("yearly_usage") or 1000 * per_hour,
            delay,
            (inputs.get("repair_rule") or {}).get("upkeep", 0),
        )


def with_bounds(name: str, values: np.ndarray) -> Result:
    return {name: values[0], f"{name}_bounds": np.nanquantile(values[1:], [0.5 - CONFIDENCE / 2, 0.5 + CONFIDENCE / 2])}


def row_of(one: Judged, found: Comparison, scale: ReportingScale) -> Result:
    own, today, failures = one.candidate, found.today, scale.period * one.failure_rate
    return {
        "kind": own.kind,
        "name": policy.NAMES[own.kind],
        "rule": own.rule,
        "value": own.value,
        "today": one is today,
        "chosen": one is found.chosen,
        "basis": "model" if one.model_based else "replay",
        "lives": one.lives,
        "objection": "" if one is today else own.objection,
        **with_bounds("cost_rate", (one.cost_rate + scale.upkeep) * scale.per_hour),
        **with_bounds("unscheduled", failures),
        **(
            with_bounds("delay_hours", failures * scale.delay_hours)
            if scale.delay_hours is not None
            else {"delay_hours": None}
        ),
        **with_bounds("life_lost", np.clip(1 - one.length / found.to_failure.length, 0, 1)),
        **with_bounds("saving", scale.period * (today.cost_rate - one.cost_rate)),
        "saving_share": (today.cost_rate[0] - one.cost_rate[0]) / (today.cost_rate[0] + scale.upkeep),
        "chance_of_saving": None if one is today else one.chance_of_beating(today),
    }


def bare_row(kind: str, rule: str, rate: float, before: float, scale: ReportingScale) -> Result:
    """For a cost that has no bounds."""
    blank = dict.fromkeys(("cost_rate_bounds", "unscheduled", "delay_hours", "life_lost", "chance_of_saving", "value"))
    saving = {"saving": scale.period * (before - rate), "saving_share": 1 - rate / before if before else 0}
    named = {"kind": kind, "name": policy.NAMES[kind], "rule": rule, "today": False, "chosen": False, "objection": ""}
    return blank | saving | named | {"basis": "model", "cost_rate": rate * scale.per_hour}


def schedule_row(rule: Inputs, rate: float, before: float, scale: ReportingScale) -> Result:
    objection = "Its cost has no bounds, so it is proposed by its own analysis, not by this one."
    row = bare_row(policy.REPAIRS, "Repair or replace it by the schedule", rate, before, scale)
    return row | {"objection": objection, "run": rule["run"]}


def repair_row(rule: Inputs, found: Comparison, history: PartHistory, scale: ReportingScale) -> Result:
    """The plan says nothing of failures, so they are taken to go on as today."""
    today, (preventive, corrective) = found.today, history.costs
    rate, same = rule["cost_rate"] + today.failure_rate[0] * (corrective - preventive), row_of(today, found, scale)
    row = schedule_row(rule, rate, today.cost_rate[0] + scale.upkeep, scale)
    return row | {name: same[name] for name in ("unscheduled", "delay_hours")}


def repairs_against_history(rule: Inputs, replacement_cost: float, scale: ReportingScale) -> tuple[Result, Result]:
    spent = rule["upkeep"] + replacement_cost * rule["replacement_rate"]
    today = bare_row(policy.AS_RUN, "What its repairs and replacements have cost", spent, spent, scale)
    return today | {"today": True, "basis": "replay"}, schedule_row(rule, rule["cost_rate"], spent, scale)


def adoption(one: Judged, history: PartHistory) -> Result:
    """What an approval needs: the rule's own detail, its promise for each unit of life, and how its lives end."""
    spans, acted = cut(one.candidate.spans, one.candidate.planned)
    ended = np.flatnonzero(acted | spans.failed)[:RENEWALS_KEPT]
    promise = {
        "failure_rate": one.failure_rate[0],
        "cost_rate": one.cost_rate[0] if one.failure[0] else one.cost_rate[1:].mean(),
    }
    promise |= {f"{name}_high": with_bounds("rate", getattr(one, name))["rate_bounds"][1] for name in list(promise)}
    promise |= dict(zip(("preventive_cost", "corrective_cost"), history.costs, strict=True))
    renewals = {"lives": spans.end[ended], "failed": spans.failed[ended]}
    return (
        one.candidate.detail
        | {"promise": promise}
        | ({"renewals": renewals} if one.candidate.kind in policy.BY_SENSOR else {})
    )
