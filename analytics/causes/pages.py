"""The "Why?" panel of a part and of an alert, and the records behind each of its bars."""

from functools import partial
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import path
from django_filters import CharFilter

from analytics.causes.breakdowns import Explanation
from analytics.causes.of_alerts import causes_of_alert
from analytics.causes.of_parts import causes_of_part
from analytics.models import Run
from analytics.models.programme import Alert
from fleet.models import Part, Removal, Role
from fleet.pages.listing import list_page
from fleet.pages.records import columns_of
from fleet.web import catalogue
from fleet.web.access import requires
from fleet.web.exports import export_records

ALERTS_SHOWN = 3
# A finding of the life analysis is left out where an alert of this kind says the same.
SAID_BY_ALERT = {"serials": Alert.Kind.ROGUE, "place": Alert.Kind.POSITION}


def _found_on(part: Part, besides: Alert | None) -> dict[str, Any]:
    """Its rogue units and bad positions, and what its latest analysis found to set its units apart."""
    alerts = list(part.alerts.exclude(status=Alert.Status.CLOSED).order_by("-holds", "-evidence_until", "-id"))
    kinds = {alert.kind for alert in alerts}
    others = [alert for alert in alerts if alert != besides]
    fits = Run.in_earnest().filter(part=part, method__in=("life", "interval", "policy"), status=Run.Status.FINISHED)
    run = fits.order_by("pk").last()
    result = (run and run.result) or {}
    findings = [
        finding["sentence"]
        for finding in result.get("by_age", result).get("findings", ())
        if finding["cause"] != "pending" and SAID_BY_ALERT.get(finding["cause"]) not in kinds
    ]
    return {
        "alerts": others[:ALERTS_SHOWN],
        "more_alerts": len(others[ALERTS_SHOWN:]),
        "run": run,
        "findings": findings,
    }


def _subject_and_causes(about: str, pk: int) -> tuple[Part | Alert, Explanation]:
    if about == "alert":
        alert = get_object_or_404(Alert, pk=pk)
        return alert, causes_of_alert(alert)
    part = get_object_or_404(Part.with_voided, pk=pk)
    return part, causes_of_part(part)


@requires(Role.VIEWER)
def _panel(request: HttpRequest, about: str, pk: int) -> HttpResponse:
    subject, causes = _subject_and_causes(about, pk)
    part, alert = (subject.part, subject) if isinstance(subject, Alert) else (subject, None)
    context = {"causes": causes, "part": part, **(_found_on(part, alert) if part else {})}
    return render(request, "analytics/causes/panel.html", context | {"records": f"{request.path}records/"})


@requires(Role.VIEWER)
def _records(request: HttpRequest, about: str, pk: int) -> HttpResponseBase:
    """No filter could name a group of wordings, so the bar is worked out again and its records are listed by id."""
    subject, causes = _subject_and_causes(about, pk)
    by, name = request.GET.get("by", ""), request.GET.get("bar", "")
    found = next((one for one in causes.breakdowns if one.title == by), None)
    # With no name, the list is of all those that have no bar on the page.
    bars = [bar for bar in found.bars if (bar.name == name if name else bar not in found.shown)] if found else []
    kind = catalogue.KIND_OF[found.model if found else Removal]
    filters = kind.filterset(request.GET, kind.listed().filter(pk__in=[pk for bar in bars for pk in bar.ids]))
    for carried in ("by", "bar"):
        filters.filters[carried] = CharFilter(widget=forms.HiddenInput, method=lambda records, *_: records)
        filters.filters[carried].parent = filters
    return list_page(
        request,
        f"{by}: {name or 'the others'}" if found else "Records",
        filters,
        columns_of(kind),
        export=partial(export_records, kind),
        template="analytics/causes/records.html",
        subject=subject,
        causes=causes,
    )


urlpatterns = [
    path(f"{about}s/<int:pk>/why/{end}", view, {"about": about}, f"{about}-{name}")
    for about in ("part", "alert")
    for end, view, name in (("", _panel, "why"), ("records/", _records, "why-records"))
]
