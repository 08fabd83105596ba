"""The kinds of policy, what a candidate policy is, and the candidates that go by age alone."""

from dataclasses import dataclass, field, replace
from typing import Any, TypedDict

import numpy as np

from analytics.methods.life import NoEstimate
from analytics.methods.life.selection import LifeModel
from fleet.common.arrays import Floats
from fleet.common.wording import quantity
from planning.intervals.choice import Limits, choose, round_figure, rounded_down
from planning.intervals.inputs import BY_GROUP
from planning.intervals.proposal import INTERVAL
from planning.models.rules import ON_CONDITION
from planning.policies.history import FOLDS, PartHistory
from planning.solvers.interval import AgeReplacement
from planning.solvers.replay import Spans

TO_FAILURE = "run-to-failure"
AS_RUN = "as-run"
THRESHOLD = "threshold"
CRITICAL = "critical-zone"
HAZARD = "hazard-limit"
REPAIRS = "repair-rule"
# An interval in the life unit that wear follows, where that is not the part's own.
RECOUNTED = "interval-recounted"
BY_SENSOR = (THRESHOLD, CRITICAL, HAZARD)
NAMES = {
    TO_FAILURE: ON_CONDITION,
    INTERVAL: "Interval",
    BY_GROUP: "Interval by group",
    RECOUNTED: "Interval in another life unit",
    AS_RUN: "As it has been run",
    THRESHOLD: "Condition threshold",
    CRITICAL: "Critical zone",
    HAZARD: "Hazard limit",
    REPAIRS: "Repair or replace",
}
# With fewer failures of known age, no policy is replayed.
FAILURES_TO_REPLAY = 5
# With this share of removals scheduled and no interval, running to failure is not what happens today.
SOFT_TIME_SHARE = 0.2


class Unsupported(Exception):
    """The message says what data is missing, or why the policy has nothing to offer."""


class CandidateDetail(TypedDict, total=False):
    """What it takes to put a sensor policy into effect. The keys before `cap` are a threshold's."""

    channel: str
    # "rising" or "falling".
    direction: str
    # The median of the failed units' last readings.
    failure_level: float
    # The fields of the fitted wear model.
    model: dict[str, Any]
    life_unit: str
    # The median usage between readings.
    step: float
    # The channel's unit of measure.
    signal_unit: str
    # The most remaining life that the model predicts.
    cap: float
    # The hard time that stays beside it. Approval looks for this key as KEPT_INTERVAL.
    kept_interval: float


@dataclass(frozen=True)
class Candidate:
    kind: str
    # What to do, as an instruction. `value` is its figure, learnt from all the lives.
    rule: str
    value: float | None
    # What it is replayed on, and the age at which it would have removed each span's unit, or all of them.
    spans: Spans
    planned: Floats | float
    # Why it cannot be advised, though it can be replayed.
    objection: str = ""
    detail: CandidateDetail = field(default_factory=lambda: CandidateDetail())
    # It runs units to ages that the records do not vouch for, so no chance of saving is given.
    beyond_data: bool = False


def at_age(history: PartHistory, age: float | None) -> Candidate:
    """Replace at this age. With None, run to failure or to the mandatory limit."""
    planned = min(age or np.inf, history.limit)
    beyond_data = planned > history.limits.reach
    objection = "The records do not cover units that old." if beyond_data else ""
    if age is not None:
        rule = f"Replace it at {quantity(age, history.unit)}"
        return Candidate(INTERVAL, rule, age, history.spans, planned, objection, beyond_data=beyond_data)
    if planned < np.inf:
        rule = f"Leave it on until it fails or reaches {quantity(planned, history.unit)}"
    else:
        rule = "Run it to failure"
    return Candidate(TO_FAILURE, rule, None, history.spans, planned, objection, beyond_data=beyond_data)


def as_run(history: PartHistory) -> Candidate:
    """Remove each unit just when it was removed."""
    planned = np.where(history.scheduled, history.spans.end, history.limit)
    return Candidate(AS_RUN, "Carry on with scheduled removals as before", None, history.spans, planned)


def without_a_rule(history: PartHistory) -> Candidate:
    has_soft_time = history.scheduled_share >= SOFT_TIME_SHARE and history.limit == np.inf
    return as_run(history) if has_soft_time else at_age(history, None)


def by_group(history: PartHistory) -> Candidate:
    """Remove each unit at the interval of its own group."""
    assert history.group_intervals is not None
    planned = np.minimum(history.group_intervals, history.limit)
    return Candidate(BY_GROUP, "Replace it at the interval of its group", None, history.spans, planned)


def best_interval(history: PartHistory, today: float) -> Candidate:
    """The interval is chosen from all the lives. Each fold is replayed at the one that the other folds give."""

    proven = history.proven(today)

    def interval_from(model: LifeModel) -> float | None:
        limits = replace(Limits.of(model.distribution, model, history.limit, max_risk=None), proven=proven)
        policy = AgeReplacement(model.distribution, *history.costs)
        # With today's age taken as within the data's reach, the choice never passes that reach.
        return choose(policy, limits, min(today, limits.reach))["interval"]

    interval = interval_from(history.model)
    if interval is None:
        raise Unsupported("No interval helps: failures do not grow likelier with age fast enough for these costs.")
    longest = min(history.limit, history.limits.reach, proven if interval <= proven else np.inf)
    advised = round_figure(history.policy, interval, longest) if history.rounds else rounded_down(interval)
    if history.is_judged_by_model:
        return at_age(history, advised)
    folds = history.fold[history.spans.life]
    try:
        fold_intervals = [interval_from(history.model_from(folds != fold)) or history.limit for fold in range(FOLDS)]
    except NoEstimate as reason:
        raise Unsupported("There are too few failures to fit an interval and still test it.") from reason
    return replace(at_age(history, advised), planned=np.array(fold_intervals)[folds])
