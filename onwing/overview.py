from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from fleet.access import requires
from fleet.models import Part, Removal, Role
from planning.models import Recommendation


@requires(Role.VIEWER)
def overview(request: HttpRequest) -> HttpResponse:
    waiting = Recommendation.objects.filter(status=Recommendation.Status.OPEN).select_related("part")
    removals = Removal.objects.select_related("installation__component__part", "installation__aircraft")
    context = {"waiting": waiting[:8], "removals": removals.order_by("-id")[:8], "empty": not Part.objects.exists()}
    return render(request, "overview.html", context)
