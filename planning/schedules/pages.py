"""Schedules on other pages: a recommendation's units, a unit's own schedule, and advice on the repair form."""

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import path

from fleet.models import Component, Role
from fleet.records.names import (
    present_number,
    unit_named,
)
from fleet.web import site
from fleet.web.access import requires
from planning.models import Recommendation
from planning.schedules.damage import advise_on_damage, basis_for
from planning.schedules.units import ONE_UNIT, WHOLE_PART, approved_schedules, unit_schedules


class DamageForm(forms.Form):
    """The repair form, as far as it has been filled in."""

    part = forms.CharField()
    serial = forms.CharField()
    damage_type = forms.CharField(required=False)
    cost = forms.FloatField(required=False, min_value=0)


@requires(Role.VIEWER)
def units(request: HttpRequest, pk: int) -> HttpResponse:
    recommendation = get_object_or_404(Recommendation, pk=pk, kind__in=(ONE_UNIT, WHOLE_PART))
    # By the date of the next action. Units with none come first.
    found = sorted(unit_schedules(recommendation), key=lambda unit: [step.date for step in unit.actions[:1]])
    return render(request, "planning/schedules/units.html", {"units": found})


@requires(Role.VIEWER)
def component_panel(request: HttpRequest, pk: int) -> HttpResponse:
    component = get_object_or_404(Component.with_voided, pk=pk)
    return render(request, "planning/schedules/component.html", {"units": approved_schedules(component.part, pk)})


@requires(Role.VIEWER)
def repair_advice(request: HttpRequest) -> HttpResponse:
    """Says nothing for the many parts that have no schedule."""
    form = DamageForm(request.GET)
    form.is_valid()  # cleans the fields that it can
    asked = form.cleaned_data
    part_number = present_number(asked.get("part", ""))
    component = unit_named(part_number, asked.get("serial", ""))
    if component is None or basis_for(component) is None:
        return HttpResponse()
    template = "planning/schedules/damage.html"
    if not asked.get("damage_type") and asked.get("cost") is None:
        return render(request, template, {"note": "Choose the damage type to see whether to repair or replace."})
    advice = advise_on_damage(component, asked.get("damage_type", ""), asked.get("cost"))
    return render(request, template, {"note": advice} if isinstance(advice, str) else {"advice": advice})


urlpatterns = [
    path("recommendations/<int:pk>/units/", units, name="schedule-units"),
    path("components/<int:pk>/schedule/", component_panel, name="component-schedule"),
    path("repair-advice/", repair_advice, name="repair-advice"),
]
site.add_panel("component", "component-schedule", 15)
site.add_panel("repair-form", "repair-advice", 10)
