"""The lives, costs and limits from which an interval is chosen."""

from datetime import timedelta
from typing import TypedDict

import numpy as np
from django.db.models import QuerySet
from django.utils import timezone

from analytics.common.parameters import Parameters
from analytics.history.costs import Costs, costs_of, failure_share_in_use
from analytics.history.limits import earliest_limit, notes_on_limits
from analytics.history.lives import first_stays
from analytics.history.service import ServiceHistory
from analytics.life.inputs import COLUMNS as LIFE_COLUMNS
from analytics.life.inputs import LifeInputs, history_asked_for, lives_in_scope, read_lives
from analytics.life.practice import unexplained
from fleet.common.arrays import Floats, Rows
from fleet.common.errors import InputError
from fleet.models import Part
from fleet.tabular import Table
from planning.checks.spacing import check_gaps
from planning.follow_up.record import PromiseRecord, record_of
from planning.intervals.at_checks import CheckGaps
from planning.models import Recommendation
from planning.review.dependencies import approvals_by_part
from planning.review.kinds import set_out_from_todays_interval
from planning.rules.policy import PartPolicy, Slot
from planning.solvers.exploration import LEAST_UNITS_FLOWN

COLUMNS = LIFE_COLUMNS
# Two kinds of recommendation: an interval for each group, and a trial of a longer one.
TRIAL = "trial"
BY_GROUP = "interval-by-group"
# No new trial is planned for this long after one was stopped.
STOP_STANDS = timedelta(days=365)
# For this long, a trial shows how far short of an interval the hangar takes units off.
TRIAL_SPEAKS_FOR = timedelta(days=3 * 365)
# A round is over when only this share of its sample still flies, so that a stored aircraft does not hold up the next.
STRAGGLERS = 0.2


class ReplacementCosts(TypedDict, total=False):
    """A part's `Costs`, as a run keeps them. A run on a file has none of these keys."""

    preventive: float | None
    corrective: float | None
    delay_probability: float | None
    mean_delay_minutes: float | None
    # The number of removals whose delay was logged.
    logged: int
    # What would give a cost that is None.
    missing: list[str]
    warnings: list[str]
    failure_share: float | None


class GroupIntervals(TypedDict):
    """A policy with an interval for each operator or aircraft type. None stands for running to failure."""

    by: str
    # Pairs of a group's name and its interval.
    intervals: list[tuple[str, float | None]]
    # For any group that is not named.
    others: float | None


class EarlierTrial(TypedDict):
    """An approved trial from today's interval, which is under way unless it was lately stopped."""

    interval: float
    stopped: bool


class IntervalInputs(LifeInputs, total=False):
    """Only stored records have these keys. A run on a typed shape and scale has no keys at all, not even the lives."""

    costs: ReplacementCosts
    current_interval: float | None
    mandatory_limit: float | None
    # Of all the installed units together.
    yearly_usage: float | None
    # These take the place of `current_interval`, if such a rule is in force.
    group_intervals: GroupIntervals | None
    earlier_trial: EarlierTrial | None
    # Runs of releases before 0.3.0 have neither of these.
    former_intervals: list[float]
    safety_critical: bool
    # That of the latest trial from today's interval, if enough units have lately flown it to its end.
    tried_interval: float | None
    # The lives that have been on trial from today's interval, each by the installation that began it.
    trial_lives: list[int]
    # Today's interval took the place of a shorter one, and has not broken its promise.
    was_extended: bool
    record: PromiseRecord
    # The day on which a rule on readings began, if one is in force.
    sensors_since: float | None
    # It is absent unless the aircraft's checks are known.
    check_gaps: CheckGaps


def from_table(table: Table, predict: Table | None, parameters: Parameters) -> IntervalInputs:
    return {**read_lives(table)}


def inputs_by_age(usual: ServiceHistory, parameters: Parameters) -> tuple[ServiceHistory, IntervalInputs]:
    """Return the history as it was asked for and narrowed, and the inputs that it gives."""
    part = usual.part
    history = history_asked_for(usual, parameters)
    if history.unit != part.life_unit and (part.interval or part.mandatory_limit):
        raise InputError(
            f"The part's limits are in {part.life_unit}, so its interval must be too. Add ages or utilisation in"
            f" {part.life_unit}."
        )
    costs = stored_costs(costs_of(part, history))
    limit = earliest_limit(part, history)
    notes = list(notes_on_limits(history))
    policy = PartPolicy.of_history(usual)
    share = failure_share_in_use(parameters, costs)
    record = record_of(usual, policy, share)
    history, lives = lives_in_scope(history, policy.dated_intervals, share)
    lives["warnings"] = [*notes, *lives["warnings"]]
    trial = _trial_from_today(part) if part.pk in usual.companions.shared(approvals_by_part) else None
    earlier = _if_in_the_way(trial, usual) if trial else None
    on_readings = next((rule for rule in policy.in_force if rule.slot == Slot.CONDITION), None)
    at_checks: IntervalInputs = {**lives}
    if gaps := check_gaps(history):
        at_checks["check_gaps"] = gaps
    return history, {
        **at_checks,
        "scheduled": history.lives.ended_on_schedule,
        "costs": costs,
        "group_intervals": _group_intervals(policy),
        "earlier_trial": earlier,
        "tried_interval": trial.approved_value if trial and not earlier and _was_lately_flown(trial, usual) else None,
        "trial_lives": lives_on_trial(trial) if trial else [],
        "was_extended": policy.was_extended and not record["broken"],
        "record": record,
        "sensors_since": on_readings.since.toordinal() if on_readings else None,
        "current_interval": policy.interval,
        "former_intervals": policy.former_intervals,
        "safety_critical": part.safety_critical,
        "mandatory_limit": limit,
        "yearly_usage": history.yearly_usage or None,
    }


