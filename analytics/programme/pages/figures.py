"""The programme's figures: the ranking, one part's or group's trend, and the settings."""

from collections.abc import Callable
from typing import Any
from urllib.parse import urlencode

from django import forms
from django.contrib import messages
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path, reverse
from django_htmx.http import HttpResponseClientRefresh

from analytics.history.timeline import end_of_old_records
from analytics.models.programme import Alert, Level, ProgrammeRules
from analytics.programme import alerts, refresh
from analytics.programme.figures import group_title, removals_address
from analytics.programme.forms import FiguresQuery
from analytics.programme.periods import Period, Row
from analytics.programme.trends import trend_charts, trend_summary
from fleet.models import Part, Role
from fleet.pages.forms import errors_on
from fleet.pages.listing import PAGE_ROWS
from fleet.web import exports, site
from fleet.web.access import requires, user_of
from fleet.web.versions import VersionedForm, unchanged

RowLinker = Callable[..., list[Row]]
# It turns a group's trend into what a template needs.
StoryTeller = Callable[[dict[str, Any] | None], dict[str, Any]]


def with_links(rows: list[Row], **asked: Any) -> list[Row]:
    """With the addresses of each row's trend and records."""
    kept = {name: value for name, value in asked.items() if value}
    return [
        row
        | {
            "address": (
                f"{reverse('programme-trend')}?{urlencode({'level': row['level'], 'name': row['name'], **kept})}"
            ),
            "listed": row["records"] and removals_address(row["records"]),
        }
        for row in rows
    ]


def trend_context(found: dict[str, Any] | None) -> dict[str, Any]:
    if found is None:
        return {}
    return {"story": found, "periods": with_links(found["periods"]), "charts": trend_charts(found["trend"])}


def live_alerts(**filters: Any) -> dict[str, Any]:
    live = Alert.objects.filter(**filters).exclude(status=Alert.Status.CLOSED)
    return {"alerts": live.order_by("-id")[:5], "alert_count": live.count()}


def ranking_page(
    request: HttpRequest, question: FiguresQuery, template: str, linked: RowLinker, told: StoryTeller, **alerts_on: Any
) -> HttpResponseBase:
    """Show the groups of one level with the worst first, below the fleet's own trend."""
    standing = refresh.catch_up()
    context = {"standing": standing, "question": question, **live_alerts(**alerts_on)}
    context["records_end"] = not standing.behind and end_of_old_records()
    if standing.stored and question.is_valid():
        with errors_on(question):
            figures, places = question.answer(standing.stored)
            if (form := request.GET.get("export", "")) in exports.FORMATS:
                return exports.download(
                    f"{question.topic} {figures.period}", form, *question.sheet(figures.rows(places))
                )
            page = Paginator(places, PAGE_ROWS).get_page(request.GET.get("page"))
            asked = {name: request.GET.get(name) for name in ("month", "months", "unit")}
            context |= {"page": page, "period": figures.period, "rows": linked(figures.rows(list(page)), **asked)}
            context |= told(question.story(standing.stored, (Level.FLEET, "")))
    return render(request, template, context)


def trend_page(
    request: HttpRequest,
    question: FiguresQuery,
    template: str,
    told: StoryTeller,
    alert_keys: Callable[[str], list[str]],
) -> HttpResponseBase:
    """Show one group's trend. `alert_keys` is given its level and name, as they stand in the key of an alert."""
    standing = refresh.catch_up()
    context: dict[str, Any] = {"standing": standing, "question": question, "title": "Trend"}
    if standing.stored and question.is_valid():
        level, name = question.subject
        context |= {"title": group_title(level, name), "level": level, "name": name}
        with errors_on(question):
            found = question.story(standing.stored)
            if found and (form := request.GET.get("export", "")) in exports.FORMATS:
                rows = [row | {"description": row["period"]} for row in found["periods"]]
                return exports.download(f"{question.topic} trend", form, *question.sheet(rows))
            part = found and found["periods"][0].get("part_id")
            context |= told(found) | {"part_id": part}
            context |= live_alerts(part=part) if part else live_alerts(key__in=alert_keys(f"{level}:{name}"))
    return render(request, template, context)


@requires(Role.VIEWER)
def _ranking(request: HttpRequest) -> HttpResponseBase:
    question = FiguresQuery(request.GET.dict())
    return ranking_page(request, question, "analytics/programme/ranking.html", with_links, trend_context)


@requires(Role.VIEWER)
def _trend(request: HttpRequest) -> HttpResponseBase:
    question = FiguresQuery(request.GET.dict())
    return trend_page(request, question, "analytics/programme/trend.html", trend_context, lambda group: [group])


@requires(Role.VIEWER)
def _refresh_progress(request: HttpRequest) -> HttpResponse:
    standing = refresh.catch_up()
    # On a busy fleet the figures are soon behind again, so any newer ones are worth showing.
    if not standing.behind or str(standing.stored.pk if standing.stored else "") != request.GET.get("shown"):
        return HttpResponseClientRefresh()
    return render(request, "analytics/programme/standing.html", {"standing": standing})


@requires(Role.VIEWER)
def _part_panel(request: HttpRequest, pk: int) -> HttpResponse:
    part = get_object_or_404(Part.with_voided, pk=pk)
    standing = refresh.catch_up()
    found = None
    if standing.stored and not part.voided_at:
        found = trend_summary(Level.PART, part.number, Period.ending(standing.stored, None, 12))
    return render(
        request,
        "analytics/programme/part_panel.html",
        {"standing": standing, **trend_context(found), **live_alerts(part=part)},
    )


class RulesForm(VersionedForm, forms.ModelForm):
    class Meta:
        model = ProgrammeRules
        fields = ProgrammeRules.EDITABLE

    def __init__(self, data: Any = None, **options: Any) -> None:
        """A setting that a script leaves out keeps its value."""
        super().__init__(data, **options)
        if data is not None:
            self.data = {name: data.get(name, self.initial.get(name)) for name in self.fields}


@requires(Role.RELIABILITY)
def _rules(request: HttpRequest) -> HttpResponse:
    current = ProgrammeRules.in_force()
    form = RulesForm(
        request.POST if request.method == "POST" else None, instance=current, about=current, label_suffix=""
    )
    if form.is_valid():
        with errors_on(form):
            with unchanged(request, ProgrammeRules.in_force):
                alerts.change_rules(form.cleaned_data, user_of(request))
            messages.success(request, "The settings are saved.")
            return redirect("programme")
    lead = f"Last changed by {current.changed_by} on {current.changed_at:%d %b %Y}." if current.changed_by else ""
    return render(
        request,
        "form.html",
        {"title": "Settings of the reliability programme", "lead": lead, "form": form, "button": "Save"},
    )


urlpatterns = [
    path("programme/", _ranking, name="programme"),
    path("programme/trend/", _trend, name="programme-trend"),
    path("programme/standing/", _refresh_progress, name="programme-standing"),
    path("programme/settings/", _rules, name="programme-settings"),
    path("parts/<int:pk>/programme/", _part_panel, name="part-programme"),
]
site.add_menu_entry("Reliability", "Reliability programme", "programme", 2)
site.add_tab("programme", "Removal rates", "programme", 0)
site.add_panel("part", "part-programme", 15)
