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
_seen_out_of_room_at: datetime | None = None


def _is_recent(moment: datetime | None) -> bool:
    return bool(moment and timezone.now() - moment < jobs.RETRY_AFTER)


def _disk_is_full() -> bool:
    global _seen_out_of_room_at
    if out_of_room():
        _seen_out_of_room_at = timezone.now()
        return True
    # Recent failures count only where the disk cannot be seen. If it was seen full, and now is not, they are over.
    if _is_recent(_seen_out_of_room_at):
        return False
    return _is_recent(_request_found_disk_full_at) or jobs.just_ran_out_of_room()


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
    global _request_found_disk_full_at, _seen_out_of_room_at
    outage = outage_of(sys.exception())
    if outage is DISK_FULL:
        _request_found_disk_full_at = timezone.now()
        _seen_out_of_room_at = timezone.now() if out_of_room() else None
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
