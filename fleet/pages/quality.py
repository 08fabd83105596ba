from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import render
from django.urls import path

from fleet import exports, site
from fleet.access import requires
from fleet.models import Role
from fleet.pages.listing import PAGE_ROWS
from fleet.pages.search import typed
from fleet.quality import CHECKS
from fleet.wording import identifier


@requires(Role.VIEWER)
def quality(request: HttpRequest) -> HttpResponseBase:
    number = identifier(typed(request, "part"))
    counts = {check: check.count(number) for check in CHECKS}
    asked = [check for check in CHECKS if check.name == typed(request, "check")]
    check = (asked or [check for check in CHECKS if counts[check]] or CHECKS)[0]
    if (form := typed(request, "export")) in exports.FORMATS:
        items = map(check.item, check.records(number).iterator(2000))
        rows = ([item.record.pk, str(item.record), item.problem, str(item.part or "")] for item in items)
        return exports.download(f"quality-{check.name}", form, ["id", "record", "problem", "part"], rows)
    paginator = Paginator(check.records(number), PAGE_ROWS)
    paginator.count = counts[check]
    page = paginator.get_page(request.GET.get("page"))
    context = {"counts": counts.items(), "check": check, "part": number, "page": page, "items": check.items(page)}
    return render(request, "quality.html", context)


urlpatterns = [path("quality/", quality, name="quality")]
site.add_menu_entry("Records", "Data quality", "quality", 60)
