"""The Defer and Close buttons of a defect."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import path
from django.views.decorators.http import require_POST

from fleet.common.wording import counted
from fleet.models import Defect, Role
from fleet.records.deferrals import open_deferrals
from fleet.records.rules import day
from fleet.verbs.deferrals import close_defect, defer_defect
from fleet.web.access import actor_of, requires


@contextmanager
def _refusal_shown(request: HttpRequest) -> Iterator[None]:
    try:
        yield
    except ValidationError as error:
        messages.error(request, f"Not saved. {' '.join(error.messages)}")


@requires(Role.MAINTENANCE)
@require_POST
def _defer(request: HttpRequest, pk: int) -> HttpResponse:
    defect = get_object_or_404(Defect.with_voided, pk=pk)
    with _refusal_shown(request):
        defer_defect(defect, request.POST.get("mel_category", ""), actor_of(request))
        messages.success(request, "Deferred.")
    return redirect(defect)


@requires(Role.MAINTENANCE)
@require_POST
def _close(request: HttpRequest, pk: int) -> HttpResponse:
    defect = get_object_or_404(Defect.with_voided, pk=pk)
    with _refusal_shown(request):
        closed = close_defect(defect, actor_of(request), request.POST.get("action", "").replace("\0", ""))
        assert closed.closed_on
        left = open_deferrals().filter(aircraft=closed.aircraft_id).count()
        others = f" {closed.aircraft} still has {counted(left, 'open deferral')}." if left else ""
        messages.success(request, f"Closed on {day(closed.closed_on)}.{others}")
    return redirect(defect)


urlpatterns = [
    path("defects/<int:pk>/defer/", _defer, name="defect-defer"),
    path("defects/<int:pk>/close/", _close, name="defect-close"),
]
