"""The lives, costs and limits from which an interval is chosen."""

from typing import TypedDict

from analytics.common.parameters import Parameters
from analytics.history.costs import Costs, costs_of
from analytics.history.limits import earliest_limit, notes_on_limits
from analytics.history.service import ServiceHistory, service_history
from analytics.life.inputs import COLUMNS as LIFE_COLUMNS
from analytics.life.inputs import LifeInputs, history_asked_for, lives_in_scope, read_lives
from fleet.common.errors import InputError
from fleet.models import Part
from fleet.tabular import Table
from planning import review
from planning.models import Recommendation
from planning.review.dependencies import approvals_by_part
from planning.review.kinds import set_out_from_todays_interval

COLUMNS = LIFE_COLUMNS
# Two kinds of recommendation: an interval for each group, and a trial of a longer one.
TRIAL = "trial"
BY_GROUP = "interval-by-group"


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


class GroupIntervals(TypedDict):
    """A policy with an interval for each operator or aircraft type. None stands for running to failure."""

    by: str
    # Pairs of a group's name and its interval.
    intervals: list[tuple[str, float | None]]
    # For any group that is not named.
    others: float | None


class EarlierTrial(TypedDict):
    """An approved trial from today's interval, which is under way unless it was stopped."""

    interval: float
    stopped: bool


class IntervalInputs(LifeInputs, total=False):
    """Only stored records have these keys. A run on a typed shape and scale has no keys at all, not even the lives."""

    costs: ReplacementCosts
    current_interval: float | None
    mandatory_limit: float | None
    # Of all the installed units together.
    yearly_usage: float | None
    # In place of `current_interval`, if such a policy is in force.
    group_intervals: GroupIntervals | None
    earlier_trial: EarlierTrial | None


def from_table(table: Table, predict: Table | None, parameters: Parameters) -> IntervalInputs:
    return {**read_lives(table)}


def from_records(part: Part, parameters: Parameters) -> IntervalInputs:
    return from_history(service_history(part), parameters)


def from_history(usual: ServiceHistory, parameters: Parameters) -> IntervalInputs:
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
    history, lives = lives_in_scope(history)
    lives["warnings"] = [*notes, *lives["warnings"]]
    decided = usual.companions.shared(approvals_by_part)
    return {
        **lives,
        "costs": costs,
        "group_intervals": group_intervals_in_force(part) if part.pk in decided else None,
        "earlier_trial": earlier_trial(part) if part.pk in decided else None,
        "current_interval": part.interval,
        "mandatory_limit": limit,
        "yearly_usage": history.yearly_usage or None,
    }


def group_intervals_in_force(part: Part) -> GroupIntervals | None:
    # A part that has an interval of its own is under no other policy.
    policy = None if part.interval else review.policy_beyond_interval(part)
    return policy.detail["group_intervals"] if policy and policy.kind == BY_GROUP else None


def interval_of(groups: GroupIntervals, name: str) -> float | None:
    return next((interval for own, interval in groups["intervals"] if own == name), groups["others"])


def latest_trial(part: Part) -> Recommendation | None:
    return part.recommendations.filter(kind=TRIAL, status=Recommendation.Status.APPROVED).order_by("pk").last()


def earlier_trial(part: Part) -> EarlierTrial | None:
    trial = latest_trial(part) if part.interval else None
    if not (trial and trial.approved_value and set_out_from_todays_interval(trial)):
        return None
    stopped = trial.detail.get("stopped", False)
    return (
        None
        if trial.detail.get("concluded") and not stopped
        else {"interval": trial.approved_value, "stopped": stopped}
    )


def stored_costs(costs: Costs) -> ReplacementCosts:
    return {
        "preventive": costs.preventive,
        "corrective": costs.corrective,
        "delay_probability": costs.delay_probability,
        "mean_delay_minutes": costs.mean_delay_minutes,
        "logged": costs.logged,
        "missing": costs.missing,
        "warnings": costs.warnings,
    }


def states_three_figures(inputs: LifeInputs) -> bool:
    """Whether an interval is left at three figures, and not made round.

    That is so for a calculation on typed figures alone, and for a repeat of a run of release 0.1.0, which must give
    what that run gave.
    """
    return "time" not in inputs or ("records" in inputs and "service" not in inputs)
