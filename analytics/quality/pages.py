from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import render
from django.urls import path

from analytics.common.polling import polled
from analytics.quality import checks
from fleet.common.wording import identifier
from fleet.models import Role
from fleet.pages.listing import PAGE_ROWS
from fleet.pages.search import typed
from fleet.web import exports, site
from fleet.web.access import requires


@requires(Role.VIEWER)
def quality_page(request: HttpRequest) -> HttpResponseBase:
    number = identifier(typed(request, "part"))
    job = checks.catch_up()
    if reply := polled(request, job):
        return reply
    counts = checks.counts(number)
    check = max(counts, key=lambda check: (check.name == typed(request, "check"), counts[check] > 0))
    flaws = checks.flaws(number).filter(check_name=check.name).select_related("part").order_by("pk")
    if (form := typed(request, "export")) in exports.FORMATS:
        rows = flaws.values_list("record_type", "record_id", "record", "problem", "part__number")
        return exports.download(f"quality-{check.name}", form, ["kind", "id", "record", "problem", "part"], rows)
    page = Paginator(flaws, PAGE_ROWS).get_page(request.GET.get("page"))
    return render(
        request,
        "analytics/quality/list.html",
        {"counts": counts.items(), "check": check, "part": number, "page": page, "behind": job},
    )


urlpatterns = [path("quality/", quality_page, name="quality")]
site.add_menu_entry("Records", "Data quality", "quality", 60)
