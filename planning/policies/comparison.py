"""Tries every policy on a part's history."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import compress

import numpy as np

from analytics.common.parameters import Parameters
from analytics.life.model import FAILS_CHECK
from analytics.monitoring.inputs import unpacked
from fleet.common.arrays import Floats, Rows
from fleet.common.progress import Progress, stretch
from planning.intervals.inputs import interval_of, states_three_figures
from planning.policies.candidates import (
    BY_SENSOR,
    CRITICAL,
    HAZARD,
    INTERVAL,
    THRESHOLD,
    TO_FAILURE,
    Candidate,
    Unsupported,
    as_run,
    at_age,
    best_interval,
    by_group,
)
from planning.policies.history import PartHistory
from planning.policies.inputs import PolicyInputs, TodaysPolicy
from planning.policies.judgement import EvaluatedPolicy, PolicyEvaluator, choose_policy
from planning.policies.parameters import NOTICE_DAYS
from planning.policies.sensor_candidates import (
    CandidateBuilder,
    best_threshold,
    critical_zone,
    hazard_limit,
    present_threshold,
    repeated_cross_validation,
)
from planning.solvers.replay import Spans

# With this share of removals scheduled and no interval, running to failure is not what happens today.
SOFT_TIME_SHARE = 0.2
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
    notice = parameters["notice"]
    if notice is None:
        notice = NOTICE_DAYS * (inputs.get("daily_usage") or 0)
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
        limit=min(parameters["mandatory_limit"] or np.inf, inputs.get("mandatory_limit") or np.inf),
        notice=notice,
        seed=parameters["seed"],
        modes=inputs["mode"][rows] if "mode" in inputs else None,
        similar=inputs.get("similar"),
        group_intervals=_group_intervals(inputs, rows),
        is_narrowed=not rows.all(),
        rounds=not states_three_figures(inputs),
    )


def _group_intervals(inputs: PolicyInputs, rows: Rows) -> Floats | None:
    if not (in_force := inputs.get("group_intervals")):
        return None
    return np.array([interval_of(in_force, name) or np.inf for name in inputs["labels"][in_force["by"]][rows]])


def compare(history: PartHistory, today: TodaysPolicy, progress: Progress) -> Comparison:
    kind = today["kind"]
    value = today["value"]
    evaluator = PolicyEvaluator(history)

    def cross_validated(build: CandidateBuilder, progress_from: float, progress_to: float) -> Candidate:
        return repeated_cross_validation(history, build, stretch(progress, progress_from, progress_to))

    # It may be both today's policy and a candidate, and it is slow to build.
    best_hazard_limit = cache(lambda: cross_validated(hazard_limit, 0.7, 0.95))

    to_failure = evaluator.evaluate(at_age(history, None))
    present = None
    with suppress(Unsupported):
        if kind == TO_FAILURE and not _has_soft_time(history):
            present = to_failure
        elif kind == INTERVAL:
            present = evaluator.evaluate(at_age(history, value))
        elif history.group_intervals is not None:
            present = evaluator.evaluate(by_group(history, history.group_intervals))
        elif kind == THRESHOLD and value is not None:
            present = evaluator.evaluate(present_threshold(history, value, today["detail"]))
        elif kind == CRITICAL:
            present = evaluator.evaluate(cross_validated(partial(critical_zone, value=value), 0.05, 0.1))
        elif kind == HAZARD:
            present = evaluator.evaluate(best_hazard_limit())
    if present is None:
        # Today's policy cannot be replayed by a rule, so what happened stands for it.
        present = evaluator.evaluate(as_run(history))

    todays_interval = value if kind == INTERVAL and value is not None else np.inf
    builders: dict[str, Callable[[], Candidate]] = {
        INTERVAL: lambda: best_interval(history, todays_interval),
        THRESHOLD: lambda: cross_validated(best_threshold, 0.1, 0.25),
        CRITICAL: lambda: cross_validated(critical_zone, 0.25, 0.7),
        HAZARD: best_hazard_limit,
    }
    others = [to_failure]
    missing = {}
    for other_kind, build in builders.items():
        try:
            others.append(evaluator.evaluate(build()))
        except Unsupported as reason:
            missing[other_kind] = str(reason)

    proven = history.proven(todays_interval)
    others = [_object_if_unfounded(policy, history, proven) for policy in others]
    if kind in BY_SENSOR and _scheduled_share(history) > ON_CONDITION_SHARE:
        others = [_object_if_by_age(policy) for policy in others]
    # A candidate whose instruction reads the same as today's, once rounded, would only repeat today's row.
    others = [policy for policy in others if policy.candidate.rule != present.candidate.rule]
    return Comparison(present, others, to_failure, choose_policy(present, others), missing)


def _scheduled_share(history: PartHistory) -> float:
    scheduled = history.scheduled.sum()
    return float(scheduled / (scheduled + history.spans.failed.sum()))


def _has_soft_time(history: PartHistory) -> bool:
    """Whether units often come off on schedule, with no mandatory limit to explain it."""
    return _scheduled_share(history) >= SOFT_TIME_SHARE and history.limit == np.inf


def _object_if_unfounded(policy: EvaluatedPolicy, history: PartHistory, proven: float) -> EvaluatedPolicy:
    candidate = policy.candidate
    if candidate.kind in BY_SENSOR or candidate.objection:
        return policy
    if history.group_intervals is not None:
        objection = "Each group has an interval of its own, which is weighed on that group's lives alone."
        return replace(policy, candidate=replace(candidate, objection=objection))
    if min(candidate.value or np.inf, history.limit) > proven:
        objection = "Too few units have flown past today's interval, so it would take a trial."
        return replace(policy, candidate=replace(candidate, objection=objection, beyond_data=True))
    if policy.model_based and not history.model.passes_check:
        return replace(policy, candidate=replace(candidate, objection=f"It needs a model, but {FAILS_CHECK}."))
    return policy


def _object_if_by_age(policy: EvaluatedPolicy) -> EvaluatedPolicy:
    if policy.candidate.kind in BY_SENSOR:
        return policy
    objection = "Worn units have been removed on condition, so by age alone life looks longer than it is."
    return replace(policy, candidate=replace(policy.candidate, objection=objection))
