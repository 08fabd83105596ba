"""A mechanic's inspection reading, and a unit's forecast against its threshold."""

from datetime import UTC, datetime, time
from typing import Any

import numpy as np
from django import forms
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path
from django.utils import timezone

from fleet import verbs
from fleet.common.wording import quantity
from fleet.models import Component, ReadingChunk, Role
from fleet.models.base import LARGEST_AMOUNT
from fleet.pages.forms import FiguresForm, ReasonForm, errors_on
from fleet.pages.search import typed_id
from fleet.records import sensors
from fleet.records.names import (
    present_number,
    present_serials,
)
from fleet.records.reading_queries import about_readings
from fleet.records.rules import day
from fleet.storage import ledger
from fleet.verbs.readings import void_reading
from fleet.web import site
from fleet.web.access import actor_of, requires
from planning.models import Recommendation
from planning.thresholds import watch
from planning.thresholds.charts import fan_chart
from planning.thresholds.inputs import channels_of, default_channel, threshold_in_force

# A slip is noticed within a few inspections, if at all.
READINGS_LISTED = 10


class ReadingForm(FiguresForm):
    part = forms.CharField(
        label="P/N", max_length=60, required=False, help_text="Needed only if the S/N is not unique."
    )
    serial = forms.CharField(label="S/N", max_length=60)
    channel = forms.CharField(
        label="What was measured", max_length=60, required=False, help_text="Blank for the usual."
    )
    value = forms.FloatField(label="Reading", min_value=-LARGEST_AMOUNT, max_value=LARGEST_AMOUNT)
    unit = forms.CharField(max_length=20, required=False, help_text="Such as mm. Blank for the usual.")
    taken_on = forms.DateField(initial=timezone.localdate, help_text="A second reading on one day corrects the first.")
    new_channel = forms.BooleanField(label="This is a new kind of reading for the part", required=False)

    def clean_taken_on(self) -> Any:
        if self.cleaned_data["taken_on"] > timezone.localdate():
            raise ValidationError("The date is in the future.")
        return self.cleaned_data["taken_on"]

    def component(self) -> Component:
        found = Component.objects.filter(serial__in=present_serials(self.cleaned_data["serial"])).select_related("part")
        if number := present_number(self.cleaned_data["part"]):
            found = found.filter(part__number=number)
        matches = list(found[:2])
        if len(matches) > 1:
            raise ValidationError({"part": "More than one part has this S/N. Give the P/N."})
        if not matches:
            raise ValidationError({"serial": "There is no such unit. Check the P/N and the S/N."})
        return matches[0]

    def series(self, component: Component) -> sensors.Series:
        given = self.cleaned_data
        known = channels_of(component.part)
        channel = sensors.channel_name(given["channel"]) or _usual_channel(component, known)
        # A misspelt name would keep the reading from its threshold.
        if not channel or (known and channel not in known and not given["new_channel"]):
            listed = f"This part has readings of: {', '.join(known)}." if known else "Say what was measured."
            raise ValidationError({"channel": listed})
        unit = given["unit"] or sensors.channel_units(component.part_id).get(channel, "")
        noon = np.array([datetime.combine(given["taken_on"], time(12), UTC).timestamp()])
        return sensors.Series(component.pk, channel, ReadingChunk.Axis.TIME, noon, np.array([given["value"]]), unit)


def _usual_channel(component: Component, known: list[str]) -> str:
    return default_channel(threshold_in_force(component.part_id), known)


@requires(Role.MAINTENANCE)
def reading_form(request: HttpRequest) -> HttpResponse:
    initial = {}
    chosen = Component.objects.filter(pk=typed_id(request, "component")).first()
    if chosen:
        channel = _usual_channel(chosen, channels_of(chosen.part))
        unit = sensors.channel_units(chosen.part_id).get(channel, "")
        initial = {"part": chosen.part.number, "serial": chosen.serial, "channel": channel, "unit": unit}
    form = ReadingForm(request.POST if request.method == "POST" else None, initial=initial)
    if form.is_valid():
        with errors_on(form), ledger.writing():
            component = form.component()
            series = form.series(component)
            verbs.record_readings(series, actor_of(request))
            form.ask(about_readings(series))
            messages.success(request, f"Saved: {series.channel} {quantity(series.values[0], series.unit, 9)}.")
            for advice in component.recommendations.filter(kind=watch.KIND, status=Recommendation.Status.OPEN):
                messages.warning(request, f"{advice.headline} This is with the reliability office.")
            return redirect(component)
    return render(request, "form.html", {"title": "Inspection reading", "form": form, "button": "Save", "back": chosen})


def _described(reading: ReadingChunk) -> str:
    at, value = sensors.unpack(reading.packed)[:, 0]
    return f"{reading.channel} {quantity(value, reading.unit, 9)} on {day(datetime.fromtimestamp(at, UTC))}"


def _entered(component: Component) -> list[tuple[int, str]]:
    """The latest readings that were entered one at a time, less those that have been corrected or withdrawn."""
    chunks = component.reading_chunks.filter(sensors.SINGLE).order_by("-pk")[:READINGS_LISTED]
    standing = {(chunk.first, chunk.channel): chunk for chunk in reversed(chunks)}
    latest_first = (standing[key] for key in sorted(standing, reverse=True))
    return [(one.pk, _described(one)) for one in latest_first if not np.isnan(sensors.unpack(one.packed)).any()]


@requires(Role.MAINTENANCE)
def _void_reading(request: HttpRequest, pk: int) -> HttpResponse:
    reading = get_object_or_404(ReadingChunk.with_voided.filter(sensors.SINGLE), pk=pk)
    form = ReasonForm(request.POST or None)
    if form.is_valid():
        with errors_on(form):
            void_reading(reading, form.cleaned_data["reason"], actor_of(request))
            messages.success(request, "Voided.")
            return redirect(reading)
    context = {"title": "Void a reading", "lead": f"{reading.component}: {_described(reading)}.", "form": form}
    return render(request, "form.html", context | {"button": "Void", "back": reading, "danger": True})


@requires(Role.VIEWER)
def component_panel(request: HttpRequest, pk: int) -> HttpResponse:
    component = get_object_or_404(Component.with_voided.select_related("part"), pk=pk)
    outlook = watch.outlook(component)
    charts = [fan_chart(outlook["fan"], outlook)] if outlook else []
    context = {"component": component, "outlook": outlook, "charts": charts, "entered": _entered(component)}
    return render(request, "planning/thresholds/panel.html", context)


urlpatterns = [
    path("inspection-reading/", reading_form, name="inspection-reading"),
    path("inspection-reading/<int:pk>/void/", _void_reading, name="inspection-reading-void"),
    path("components/<int:pk>/threshold/", component_panel, name="component-threshold"),
]
site.add_tab("removal-list", "Enter a reading", "inspection-reading", 75, Role.MAINTENANCE)
site.add_panel("component", "component-threshold", 15)
