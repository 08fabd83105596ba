"""The health check, and what a request is told when the server cannot answer it."""

import sys
from datetime import datetime
from http import HTTPStatus

from django.db import DatabaseError, InterfaceError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string
from django.utils import timezone
from django.views import defaults

from fleet.storage import jobs
from fleet.storage.outages import DISK_FULL, out_of_room, outage_of
from fleet.web.access import public
from onwing.demo import filling

OWN_FAULT = "OnWing hit a fault of its own. The server log has the detail."
# Kept in memory, since there may be no room to store it.
_request_found_disk_full_at: datetime | None = None


def _disk_is_full() -> bool:
    if out_of_room():
        return True
    if _request_found_disk_full_at and timezone.now() - _request_found_disk_full_at < jobs.RETRY_AFTER:
        return True
    return jobs.just_ran_out_of_room()


def _health() -> dict[str, str]:
    try:
        if _disk_is_full():
            return {"database": "full", "work": "unknown"}
        # The demo's workers start once its fleet is whole.
        stalled = jobs.stalled() and not filling.under_way()
    except (DatabaseError, InterfaceError):
        return {"database": "unreachable", "work": "unknown"}
    return {"database": "ok", "work": "stalled" if stalled else "ok"}


@public
def healthz(request: HttpRequest) -> JsonResponse:
    health = _health()
    well = set(health.values()) == {"ok"}
    return JsonResponse(health, status=HTTPStatus.OK if well else HTTPStatus.SERVICE_UNAVAILABLE)


def server_error(request: HttpRequest) -> HttpResponse:
    """Django calls this while it handles the exception, be that from a view or from middleware."""
    global _request_found_disk_full_at
    outage = outage_of(sys.exception())
    if outage is DISK_FULL:
        _request_found_disk_full_at = timezone.now()
    if outage:
        return unavailable(request, outage.message, outage.status)
    if request.path.startswith("/api/"):
        return JsonResponse({"detail": OWN_FAULT}, status=HTTPStatus.INTERNAL_SERVER_ERROR)
    return defaults.server_error(request)


def unavailable(request: HttpRequest, message: str, status: HTTPStatus) -> HttpResponse:
    headers = {"Retry-After": "30"}
    if request.path.startswith("/api/"):
        return JsonResponse({"detail": message}, status=status, headers=headers)
    # Rendered without the request, whose user and messages would need the database.
    page = render_to_string("onwing/unavailable.html", {"message": message})
    return HttpResponse(page, status=status, headers=headers)
