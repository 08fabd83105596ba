"""Drafting, issuing and reading the monthly report."""

from datetime import date
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path
from django.views.decorators.http import require_POST
from django_filters import FilterSet

from analytics.dispatch.pages import with_log_links
from analytics.dispatch.trends import dispatch_charts
from analytics.models.programme import Report
from analytics.programme import refresh
from analytics.programme.forms import FiguresQuery
from analytics.programme.log_measures import SOURCES
from analytics.programme.pages.figures import trend_context, with_links
from analytics.repeats import finding as repeats
from analytics.reports import verbs as reports
from fleet.models import Role
from fleet.pages.forms import Form, errors_on
from fleet.pages.listing import Column, list_page
from fleet.web import site
from fleet.web.access import requires, user_of


class ReportFilter(FilterSet):
    class Meta:
        model = Report
        fields = ["revision"]


class IssueForm(Form):
    month = forms.DateField(widget=forms.HiddenInput)
    revision = forms.IntegerField(min_value=1, max_value=1000, widget=forms.HiddenInput)
    remarks = forms.CharField(widget=forms.Textarea, max_length=5000, required=False)


def _report_context(content: dict[str, Any]) -> dict[str, Any]:
    month = date.fromisoformat(content["month"])
    tables = [table | {"rows": with_links(table["rows"], month=f"{month:%Y-%m}")} for table in content["tables"]]
    log_tables: dict[str, Any] = {
        name: [table | {"rows": with_log_links(table["rows"], month=f"{month:%Y-%m}")} for table in content[name]]
        for name in ("dispatch_tables", "defect_tables")
        if name in content
    }
    if log_tables:
        trend = content["log"]["trend"]
        log_tables["log_periods"] = with_log_links(content["log"]["periods"])
        log_tables["dispatch_charts"] = dispatch_charts(trend, ("interruptions",))
        log_tables["defect_charts"] = dispatch_charts(trend, (*SOURCES, "deferrals"))
    return {
        **log_tables,
        "content": content,
        "month": month,
        "tables": tables,
        "currency": content["currency"],
        **trend_context(content["fleet"]),
    }


@requires(Role.VIEWER)
def _report_list(request: HttpRequest) -> HttpResponseBase:
    columns = [
        Column("Month", "month", link="", display=lambda month: f"{month:%B %Y}"),
        Column("Revision", "revision", numeric=True),
        Column("Issued", "issued_at"),
        Column("By", "issued_by__username"),
        Column("Remarks", "remarks", prose=True),
    ]
    issued = Report.objects.select_related("issued_by").defer("content", "parts").order_by("-month", "-revision")
    filters = ReportFilter(request.GET, issued)
    return list_page(request, "Monthly reports", filters, columns, template="analytics/reports/reports.html")


@requires(Role.VIEWER)
def _report_draft(request: HttpRequest, form: IssueForm | None = None) -> HttpResponse:
    standing = refresh.catch_up()
    question = FiguresQuery({"month": (request.POST or request.GET).get("month", "")[:7]})
    context: dict[str, Any] = {"standing": standing, "question": question, "repeats_behind": repeats.catch_up()}
    if standing.stored and question.is_valid():
        with errors_on(question):
            context |= _report_context(reports.draft(standing.stored, question.cleaned_data["month"]))
            revision = Report.objects.filter(month=context["month"]).count() + 1
            context["form"] = form or IssueForm(initial={"month": context["content"]["month"], "revision": revision})
            context["revision"] = revision
    return render(request, "analytics/reports/report.html", context)


@requires(Role.RELIABILITY)
@require_POST
def _report_issue(request: HttpRequest) -> HttpResponse:
    form = IssueForm(request.POST)
    if form.is_valid():
        with errors_on(form):
            return redirect(reports.issue(**form.cleaned_data, user=user_of(request)))
    return _report_draft(request, form)


@requires(Role.VIEWER)
def _report_detail(request: HttpRequest, pk: int) -> HttpResponse:
    report = get_object_or_404(Report.objects.defer("parts"), pk=pk)
    if request.GET.get("export") == "xlsx":
        return reports.workbook(report)
    later = Report.objects.filter(month=report.month, revision__gt=report.revision).only("month", "revision").last()
    return render(
        request,
        "analytics/reports/report.html",
        {"report": report, "later": later, **_report_context(report.content)},
    )


urlpatterns = [
    path("reports/", _report_list, name="report-list"),
    path("reports/draft/", _report_draft, name="report-draft"),
    path("reports/issue/", _report_issue, name="report-issue"),
    path("reports/<int:pk>/", _report_detail, name="report-detail"),
]
site.add_menu_entry("Reliability", "Monthly reports", "report-list", 6)
