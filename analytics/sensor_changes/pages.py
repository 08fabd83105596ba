"""A unit's changes of sensor, and the forms that log and void one."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path
from django.utils import timezone

from analytics.models.sensor_changes import SensorChange
from analytics.sensor_changes.verbs import channels_of, log_sensor_change, void_sensor_change
from fleet.models import Component, Role
from fleet.pages.forms import Form, errors_on
from fleet.web import site
from fleet.web.access import actor_of, requires


class SensorChangeForm(Form):
    def __init__(self, component: Component, *args: Any) -> None:
        super().__init__(*args, initial={"changed_on": timezone.localdate()})
        self.fields["channel"] = forms.ChoiceField(choices=[(name, name) for name in channels_of(component)])
        self.fields |= forms.fields_for_model(SensorChange, ["kind", "changed_on", "age", "note"])
        self.dress()


class VoidingForm(Form):
    reason = forms.CharField(max_length=2000)


@requires(Role.MAINTENANCE)
def _add(request: HttpRequest, pk: int) -> HttpResponse:
    component = get_object_or_404(Component, pk=pk)
    form = SensorChangeForm(component, request.POST if request.method == "POST" else None)
    if form.is_valid():
        with errors_on(form):
            log_sensor_change(SensorChange(component=component, **form.cleaned_data), actor_of(request))
            messages.success(request, "The change is logged. Predictions will allow for it.")
            return redirect(component)
    lead = f"{component}. Its readings stay as they are, and a step at the change is not taken for wear."
    context = {"title": "Log a sensor change", "lead": lead, "form": form, "button": "Log it", "back": component}
    return render(request, "form.html", context)


@requires(Role.MAINTENANCE)
def _void(request: HttpRequest, pk: int) -> HttpResponse:
    change = get_object_or_404(SensorChange.with_voided, pk=pk)
    form = VoidingForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        with errors_on(form):
            void_sensor_change(change, form.cleaned_data["reason"], actor_of(request))
            messages.success(request, "The change is voided.")
            return redirect(change)
    context = {"title": "Void a sensor change", "lead": f"{change}.", "form": form, "button": "Void", "back": change}
    return render(request, "form.html", context | {"danger": True})


@requires(Role.VIEWER)
def _panel(request: HttpRequest, pk: int) -> HttpResponse:
    component = get_object_or_404(Component.with_voided, pk=pk)
    if not component.reading_chunks.exists():
        return HttpResponse()
    context = {"component": component, "changes": SensorChange.objects.filter(component=component).order_by("-pk")}
    return render(request, "analytics/sensor_changes/panel.html", context)


urlpatterns = [
    path("components/<int:pk>/sensor-changes/", _panel, name="component-sensor-changes"),
    path("components/<int:pk>/sensor-changes/add/", _add, name="sensor-change-add"),
    path("sensor-changes/<int:pk>/void/", _void, name="sensor-change-void"),
]
site.add_panel("component", "component-sensor-changes", 91)
