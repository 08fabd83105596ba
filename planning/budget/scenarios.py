"""Saving, comparing and adopting scenarios, for the page, the API and the command alike."""

from collections.abc import Mapping
from typing import Any

from django.core.exceptions import ValidationError

from analytics.derived.versions import Versions
from fleet.models import Role, User
from fleet.storage import ledger
from fleet.storage.ledger import Actor
from fleet.verbs.records import require_role
from planning import review
from planning.budget.service import finished_budgets, start_budget
from planning.budget.supposing import SETTINGS, changed_hours, flying_factors, open_advice
from planning.checks.settings import change_settings, known_type
from planning.forecast.flying_plan import FlyingPeriodForm, plan_flying
from planning.models import Recommendation
from planning.models.budgets import Budget, Scenario
from planning.work.service import PeriodRequest

SCENARIO_FIELDS = ("name", "flying_change", "aircraft_type", *SETTINGS, "recommendations")
GONE = "That scenario has been deleted."


def scenario_named(name: str) -> Scenario:
    if not (found := Scenario.objects.filter(name__iexact=name.strip()).first()):
        raise ValidationError({"scenario": f"There is no scenario “{name}”."})
    return found


def _current(scenario: Scenario) -> Scenario:
    if not (found := Scenario.objects.filter(pk=scenario.pk).first()):
        raise ValidationError(GONE)
    return found


def _stated(scenario: Scenario) -> list[Any]:
    return [getattr(scenario, name) for name in SCENARIO_FIELDS]


def save_scenario(scenario: Scenario | None, values: Mapping[str, Any], actor: Actor) -> Scenario:
    """Add one, or change what is named of one that is stored. Adding the same again changes nothing."""
    require_role(actor, Role.PLANNER, "Changing a scenario")
    with ledger.writing() as now:
        own = _current(scenario) if scenario else Scenario()
        before = _stated(own)
        for name, value in values.items():
            setattr(own, name, value)
        own.name = own.name.strip()
        own.recommendations = sorted(set(own.recommendations))
        own.clean_fields(exclude=["recommendations", "updated_by", "updated_at", "adopted_by", "adopted_at"])
        own.aircraft_type = known_type(own.aircraft_type)
        if namesake := Scenario.objects.filter(name__iexact=own.name).exclude(pk=own.pk).first():
            if not scenario and _stated(namesake) == _stated(own):
                return namesake
            raise ValidationError({"name": "Another scenario has this name."})
        if scenario and before == _stated(own):
            return own
        if own.adopted_at:
            raise ValidationError("It has been adopted, so it stays as it was. Add another.")
        if unknown := set(own.recommendations) - {one.pk for one in open_advice()}:
            raise ValidationError(
                {"recommendations": f"Recommendation {min(unknown)} is not open, or cannot be priced."}
            )
        own.updated_by = actor.user
        own.updated_at = now
        own.save()
        own.budgets.all().delete()
    return own


def delete_scenario(scenario: Scenario, actor: Actor) -> None:
    require_role(actor, Role.PLANNER, "Deleting a scenario")
    with ledger.writing():
        if Scenario.objects.filter(pk=scenario.pk).exclude(adopted_at=None).exists():
            raise ValidationError("It has been adopted, and is kept as the record of that.")
        Scenario.objects.filter(pk=scenario.pk).delete()


def _compared() -> list[Scenario | None]:
    """None stands for things as they are."""
    return [None, *Scenario.objects.filter(adopted_at=None).order_by("name")]


def start_comparison(request: PeriodRequest, user: User | None, *, wait: bool = False) -> list[Budget]:
    return [start_budget(request, user, scenario, wait=wait) for scenario in _compared()]


def comparison() -> list[dict[str, Any]]:
    """Return the latest budget of each. A difference is given only between budgets of the same records and period."""
    versions = Versions()
    columns: list[dict[str, Any]] = []
    for scenario in _compared():
        job = Budget.objects.filter(scenario=scenario).defer("result").order_by("-id").first()
        budget = finished_budgets(scenario).first()
        result = budget.result if budget else {}
        if not columns:
            base = budget
        is_alike = base and budget and base.months == budget.months and base.versions.items() <= budget.versions.items()
        columns.append(
            {
                "scenario_id": scenario and scenario.pk,
                "name": scenario.name if scenario else "As things stand",
                "budget_id": budget and budget.pk,
                "months": budget and budget.months,
                **{name: result.get(name) for name in ("total", "bounds", "kinds")},
                "uncosted": len({one["name"] for one in result.get("uncosted", ())}),
                "difference": result["total"] - columns[0]["total"] if scenario and is_alike else None,
                "out_of_date": bool(budget and budget.why_out_of_date(versions)),
                "active_id": job.pk if job and job.active else None,
                "error": job.error if job else "",
            }
        )
    return columns


def adopt(scenario: Scenario, actor: Actor) -> list[Recommendation]:
    """Put its flying into the flying plan and its costs into the settings. Return the advice that is left open.

    Its recommendations are approved only if a named person with the reliability role adopts it.
    """
    require_role(actor, Role.PLANNER, "Adopting a scenario")
    with ledger.writing() as now:
        own = _current(scenario)
        waiting = [one for one in open_advice() if one.pk in own.recommendations]
        if own.adopted_at:
            return waiting
        if not (budget := finished_budgets(own).first()) or budget.out_of_date:
            raise ValidationError("Compare the scenarios first, so that what is adopted rests on today's records.")
        if len(waiting) < len(own.recommendations):
            raise ValidationError("Some of its recommendations are no longer open. Edit the scenario first.")
        for (fleet, month), hours in changed_hours(flying_factors(own), budget.months).items():
            plan_flying(FlyingPeriodForm({"fleet": fleet, "month": month, "hours": hours}), actor)
        if settings := {name: value for name in SETTINGS if (value := getattr(own, name)) is not None}:
            change_settings("", settings, actor)
        if actor.user and actor.user.has_role(Role.RELIABILITY):
            for advice in waiting:
                review.approve(advice, actor, reason=f"Adopted with the scenario “{own}”.")
            waiting = []
        own.adopted_by = actor.user
        own.adopted_at = now
        own.save()
    return waiting


def adoption_in_words(scenario: Scenario, waiting: list[Recommendation]) -> str:
    subjects = ", ".join(str(one.subject) for one in waiting)
    return f"“{scenario}” is adopted." + (
        f" Its advice still needs an engineer's approval: {subjects}." if waiting else ""
    )
