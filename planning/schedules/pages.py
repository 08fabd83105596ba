"""Schedules on other pages: a recommendation's units, a unit's own schedule, and advice on the repair form."""

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import path

from fleet.common.wording import identifier
from fleet.models import Component, Role
from fleet.web import site
from fleet.web.access import requires
from planning.models import Recommendation
from planning.schedules import damage as damage_advice
from planning.schedules import units as schedules


class DamageForm(forms.Form):
    """The repair form, as far as it has been filled in."""

    part = forms.CharField()
    serial = forms.CharField()
    damage_type = forms.CharField(required=False)
    cost = forms.FloatField(required=False, min_value=0)


@requires(Role.VIEWER)
def units(request: HttpRequest, pk: int) -> HttpResponse:
    recommendation = get_object_or_404(Recommendation, pk=pk, kind__in=(schedules.ONE_UNIT, schedules.WHOLE_PART))
    found = sorted(schedules.unit_schedules(recommendation), key=lambda unit: [one.date for one in unit.actions[:1]])
    return render(request, "planning/schedules/units.html", {"units": found})


@requires(Role.VIEWER)
def component_panel(request: HttpRequest, pk: int) -> HttpResponse:
    component = get_object_or_404(Component.with_voided, pk=pk)
    return render(
        request, "planning/schedules/component.html", {"units": schedules.approved_schedules(component.part, pk)}
    )


@requires(Role.VIEWER)
def repair_advice(request: HttpRequest) -> HttpResponse:
    """Says nothing for the many parts that have no schedule."""
    form = DamageForm(request.GET)
    form.is_valid()
    asked = form.cleaned_data
    names = {"part__number": identifier(asked.get("part", "")), "serial": identifier(asked.get("serial", ""))}
    if not (component := Component.objects.filter(**names).first()) or not damage_advice.basis_for(component):
        return HttpResponse()
    advice: damage_advice.DamageAdvice | str = "Choose the damage type to see whether to repair or replace."
    if asked.get("damage_type") or asked.get("cost") is not None:
        advice = damage_advice.advise_on_damage(component, asked.get("damage_type", ""), asked.get("cost"))
    return render(request, "planning/schedules/damage.html", {"note" if isinstance(advice, str) else "advice": advice})


urlpatterns = [
    path("recommendations/<int:pk>/units/", units, name="schedule-units"),
    path("components/<int:pk>/schedule/", component_panel, name="component-schedule"),
    path("repair-advice/", repair_advice, name="repair-advice"),
]
site.add_panel("component", "component-schedule", 15)
site.add_panel("repair-form", "repair-advice", 10)
