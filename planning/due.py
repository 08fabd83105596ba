"""What falls due on each installed unit, under its part's approved policy and mandatory limit."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
from django.db.models import Exists, OuterRef, Q

from analytics.datasets.histories import load_histories
from analytics.datasets.lives import first_stays, load_lives
from analytics.datasets.service import daily_usage, flying_now
from analytics.digests import Digest
from analytics.methods.degradation import WearModel
from analytics.models.monitoring import Monitor, Prediction
from analytics.quality import FRESH_DAYS
from fleet.models import Part
from fleet.rules import day
from fleet.wording import quantity
from planning import review, schedules
from planning.models import Recommendation
from planning.models.due import DueItem
from planning.policies.service import METHODS
from planning.thresholds.forecasts import forecast
from planning.thresholds.inputs import readings_of

Cause = DueItem.Cause
FARTHEST_DAYS = 36_500


@dataclass(frozen=True)
class Call:
    """One reason for one unit to come off: at an age, or on a day. With neither, `why` says what is missing."""

    component_id: int
    cause: str
    why: str
    age: float = np.nan
    day: float = np.nan
    action: str = "replace"
    recommendation: Recommendation | None = None


@dataclass(frozen=True)
class Flier:
    """An installed unit, as it stood on `day`."""

    installation_id: int
    aircraft_id: int | None
    life: int
    age: float
    day: float
    daily_usage: float

    def due_day(self, call: Call) -> float:
        left = call.age - self.age
        if np.isnan(left):
            return call.day
        if self.daily_usage > 0:
            return float(self.day + np.clip(np.floor(left / self.daily_usage), -FARTHEST_DAYS, FARTHEST_DAYS))
        return self.day if left <= 0 else np.nan


def fliers(part: Part) -> dict[int, Flier]:
    lives = load_lives(part, unit=part.life_unit)
    stays, on = lives.columns, flying_now(lives.columns)
    # Exports write zero for an age that nobody knows, and such a unit must not look young.
    doubtful = (stays["time"] == stays["start"]) & (stays["days"] > FRESH_DAYS)
    aircraft = np.where(np.isnan(stays["aircraft_id"]), None, np.nan_to_num(stays["aircraft_id"]).astype(int))
    ages, rates = np.where(doubtful, np.nan, stays["time"]), daily_usage(stays, part.life_unit, lives.flying)
    columns = (
        stays["component_id"],
        stays["installation_id"],
        aircraft,
        first_stays(stays),
        ages,
        stays["end_day"],
        rates,
    )
    return {pk: Flier(*rest) for pk, *rest in zip(*(column[on].tolist() for column in columns), strict=True)}


def by_age(part: Part, policy: Recommendation | None, units: dict[int, Flier]) -> Iterator[Call]:
    limits = (
        (Cause.LIMIT, "Mandatory limit", part.mandatory_limit, None),
        (Cause.INTERVAL, "Interval", part.interval, policy),
    )
    for cause, name, age, source in limits:
        for pk in units if age else ():
            yield Call(pk, cause, f"{name} of {quantity(age, part.life_unit)}.", age or 0, recommendation=source)


def by_threshold(policy: Recommendation, units: dict[int, Flier]) -> Iterator[Call]:
    channel, model = policy.detail["channel"], WearModel(**policy.detail["model"])
    threshold = f"the threshold of {quantity(policy.approved_value, policy.unit, 6)}"
    lives = {
        life.component_id: life for life in load_histories(policy.part, channels=[channel]).lives if life.installed
    }
    for pk in units:
        if pk not in lives:
            yield Call(pk, Cause.CONDITION, f"It needs a reading of {channel}.", recommendation=policy)
            continue
        ages, values = readings_of(lives[pk])
        seen = forecast(model, (ages, values), policy.approved_value)
        if seen["reached_threshold"]:
            reached = ages[np.argmax(model.sign * values >= model.sign * (policy.approved_value or 0))]
            yield Call(pk, Cause.CONDITION, f"Its {channel} has reached {threshold}.", reached, recommendation=policy)
        elif np.isfinite(age := seen["age"] + seen["to_threshold"]):
            yield Call(
                pk, Cause.CONDITION, f"Its {channel} is forecast to reach {threshold}.", age, recommendation=policy
            )


def by_model(policy: Recommendation, units: dict[int, Flier]) -> Iterator[Call]:
    current = Prediction.objects.current().filter(component__part=policy.part, method=METHODS[policy.kind])
    predictions, level = {one.component_id: one for one in current.defer("detail")}, policy.approved_value or 0
    for pk in units:
        one, age = predictions.get(pk), np.nan
        if one is None or one.doubt:
            why = one.doubt if one else "It has no prediction yet. That needs readings, and the model in service."
        elif policy.kind == "hazard-limit":
            if (one.hazard or 0) < (one.hazard_limit or level):
                continue
            why, age = "Its hazard is over the limit.", one.age
        elif one.remaining_life < 0.95 * (one.cap or np.inf):
            when = "is in" if one.remaining_life <= level else "is forecast to enter"
            why = f"It {when} the critical zone of {quantity(level, one.unit)}."
            age = one.age + one.remaining_life - level
        else:
            continue  # too far off to date
        yield Call(pk, Cause.CONDITION, why, age, recommendation=policy)


def by_decision(advice: Recommendation, units: dict[int, Flier]) -> Iterator[Call]:
    """An approved recommendation to take one unit off holds for the rest of that life."""
    assert advice.component_id and advice.decided_at
    if advice.component_id in units and advice.detail.get("life") == units[advice.component_id].life:
        decided, age = advice.decided_at.date(), advice.detail.get("age", np.nan) + advice.detail.get("lower", 0)
        why = f"Its removal was approved on {day(decided)}."
        yield Call(advice.component_id, Cause.CONDITION, why, age, decided.toordinal(), recommendation=advice)


def by_schedule(part: Part) -> Iterator[Call]:
    for unit in schedules.approved_schedules(part):
        pk, source = unit.component.pk, unit.recommendation
        if unit.state == schedules.DEPARTED:
            yield Call(pk, Cause.SCHEDULE, f"Its schedule is out of date. {unit.reason}", recommendation=source)
        for step in unit.actions[:1]:
            yield Call(
                pk, Cause.SCHEDULE, "Next on its repair schedule.", np.nan, step.date.toordinal(), step.action, source
            )


def calls_on(part: Part, approved: list[Recommendation], units: dict[int, Flier]) -> Iterator[Call]:
    policy = review.policies_in_force().filter(part=part).first()
    yield from by_age(part, policy, units)
    if policy and policy.kind == "threshold":
        yield from by_threshold(policy, units)
    elif policy and policy.kind in METHODS:
        yield from by_model(policy, units)
    for advice in approved:
        yield from by_decision(advice, units) if advice.component_id else ()
    if any(advice.kind in (schedules.ONE_UNIT, schedules.WHOLE_PART) for advice in approved):
        yield from by_schedule(part)


def explained(call: Call, unit: Flier) -> str:
    if np.isnan(call.age) or not np.isnan(unit.due_day(call)):
        return call.why
    return f"{call.why} {'Its age' if np.isnan(unit.age) else 'How much it flies'} is unknown."


def as_date(ordinal: float) -> date | None:
    return None if np.isnan(ordinal) else date.fromordinal(int(ordinal))


def due_items(part: Part) -> list[DueItem]:
    approved = list(part.recommendations.filter(status=Recommendation.Status.APPROVED))
    if not (approved or part.interval or part.mandatory_limit):
        return []
    units, calls = fliers(part), dict[int, list[Call]]()
    for call in calls_on(part, approved, units):
        calls.setdefault(call.component_id, []).append(call)
    items = []
    for pk in calls.keys() & units.keys():
        unit = units[pk]
        first, *others = sorted(calls[pk], key=lambda call: np.nan_to_num(unit.due_day(call), nan=np.inf))
        # What cannot be dated might come sooner, so it is never hidden behind what can.
        undated = [explained(call, unit) for call in others if np.isnan(unit.due_day(call))]
        left = first.age - unit.age
        items.append(
            DueItem(
                installation_id=unit.installation_id,
                part=part,
                aircraft_id=unit.aircraft_id,
                due_on=as_date(unit.due_day(first)),
                left=None if np.isnan(left) else left,
                unit=part.life_unit,
                as_of=as_date(unit.day),
                cause=first.cause,
                action=first.action,
                why=" Also: ".join([explained(first, unit), *undated]),
                recommendation=first.recommendation,
            )
        )
    return items


def planned_removals(part: Part) -> dict[int, float]:
    """For each stay, the usage left until its unit is to come off."""
    units = {unit.installation_id: unit for unit in fliers(part).values()}
    planned = {}
    for item in due_items(part):
        unit = units[item.pk]
        if item.action == "replace" and item.due_on:
            by_date = (item.due_on.toordinal() - unit.day) * unit.daily_usage
            planned[item.pk] = by_date if item.left is None else item.left
    return planned


def decisions_or_predictions_changed() -> Q:
    since: dict[str, Any] = {"updated_at__gt": OuterRef("read_at")}
    return (
        Q(Exists(Recommendation.objects.filter(part=OuterRef("pk"), status=Recommendation.Status.APPROVED, **since)))
        | Q(Exists(Prediction.objects.filter(monitor__part=OuterRef("pk"), **since)))
        | Q(Exists(Monitor.objects.filter(part=OuterRef("pk"), retired_at__gt=OuterRef("read_at"))))
    )


DIGEST = Digest("due list", Part, DueItem, due_items, decisions_or_predictions_changed)
