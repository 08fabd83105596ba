"""The list of alerts, and dealing with one."""

from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path
from django.views.decorators.http import require_POST

from analytics.models.programme import Alert
from analytics.programme import alerts, follow_up, refresh
from analytics.programme.figures import list_address
from analytics.programme.filters import AlertFilter
from analytics.programme.pages.figures import trend_context
from analytics.programme.periods import Period
from analytics.programme.trends import trend_summary
from fleet.models import Role, User
from fleet.pages.forms import Form, errors_on
from fleet.pages.listing import Column, list_page
from fleet.web import catalogue, site
from fleet.web.access import requires, user_of
from fleet.web.versions import unchanged

RECORDS_SHOWN = 15


class StepForm(Form):
    status = forms.ChoiceField(choices=Alert.Status.choices[1:], widget=forms.HiddenInput)
    note = forms.CharField(
        widget=forms.Textarea, max_length=2000, required=False, help_text="The corrective action, or why it is closed."
    )
    action_on = forms.DateField(
        label="Action in effect from",
        required=False,
        help_text="The rate is compared before and after. By default, today.",
    )


class AssignmentForm(Form):
    owner = forms.ModelChoiceField(User.objects.filter(is_active=True).order_by("username"), required=False)
    due_on = forms.DateField(label="Due", required=False)


@requires(Role.VIEWER)
def _alert_list(request: HttpRequest) -> HttpResponseBase:
    columns = [
        Column("Subject", "subject", link="", prose=True),
        Column("Kind", "kind"),
        Column("Evidence", "headline", prose=True),
        Column("Still holds", "holds"),
        Column("Status", "status"),
        Column("Owner", "owner__username"),
        Column("Due", "due_on"),
        Column("Corrective action", "corrective_action", prose=True, optional=True),
    ]
    asked = request.GET.dict() if request.GET.get("status") else {"closed": "false", **request.GET.dict()}
    if asked.get("status"):
        asked.pop("closed", None)
    filters = AlertFilter(asked, Alert.objects.select_related("owner").order_by("-id"))
    filters.form.fields["changed_since"].widget = forms.HiddenInput()
    return list_page(
        request, "Alerts", filters, columns, template="analytics/programme/alerts.html", standing=refresh.catch_up()
    )


def _records_behind(alert: Alert) -> dict[str, Any]:
    kind = {Alert.Kind.DEFECTS: catalogue.DEFECTS, Alert.Kind.DISPATCH: catalogue.INTERRUPTIONS}.get(
        Alert.Kind(alert.kind)
    )
    filters = alert.entries if kind else alert.removals
    kind = kind or catalogue.REMOVALS
    records = kind.filterset(filters, kind.records().order_by(*kind.ordering)).qs[:RECORDS_SHOWN]
    dated = kind.ordering[0].removeprefix("-")
    return {
        "records": [(getattr(record, dated), record) for record in records],
        "records_name": kind.slug,
        "listed": list_address(kind.key, filters),
        "delaying": list_address("removal", filters | {"disrupted": "true"}) if kind is catalogue.INTERRUPTIONS else "",
    }


def _page(request: HttpRequest, alert: Alert, form: StepForm, assignment: AssignmentForm | None = None) -> HttpResponse:
    context = {"alert": alert, "form": form, "history": alert.history.select_related("by"), **_records_behind(alert)}
    context["assignment"] = assignment or AssignmentForm(
        initial={"owner": alert.owner, "due_on": alert.due_on}, about=alert
    )
    stored = refresh.stored_refresh()
    if stored and (trend := follow_up.trend_of(alert, stored)):
        context |= {"charts": [trend.chart()], "outcome": trend.outcome()}
        if alert.kind == Alert.Kind.RATE:
            removals = trend_context(trend_summary(*follow_up.removal_group(alert), Period.ending(stored, None, 3)))
            context |= {"story": removals["story"], "charts": context["charts"] + removals["charts"][1:]}
    return render(request, "analytics/programme/alert.html", context)


@requires(Role.VIEWER)
def _alert_detail(request: HttpRequest, pk: int) -> HttpResponse:
    alert = get_object_or_404(Alert, pk=pk)
    return _page(request, alert, StepForm(about=alert))


@requires(Role.RELIABILITY)
@require_POST
def _alert_step(request: HttpRequest, pk: int) -> HttpResponse:
    alert = get_object_or_404(Alert, pk=pk)
    form = StepForm(request.POST, about=alert)
    if form.is_valid():
        with errors_on(form), unchanged(request, alert):
            return redirect(alerts.advance(alert, **form.cleaned_data, user=user_of(request)))
    return _page(request, alert, form)


@requires(Role.RELIABILITY)
@require_POST
def _alert_assign(request: HttpRequest, pk: int) -> HttpResponse:
    alert = get_object_or_404(Alert, pk=pk)
    assignment = AssignmentForm(request.POST, about=alert)
    if assignment.is_valid():
        with errors_on(assignment), unchanged(request, alert):
            return redirect(alerts.assign(alert, **assignment.cleaned_data, user=user_of(request)))
    return _page(request, alert, StepForm(about=alert), assignment)


urlpatterns = [
    path("alerts/", _alert_list, name="alert-list"),
    path("alerts/<int:pk>/", _alert_detail, name="alert-detail"),
    path("alerts/<int:pk>/step/", _alert_step, name="alert-step"),
    path("alerts/<int:pk>/assign/", _alert_assign, name="alert-assign"),
]
site.add_menu_entry("Reliability", "Alerts", "alert-list", 4)
