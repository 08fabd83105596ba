"""The list of alerts, and dealing with one."""

from django import forms
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path
from django.views.decorators.http import require_POST

from analytics.models.programme import Alert, Level
from analytics.programme import alerts, refresh
from analytics.programme.figures import Period, removals_address
from analytics.programme.filters import AlertFilter
from analytics.programme.pages.figures import trend_context
from analytics.programme.trends import trend_summary
from fleet.models import Role
from fleet.pages.forms import Form, errors_on
from fleet.pages.listing import Column, list_page
from fleet.web import site
from fleet.web.access import requires, user_of
from fleet.web.versions import unchanged


class StepForm(Form):
    status = forms.ChoiceField(choices=Alert.Status.choices[1:], widget=forms.HiddenInput)
    note = forms.CharField(
        widget=forms.Textarea, max_length=2000, required=False, help_text="The corrective action, or why it is closed."
    )


@requires(Role.VIEWER)
def _alert_list(request: HttpRequest) -> HttpResponseBase:
    columns = [
        Column("Subject", "subject", link=""),
        Column("Kind", "kind"),
        Column("Evidence", "headline", prose=True),
        Column("Still holds", "holds"),
        Column("Status", "status"),
        Column("Corrective action", "corrective_action", prose=True),
    ]
    asked = request.GET.dict() if request.GET.get("status") else {"closed": "false", **request.GET.dict()}
    if asked.get("status"):
        asked.pop("closed", None)
    filters = AlertFilter(asked, Alert.objects.order_by("-id"))
    filters.form.fields["changed_since"].widget = forms.HiddenInput()
    return list_page(
        request, "Alerts", filters, columns, template="analytics/programme/alerts.html", standing=refresh.catch_up()
    )


def _page(request: HttpRequest, alert: Alert, form: StepForm) -> HttpResponse:
    context = {"alert": alert, "form": form, "listed": removals_address(alert.removals)}
    context["history"] = alert.history.select_related("by")
    if alert.kind == Alert.Kind.RATE and (stored := refresh.stored_refresh()):
        level, name = (Level.PART, alert.part.number) if alert.part else (Level.ATA, alert.removals[Level.ATA])
        context |= trend_context(trend_summary(level, name, Period.ending(stored, None, 3)))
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


urlpatterns = [
    path("alerts/", _alert_list, name="alert-list"),
    path("alerts/<int:pk>/", _alert_detail, name="alert-detail"),
    path("alerts/<int:pk>/step/", _alert_step, name="alert-step"),
]
site.add_menu_entry("Reliability", "Alerts", "alert-list", 4)
