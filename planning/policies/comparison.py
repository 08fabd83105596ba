"""Tries every policy on a part's history."""

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from analytics.common.parameters import Parameters
from analytics.life.model import FAILS_CHECK
from analytics.monitoring.inputs import unpacked
from fleet.common.arrays import Rows
from fleet.common.progress import Progress, stretch
from planning.intervals.inputs import intervals_by_row, soft_removals, states_three_figures
from planning.policies.candidates import (
    BY_SENSOR,
    Candidate,
    Unsupported,
    as_run,
    at_age,
)
from planning.policies.history import PartHistory
from planning.policies.inputs import PolicyInputs, TodaysPolicy
from planning.policies.judgement import EvaluatedPolicy, PolicyEvaluator, choose_policy
from planning.policies.kinds import CANDIDATES, hard_time_in, interval_in
from planning.policies.parameters import NOTICE_DAYS
from planning.policies.sensor_candidates import within_the_records
from planning.solvers.replay import Spans

# Above this share of removals scheduled, a sensor policy has taken off enough worn units to bias life by age.
ON_CONDITION_SHARE = 0.1


@dataclass(frozen=True)
class Comparison:
    today: EvaluatedPolicy
    others: list[EvaluatedPolicy]
    to_failure: EvaluatedPolicy
    chosen: EvaluatedPolicy
    # Why each of the other kinds was not compared.
    missing: dict[str, str]


def history_of(
    inputs: PolicyInputs, parameters: Parameters, costs: tuple[float, float], rows: Rows | None = None
) -> PartHistory:
    """`rows` is a mask of the spans that speak for a unit fitted today. By default all do."""
    rows = np.ones(len(inputs["time"]), dtype=bool) if rows is None else rows
    # A failure found at an inspection is replayed at the middle of its interval.
    end = np.where(np.isnan(inputs["lower"]), inputs["time"], (inputs["lower"] + inputs["time"]) / 2)
    monitored = inputs["monitored"]
    watched = Spans(inputs["monitored_life"], inputs["monitored_entry"], monitored["end_ages"], monitored["failed"])
    still_watched = ~np.isin(watched.life, inputs["life"][~rows])
    notice = parameters.get("notice")
    intervals = intervals_by_row(inputs)
    # The interval of a safety-critical part holds under every candidate.
    limits = parameters["mandatory_limit"], inputs.get("mandatory_limit"), kept_interval(inputs)
    return PartHistory(
        spans=Spans(inputs["life"], inputs["entry"], end, inputs["failed"]).take(rows),
        found_at=inputs["time"][rows],
        lower=inputs["lower"][rows],
        scheduled=inputs["scheduled"][rows],
        monitored=list(compress(unpacked(monitored), still_watched)),
        watched=watched.take(still_watched),
        channels=dict(zip(inputs["channels"], inputs["channel_units"], strict=True)),
        unit=inputs["unit"],
        costs=costs,
        limit=min(filter(None, limits), default=np.inf),
        notice=NOTICE_DAYS * (inputs.get("daily_usage") or 0) if notice is None else notice,
        seed=parameters["seed"],
        modes=inputs["mode"][rows] if "mode" in inputs else None,
        similar=inputs.get("similar"),
        group_intervals=None if intervals is None else intervals[rows],
        soft_lives=inputs["life"][soft_removals(inputs)] if "former_intervals" in inputs else (),
        is_safety_critical=inputs.get("safety_critical", False),
        is_narrowed=not rows.all(),
        rounds=not states_three_figures(inputs),
    )


def kept_interval(inputs: PolicyInputs) -> float | None:
    return inputs.get("current_interval") if inputs.get("safety_critical") else None


def compare(
    history: PartHistory, today: TodaysPolicy, progress: Progress, trying: TodaysPolicy | None = None
) -> Comparison:
    """With `trying`, that policy alone is set against today's, and is chosen whatever it costs."""
    evaluator = PolicyEvaluator(history)
    to_failure = evaluator.evaluate(at_age(history, None))
    present = None
    with suppress(Unsupported):
        if kind := CANDIDATES.get(today["kind"]):
            present = evaluator.evaluate(kind.stated(history, today, stretch(progress, 0, 0.1)))
    # If today's policy cannot be replayed by a rule, what happened stands for it.
    present = present or evaluator.evaluate(as_run(history))
    if trying:

        def as_amended(own: PartHistory) -> Candidate:
            return CANDIDATES[trying["kind"]].stated(own, trying, progress)

        hard_time = hard_time_in(today) if trying["kind"] in BY_SENSOR else np.inf
        tried = evaluator.evaluate(within_the_records(history, hard_time, as_amended))
        return Comparison(present, [tried], to_failure, tried, {})

    others = [to_failure]
    missing = {}
    for place, (name, kind) in enumerate(CANDIDATES.items(), 1):
        own_progress = stretch(progress, place / (len(CANDIDATES) + 1), (place + 1) / (len(CANDIDATES) + 1))
        try:
            # A kind with no figure to choose is slow to build, and would only repeat today's row.
            if kind.best and (kind.has_figure or name != present.candidate.kind):
                others.append(evaluator.evaluate(kind.best(history, today, own_progress)))
        except Unsupported as reason:
            missing[name] = str(reason)

    proven = history.proven(interval_in(today))
    others = [_with_objection(policy, history, today, present, proven) for policy in others]
    # A candidate whose instruction reads the same as today's, once rounded, would only repeat today's row.
    others = [policy for policy in others if policy.candidate.rule != present.candidate.rule]
    return Comparison(present, others, to_failure, choose_policy(present, others), missing)


def _with_objection(
    policy: EvaluatedPolicy, history: PartHistory, today: TodaysPolicy, present: EvaluatedPolicy, proven: float
) -> EvaluatedPolicy:
    candidate = policy.candidate

    def objecting(objection: str, beyond_data: bool = candidate.beyond_data) -> EvaluatedPolicy:
        return replace(policy, candidate=replace(candidate, objection=objection, beyond_data=beyond_data))

    if history.is_safety_critical and policy.failure_rate[0] > present.failure_rate[0]:
        return objecting("More units would fail than today, and the part is safety-critical.")
    if candidate.kind in BY_SENSOR:
        return policy
    if today["kind"] in BY_SENSOR and history.scheduled_share > ON_CONDITION_SHARE:
        return objecting("Worn units have been removed on condition, so by age alone life looks longer than it is.")
    if candidate.objection:
        return policy
    if history.group_intervals is not None:
        return objecting("Each group has an interval of its own, which is weighed on that group's lives alone.")
    if min(candidate.value or np.inf, history.limit) > proven:
        return objecting("Too few units have flown past today's interval, so it would take a trial.", beyond_data=True)
    if policy.model_based and not history.model.passes_check:
        return objecting(f"It needs a model, but {FAILS_CHECK}.")
    return policy
