"""The kinds of policy that the judge can replay. Add an entry to CANDIDATES to have another one weighed."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from fleet.common.progress import Progress
from planning.intervals.inputs import BY_GROUP
from planning.policies import candidates
from planning.policies import sensor_candidates as sensors
from planning.policies.candidates import Candidate
from planning.policies.history import PartHistory
from planning.policies.inputs import TodaysPolicy

# It may raise Unsupported.
Builder = Callable[[PartHistory, TodaysPolicy, Progress], Candidate]


class CandidateKind(NamedTuple):
    # Builds the policy that it is given, such as the one in force.
    stated: Builder
    # Builds the best of its kind, given today's policy.
    best: Builder | None = None
    # Whether the best may differ from one of the same kind that is in force.
    has_figure: bool = True


def interval_in(policy: TodaysPolicy) -> float:
    return (policy["kind"] == candidates.INTERVAL and policy["value"]) or np.inf


def _learnt(build: sensors.CandidateBuilder) -> Builder:
    return lambda history, _, progress: sensors.repeated_cross_validation(history, build, progress)


def _stated_zone(history: PartHistory, policy: TodaysPolicy, progress: Progress) -> Candidate:
    return _learnt(partial(sensors.critical_zone, value=policy["value"]))(history, policy, progress)


def _stated_threshold(history: PartHistory, policy: TodaysPolicy, progress: Progress) -> Candidate:
    return sensors.present_threshold(history, policy["value"] or 0, policy["detail"])


def hard_time_in(policy: TodaysPolicy) -> float:
    """The interval that the policy is, or that stands beside it. Infinite if there is none."""
    return policy["detail"].get("interval", np.inf) if "detail" in policy else interval_in(policy)


def _by_sensor(stated: Builder, best: Builder) -> CandidateKind:
    """A stated policy has the interval that is stated with it. The best keeps today's unless the records allow."""

    def as_stated(history: PartHistory, policy: TodaysPolicy, progress: Progress) -> Candidate:
        if (interval := hard_time_in(policy)) == np.inf:
            return stated(history, policy, progress)
        return sensors.beside_interval(history, interval, lambda own: stated(own, policy, progress))

    def at_best(history: PartHistory, today: TodaysPolicy, progress: Progress) -> Candidate:
        return sensors.within_the_records(history, hard_time_in(today), lambda own: best(own, today, progress))

    return CandidateKind(as_stated, at_best, has_figure=stated is not best)


_hazard_limit = _learnt(sensors.hazard_limit)
CANDIDATES = {
    candidates.TO_FAILURE: CandidateKind(lambda history, *_: candidates.without_a_rule(history)),
    BY_GROUP: CandidateKind(lambda history, *_: candidates.by_group(history)),
    candidates.INTERVAL: CandidateKind(
        lambda history, policy, _: candidates.at_age(history, policy["value"]),
        lambda history, today, _: candidates.best_interval(history, interval_in(today)),
    ),
    candidates.THRESHOLD: _by_sensor(_stated_threshold, _learnt(sensors.best_threshold)),
    candidates.CRITICAL: _by_sensor(_stated_zone, _learnt(sensors.critical_zone)),
    candidates.HAZARD: _by_sensor(_hazard_limit, _hazard_limit),
}
