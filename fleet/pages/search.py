"""The search box, and the suggestions that forms offer as one types."""

from typing import Any

from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect, render
from django.urls import path

from fleet.common.wording import identifier
from fleet.models import Aircraft, Component, Installation, Part, Record, Removal, Repair, Role, Task
from fleet.records.names import present_number, present_registration, present_serials
from fleet.records.punctuation import spelt_like, unpunctuated
from fleet.web import filters, site
from fleet.web.access import requires

SHOWN = 25


def typed(request: HttpRequest, name: str) -> str:
    return request.GET.get(name, "").replace("\0", "").strip()[:100]


def typed_id(request: HttpRequest, name: str) -> int:
    text = typed(request, name)
    return int(text) if text.isdecimal() and len(text) < 18 else 0


def _named(text: str) -> list[Record]:
    """The records that have, or had, exactly this name. If there is none, those that have it but for punctuation."""
    units = Component.objects.select_related("part")
    return [
        *Aircraft.objects.filter(registration=present_registration(text)),
        *Part.objects.filter(number=present_number(text)),
        *Task.objects.filter(number=identifier(text)),
        *units.filter(serial__in=present_serials(text))[:SHOWN],
    ] or [
        *Aircraft.objects.filter(spelt_like("registration", text, whole=True)),
        *Part.objects.filter(spelt_like("number", text, whole=True)),
        *Task.objects.filter(spelt_like("number", text, whole=True)),
        *units.filter(spelt_like("serial", text, whole=True))[:SHOWN],
    ]


def _pages_named(request: HttpRequest, text: str) -> list[Any]:
    key = unpunctuated(text)
    pages = site.pages_for(request.user)
    by_entry = [tab for tab, entry in pages if key in unpunctuated(entry.label)]
    return list(dict.fromkeys([tab for tab, _ in pages if key in unpunctuated(tab.label)] + by_entry)) if key else []


@requires(Role.VIEWER)
def _search(request: HttpRequest) -> HttpResponse:
    text = typed(request, "q")
    exact = _named(text)
    if len(exact) == 1:
        return redirect(exact[0])
    units = Component.objects.select_related("part").filter(spelt_like("serial", text))
    found = {
        "Aircraft": filters.matching_aircraft(text).order_by("registration")[:SHOWN],
        "Parts": filters.matching_parts(text).order_by("number")[:SHOWN],
        "Tasks": filters.matching_tasks(text).order_by("number")[:SHOWN],
        "Components": [one for one in exact if isinstance(one, Component)] or units[:SHOWN],
    }
    groups = {name: records for name, records in found.items() if text and records}
    context = {"text": text, "groups": groups, "pages": _pages_named(request, text), "shown": SHOWN}
    return render(request, "fleet/search.html", context)


@requires(Role.VIEWER)
def _suggest(request: HttpRequest, field: str) -> JsonResponse:
    text = typed(request, "q")
    number = present_number((typed(request, "part_on") if field == "serial_on" else "") or typed(request, "part"))
    stay = Installation.objects.filter(pk=typed_id(request, "installation_id"))
    part = (
        Part.objects.filter(number=number) if number else Part.objects.filter(components__installations__in=stay)
    ).first()
    units = Component.objects.filter(part=part)
    spares = units.exclude(pk__in=Installation.objects.filter(component__part=part, ended=False).values("component"))
    scrapped = Repair.objects.filter(component__part=part, action=Repair.Action.SCRAP).values("component")
    sources: dict[str, tuple[QuerySet[Any], str]] = {
        "part": (Part.objects.all(), "number"),
        "task": (Task.objects.all(), "number"),
        "part_on": (Part.objects.all(), "number"),
        "serial": (units, "serial"),
        "serial_on": (spares.exclude(pk__in=scrapped), "serial"),
        "damage_type": (Repair.objects.filter(component__part=part), "damage_type"),
        "failure_mode": (Removal.objects.filter(installation__component__part=part), "failure_mode"),
        "shop": (Repair.objects.filter(component__part=part) if part else Repair.objects.all(), "shop"),
    }
    if field not in sources:
        raise Http404
    records, column = sources[field]
    values = records.filter(**{f"{column}__icontains": text}).exclude(**{column: ""}).values_list(column, flat=True)
    return JsonResponse({"values": list(values.order_by(column).distinct()[:SHOWN])})


urlpatterns = [path("search/", _search, name="search"), path("suggest/<slug:field>/", _suggest, name="suggest")]
