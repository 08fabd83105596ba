"""Reading and changing the plan's settings, for the page, the API and the command alike."""

from collections.abc import Mapping
from typing import Any

from django.core.exceptions import ValidationError

from analytics.derived.versions import Dependency, fingerprint
from fleet.common.wording import identifier
from fleet.models import Aircraft, Role
from fleet.storage import ledger
from fleet.storage.ledger import Actor
from fleet.verbs.records import require_role
from planning.models.work import PlanSettings

PATTERN_FIELDS = ("check_every", "check_unit", "check_man_hours")
COST_FIELDS = ("labour_rate", "visit_cost", "price_change")
SETTING_FIELDS = (*PATTERN_FIELDS, *COST_FIELDS)
# Anything closer is line maintenance, and would give each aircraft hundreds of checks in a plan.
CLOSEST_CHECKS = {"hours": 50, "cycles": 20, "days": 7}

SETTINGS = Dependency(
    "plan settings",
    "the plan's settings",
    lambda _: fingerprint(list(PlanSettings.objects.order_by("pk").values_list("aircraft_type", *SETTING_FIELDS))),
)


def fleet_settings() -> PlanSettings:
    return PlanSettings.objects.filter(aircraft_type="").first() or PlanSettings()


def patterns_by_aircraft() -> dict[int, PlanSettings]:
    """Return the pattern of each aircraft that has one: its type's, or else the fleet's."""
    by_type = {one.aircraft_type: one for one in PlanSettings.objects.exclude(check_every=None)}
    types = Aircraft.objects.values_list("pk", "aircraft_type")
    return {pk: pattern for pk, name in types if (pattern := by_type.get(name) or by_type.get(""))}


def known_type(typed: str) -> str:
    """Return an aircraft type as the records spell it. A blank stays blank."""
    types = sorted(set(Aircraft.objects.exclude(aircraft_type="").values_list("aircraft_type", flat=True)))
    if not typed.strip() or typed in types:
        return typed.strip()
    if alike := [name for name in types if identifier(name) == identifier(typed)]:
        return alike[0]
    known = ", ".join(types) or "none"
    raise ValidationError({"aircraft_type": f"No aircraft has the type “{typed}”. The types are: {known}."})


def change_settings(aircraft_type: str, values: Mapping[str, Any], actor: Actor) -> PlanSettings:
    """Settings that are not named stay as they are."""
    require_role(actor, Role.PLANNER, "Changing the plan's settings")
    with ledger.writing() as now:
        stored = PlanSettings.objects.filter(aircraft_type=aircraft_type).first()
        name = aircraft_type if stored else known_type(aircraft_type)
        row = PlanSettings.objects.filter(aircraft_type=name).first() or PlanSettings(aircraft_type=name)
        before = [getattr(row, field) for field in SETTING_FIELDS]
        for field, value in values.items():
            setattr(row, field, value)
        row.clean_fields(exclude=["updated_by", "updated_at"])
        if row.check_every is not None and row.check_every < (closest := CLOSEST_CHECKS[row.check_unit]):
            raise ValidationError({"check_every": f"Checks must be at least {closest} {row.check_unit} apart."})
        if name and (costs := [field for field in COST_FIELDS if getattr(row, field) is not None]):
            raise ValidationError(dict.fromkeys(costs, "This is for the whole fleet. Leave the type blank to set it."))
        if not row.pk or before != [getattr(row, field) for field in SETTING_FIELDS]:
            row.updated_by = actor.user
            row.updated_at = now
            row.save()
    return row
