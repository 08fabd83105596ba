"""Any list in a run's result, as a download."""

from django.http import Http404, HttpRequest, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import path

from analytics.models import Run
from fleet.models import Role
from fleet.web import exports
from fleet.web.access import requires


def _result_table(run: Run, name: str, form: str) -> HttpResponseBase:
    rows = (run.result or {}).get(name)
    if form not in exports.FORMATS or not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
        raise Http404("This run's result has no such list.")
    headers = list(dict.fromkeys(key for row in rows for key, cell in row.items() if not isinstance(cell, list | dict)))
    return exports.download(f"run-{run.pk}-{name}", form, headers, ([row.get(key) for key in headers] for row in rows))


@requires(Role.VIEWER)
def _download(request: HttpRequest, pk: int, name: str) -> HttpResponseBase:
    return _result_table(get_object_or_404(Run, pk=pk), name, request.GET.get("export", "csv"))


urlpatterns = [path("runs/<int:pk>/lists/<slug:name>/", _download, name="run-result-list")]