def _group_intervals(policy: PartPolicy) -> GroupIntervals | None:
    """An interval that stands beside them holds for each group that would otherwise fly longer."""
    if not (approved := policy.approved(Slot.GROUPS)):
        return None
    groups = approved.detail["group_intervals"]

    def first(own: float | None) -> float | None:
        return min(filter(None, (own, policy.interval)), default=None)

    intervals = [(name, first(own)) for name, own in groups["intervals"]]
    return {"by": groups["by"], "intervals": intervals, "others": first(groups["others"])}


def intervals_by_row(inputs: IntervalInputs) -> Floats | None:
    """Return each life's interval, or infinity, if an interval for each group is in force."""
    if not (in_force := inputs.get("group_intervals")):
        return None
    return np.array([interval_of(in_force, name) or np.inf for name in inputs["labels"][in_force["by"]]])


def soft_removals(inputs: IntervalInputs) -> Rows:
    by_group = intervals_by_row(inputs)
    interval = (inputs.get("current_interval") or np.inf) if by_group is None else by_group
    due_at = np.minimum(interval, inputs.get("mandatory_limit") or np.inf)
    return unexplained(inputs, due_at, inputs["former_intervals"])


def interval_of(groups: GroupIntervals, name: str) -> float | None:
    return next((interval for own, interval in groups["intervals"] if own == name), groups["others"])


def latest_trial(part: Part) -> Recommendation | None:
    return part.recommendations.filter(kind=TRIAL, status=Recommendation.Status.APPROVED).order_by("pk").last()


def rounds_of(trial: Recommendation) -> QuerySet[Recommendation]:
    """Return the approved trials that set out from the same interval as this one."""
    same = {name: getattr(trial, name) for name in ("kind", "status", "unit", "current_value")}
    return trial.part.recommendations.filter(**same)


def lives_on_trial(trial: Recommendation) -> list[int]:
    return [unit["life"] for one in rounds_of(trial) for unit in one.detail["trial"]["sample"]]


def _trial_from_today(part: Part) -> Recommendation | None:
    trial = latest_trial(part) if part.interval else None
    return trial if trial and set_out_from_todays_interval(trial) else None


def _was_lately_flown(trial: Recommendation, history: ServiceHistory) -> bool:
    is_recent = history.as_of < timezone.localdate(trial.created_at) + TRIAL_SPEAKS_FOR
    return is_recent and len(lives_on_trial(trial)) >= LEAST_UNITS_FLOWN and not trial.detail.get("stopped")


def _if_in_the_way(trial: Recommendation, history: ServiceHistory) -> EarlierTrial | None:
    assert trial.approved_value
    if trial.detail.get("stopped"):
        # A stop is the last change that is made to a trial.
        is_recent = history.as_of < timezone.localdate(trial.updated_at) + STOP_STANDS
        return {"interval": trial.approved_value, "stopped": True} if is_recent else None
    sample = [unit["life"] for unit in trial.detail["trial"]["sample"]]
    stays = history.columns
    flying = np.isin(first_stays(stays), sample) & ~stays.ended & (stays.presumed == "")
    return {"interval": trial.approved_value, "stopped": False} if flying.sum() > STRAGGLERS * len(sample) else None


def stored_costs(costs: Costs) -> ReplacementCosts:
    return {
        "preventive": costs.preventive,
        "corrective": costs.corrective,
        "delay_probability": costs.delay_probability,
        "mean_delay_minutes": costs.mean_delay_minutes,
        "logged": costs.logged,
        "missing": costs.missing,
        "warnings": costs.warnings,
        "failure_share": costs.failure_share,
    }


def states_three_figures(inputs: LifeInputs) -> bool:
    """Whether an interval is left at three figures, and not made round.

    That is so for a calculation on typed figures alone, and for a repeat of a run of release 0.1.0, which must give
    what that run gave.
    """
    return "time" not in inputs or ("records" in inputs and "service" not in inputs)
