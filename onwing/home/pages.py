"""What is open on an aircraft, at the top of its page."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import path

from fleet.models import Aircraft, Role
from fleet.web import site
from fleet.web.access import requires
from onwing.home.work import OpenWork

SOON_DAYS = 7


@requires(Role.VIEWER)
def _open_on_aircraft(request: HttpRequest, pk: int) -> HttpResponse:
    work = OpenWork(SOON_DAYS, get_object_or_404(Aircraft.with_voided, pk=pk))
    context = {"work": work, "tiles": work.tiles(), "defects": [*work.deferrals(), *work.unanswered_defects()]}
    return render(request, "onwing/home/aircraft.html", context)


urlpatterns = [path("aircraft/<int:pk>/open/", _open_on_aircraft, name="aircraft-open")]
site.add_panel("aircraft", "aircraft-open", -1, tab="lead")
