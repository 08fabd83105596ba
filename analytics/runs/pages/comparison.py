"""Two runs, side by side."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import path

from analytics.common.charts import Chart
from analytics.models import Run
from analytics.runs.differences import figures_compared, settings_compared
from fleet.models import Role
from fleet.pages.listing import ticked_ids
from fleet.web.access import requires


def _chart_pairs(first: Run, second: Run) -> list[list[Chart]]:
    """Those that both have, or else each one's main chart."""
    ones, others = ({chart.title: chart for chart in run.analysis.charts(run.result)} for run in (first, second))
    pairs = [[ones[title], others[title]] for title in ones if title in others]
    if not pairs and ones and others:
        pairs = [[next(iter(ones.values())), next(iter(others.values()))]]
    for pair in pairs:
        for chart, run in zip(pair, (first, second), strict=True):
            chart.title = f"{chart.title}: run {run.pk}"
    return pairs


@requires(Role.VIEWER)
def _compare(request: HttpRequest) -> HttpResponse:
    ids = set(ticked_ids(request))
    finished = Run.objects.filter(status=Run.Status.FINISHED).select_related("part", "created_by").order_by("id")
    if len(ids) != 2 or len(both := list(finished.filter(pk__in=ids))) != 2:
        messages.warning(request, "Tick two finished runs to compare them.")
        return redirect("run-list")
    first, second = both
    warned = [(run.result or {}).get("warnings", []) for run in both]
    rows = {"What was asked": settings_compared(first, second), "What was found": figures_compared(first, second)}
    context = {
        "first": first,
        "second": second,
        "sides": [
            (run, [warning for warning in own if warning not in other])
            for run, own, other in zip(both, warned, warned[::-1], strict=True)
        ],
        "warnings": [warning for warning in warned[0] if warning in warned[1]],
        "differing": {title: [row for row in found if row.differs] for title, found in rows.items()},
        "same": [row for found in rows.values() for row in found if not row.differs],
        "pairs": _chart_pairs(first, second),
    }
    return render(request, "analytics/runs/comparison.html", context)


urlpatterns = [path("runs/compare/", _compare, name="run-compare")]
