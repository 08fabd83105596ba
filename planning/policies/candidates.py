"""The kinds of policy, what a candidate policy is, and the candidates that go by age alone."""

from dataclasses import dataclass, field, replace
from typing import Any, TypedDict

import numpy as np

from analytics.methods.life import LifeFit, NoEstimate
from fleet.common.arrays import Floats
from fleet.common.wording import quantity
from planning.intervals.choice import Limits, choose, rounded_down
from planning.policies.history import FOLDS, PartHistory
from planning.solvers.interval import AgeReplacement
from planning.solvers.replay import Spans

TO_FAILURE = "run-to-failure"
INTERVAL = "interval"
AS_RUN = "as-run"
THRESHOLD = "threshold"
CRITICAL = "critical-zone"
HAZARD = "hazard-limit"
REPAIRS = "repair-rule"
BY_SENSOR = (THRESHOLD, CRITICAL, HAZARD)
NAMES = {
    TO_FAILURE: "Run to failure",
    INTERVAL: "Interval",
    AS_RUN: "As it has been run",
    THRESHOLD: "Condition threshold",
    CRITICAL: "Critical zone",
    HAZARD: "Hazard limit",
    REPAIRS: "Repair or replace",
}
# With fewer failures of known age, no policy is replayed.
FEWEST_FAILURES = 5


class Unsupported(Exception):
    """The message says what data is missing, or why the policy has nothing to offer."""


class CandidateDetail(TypedDict, total=False):
    """What it takes to put a sensor policy into effect. The last key is the critical zone's; the rest a threshold's."""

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


def at_age(history: PartHistory, age: float | None) -> Candidate:
    """Replace at this age. With None, run to failure or to the mandatory limit."""
    planned = min(age or np.inf, history.limit)
    objection = "The records do not cover units that old." if planned > history.limits.reach else ""
    if age is not None:
        rule = f"Replace it at {quantity(age, history.unit)}"
        return Candidate(INTERVAL, rule, age, history.spans, planned, objection)
    if planned < np.inf:
        rule = f"Leave it on until it fails or reaches {quantity(planned, history.unit)}"
    else:
        rule = "Run it to failure"
    return Candidate(TO_FAILURE, rule, None, history.spans, planned, objection)


def as_run(history: PartHistory) -> Candidate:
    """Remove each unit just when it was removed."""
    planned = np.where(history.scheduled, history.spans.end, history.limit)
    return Candidate(AS_RUN, "Carry on with scheduled removals as before", None, history.spans, planned)


def best_interval(history: PartHistory, today: float) -> Candidate:
    """The interval is chosen from all the lives. Each fold is replayed at the one that the other folds give."""

    def interval_from(fit: LifeFit) -> float | None:
        limits = Limits.of(fit.distribution, fit, history.limit, max_risk=None)
        policy = AgeReplacement(fit.distribution, *history.costs)
        # With today's age taken as within the data's reach, the choice never passes that reach.
        return choose(policy, limits, min(today, limits.reach))["interval"]

    interval = interval_from(history.weibull)
    if interval is None:
        raise Unsupported("No interval helps: failures do not grow likelier with age fast enough for these costs.")
    folds = history.fold[history.spans.life]
    try:
        fold_intervals = [interval_from(history.fit(folds != fold)) or history.limit for fold in range(FOLDS)]
    except NoEstimate as reason:
        raise Unsupported("There are too few failures to fit an interval and still test it.") from reason
    return replace(at_age(history, rounded_down(interval)), planned=np.array(fold_intervals)[folds])
