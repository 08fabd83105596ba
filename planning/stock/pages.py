"""Stock plans: asking for one, and reading it."""

from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path
from django.views.decorators.http import require_POST

from fleet.models import Role
from fleet.pages.listing import PAGE_ROWS
from fleet.pages.progress import progress_or_reload
from fleet.pages.search import typed
from fleet.web import exports, site
from fleet.web.access import requires, user_of
from planning.models.stock import StockPlan
from planning.stock import results
from planning.stock.charts import stock_charts
from planning.stock.parameters import StockRequest
from planning.stock.service import start_plan

# The workbook has the rest.
SHORTLIST = 15


def _plans_page(request: HttpRequest, form: StockRequest) -> HttpResponse:
    plans = StockPlan.objects.select_related("created_by").defer("result").order_by("-id")
    page = Paginator(plans, PAGE_ROWS).get_page(request.GET.get("page"))
    return render(request, "planning/stock/plans.html", {"form": form, "page": page})


@requires(Role.VIEWER)
def _plans(request: HttpRequest) -> HttpResponse:
    return _plans_page(request, StockRequest())


@requires(Role.PLANNER)
@require_POST
def _start(request: HttpRequest) -> HttpResponse:
    form = StockRequest(request.POST)
    return redirect(start_plan(form, user_of(request))) if form.is_valid() else _plans_page(request, form)


@requires(Role.VIEWER)
def _plan(request: HttpRequest, pk: int) -> HttpResponseBase:
    plan = get_object_or_404(StockPlan.objects.select_related("created_by"), pk=pk)
    if getattr(request, "htmx", False):
        return progress_or_reload(request, plan)
    context = {"plan": plan, "result": plan.result}
    if result := plan.result:
        if typed(request, "export") == "xlsx":
            return exports.workbook(f"stock-plan-{plan.pk}", results.stock_sheets(result))
        surplus = [part for part in result["parts"] if part["surplus"]]
        context |= {
            "charts": stock_charts(result),
            "saving": results.saving(result),
            "short": results.likely_to_run_out(result["parts"]),
            "surplus": sorted(surplus, key=lambda part: -part["surplus"] * (part["price"] or 0)),
            "shortlist": f":{SHORTLIST}",
            "page": Paginator(result["parts"], PAGE_ROWS).get_page(request.GET.get("page")),
        }
    return render(request, "planning/stock/plan.html", context)


urlpatterns = [
    path("stock/", _plans, name="stock"),
    path("stock/start/", _start, name="stock-start"),
    path("stock/<int:pk>/", _plan, name="stock-detail"),
]
site.add_tab("forecast", "Stock", "stock", 10)
