from django.db import DatabaseError
from django.http import HttpRequest, JsonResponse

from fleet.storage import jobs
from fleet.web.access import public


@public
def healthz(request: HttpRequest) -> JsonResponse:
    try:
        stalled = jobs.stalled()
    except DatabaseError:
        return JsonResponse({"database": "unreachable", "work": "unknown"}, status=503)
    return JsonResponse({"database": "ok", "work": "stalled" if stalled else "ok"}, status=503 if stalled else 200)
