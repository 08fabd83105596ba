"""Shops compared, modifications judged, and claims."""

from typing import Any

from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import path

from analytics.derived.polling import polled
from analytics.models.shops import ModificationResult, WarrantyClaim
from analytics.programme import refresh
from analytics.programme.figures import removals_address
from analytics.programme.forms import FiguresQuery
from analytics.shops import claims, comparison, modifications
from analytics.shops.filters import ClaimFilter, ModificationResultFilter
from fleet.common.wording import identifier, number, percent
from fleet.models import Component, Part, Role
from fleet.pages.forms import errors_on
from fleet.pages.listing import Column, list_page
from fleet.pages.search import typed
from fleet.records.names import (
    present_number,
)
from fleet.web import exports, site
from fleet.web.access import requires


@requires(Role.VIEWER)
def _shops(request: HttpRequest) -> HttpResponseBase:
    behind = comparison.DIGEST.catch_up()
    if reply := polled(request, behind):
        return reply
    asked = present_number(typed(request, "part"))
    part = Part.objects.filter(number=asked).first()
    rows = comparison.compare_shops(part) if part or not asked else []
    if (form := request.GET.get("export", "")) in exports.FORMATS:
        return exports.download("shops", form, *comparison.sheet(rows))
    headline = comparison.headline(rows) if part or not asked else f"There is no P/N {asked}."
    context = {"rows": rows, "headline": headline, "part": part, "asked": asked, "behind": behind}
    return render(request, "analytics/shops/shops.html", context)


@requires(Role.VIEWER)
def _modification_results(request: HttpRequest) -> HttpResponseBase:
    behind = modifications.DIGEST.catch_up()
    columns = [
        Column("Modification", "reference", link=""),
        Column("P/N", "part__number", link="part"),
        Column("First embodied", "first_on"),
        Column("Units", "units", numeric=True),
        Column("Of those flying", "spread", display=percent, numeric=True, sortable=False),
        Column("Result", "headline", prose=True),
    ]
    results = ModificationResult.objects.select_related("part").defer("detail").order_by("part__number", "reference")
    filters = ModificationResultFilter(request.GET, results)
    template = "analytics/shops/modifications.html"
    return polled(request, behind) or list_page(
        request, "Modification results", filters, columns, template=template, behind=behind
    )


@requires(Role.VIEWER)
def _modification_result(request: HttpRequest, pk: int) -> HttpResponse:
    behind = modifications.DIGEST.catch_up()
    result = get_object_or_404(ModificationResult, part=pk, reference=identifier(typed(request, "reference")))
    context = {"result": result, "spread": modifications.spread_in_words(result), "behind": behind}
    context["charts"] = modifications.modification_charts(result)
    return polled(request, behind) or render(request, "analytics/shops/modification.html", context)


@requires(Role.VIEWER)
def _warranty_claims(request: HttpRequest) -> HttpResponseBase:
    behind = claims.DIGEST.catch_up()
    columns = [
        Column("Removed on", "removed_on", link=""),
        Column("P/N", "part__number", link="part"),
        Column("S/N", "serial"),
        Column("Claim from", "supplier"),
        Column("Cover", "warranty__covers", link="warranty"),
        *(
            Column(term.capitalize(), term, display=number, numeric=True)
            for term in ("months", "hours", "cycles", "cost")
        ),
        Column("To check", "to_check", prose=True),
    ]
    found = WarrantyClaim.objects.select_related("part", "warranty").order_by("-removed_on", "-pk")
    return polled(request, behind) or list_page(
        request,
        "Warranty claims",
        ClaimFilter(request.GET, found),
        columns,
        export=lambda rows, form: exports.download("warranty claims", form, *claims.claim_sheet(rows)),
        template="analytics/shops/claims.html",
        behind=behind,
    )


@requires(Role.VIEWER)
def _guarantee_claims(request: HttpRequest) -> HttpResponseBase:
    standing = refresh.catch_up()
    question = FiguresQuery(request.GET.dict())
    context: dict[str, Any] = {"standing": standing, "question": question}
    if standing.stored and question.is_valid():
        with errors_on(question):
            period = question.period(standing.stored)
            rows = claims.shortfalls(period)
            if (form := request.GET.get("export", "")) in exports.FORMATS:
                return exports.download(f"guarantee claims {period}", form, *claims.shortfall_sheet(rows))
            context |= {"period": period, "rows": [row | {"listed": removals_address(row["records"])} for row in rows]}
    return render(request, "analytics/shops/guarantees.html", context)


@requires(Role.VIEWER)
def _part_workshop(request: HttpRequest, pk: int) -> HttpResponse:
    part = get_object_or_404(Part.with_voided, pk=pk)
    for digest in (comparison.DIGEST, modifications.DIGEST, claims.DIGEST):
        digest.refresh_stale([pk])
    rows = comparison.compare_shops(part)
    results = ModificationResult.objects.filter(part=part).defer("detail").order_by("reference")
    context = {"part": part, "rows": rows, "headline": comparison.headline(rows)}
    context["results"] = [(result, modifications.spread_in_words(result)) for result in results]
    context["claims"] = WarrantyClaim.objects.filter(part=part).count()
    return render(request, "analytics/shops/workshop_panel.html", context)


@requires(Role.VIEWER)
def _unit_modifications(request: HttpRequest, pk: int) -> HttpResponse:
    carried = get_object_or_404(Component.with_voided, pk=pk).modifications.order_by("embodied_on", "reference")
    return render(request, "analytics/shops/unit_modifications.html", {"carried": carried})


urlpatterns = [
    path("shops/", _shops, name="shops"),
    path("modification-results/", _modification_results, name="modification-result-list"),
    path("parts/<int:pk>/modification/", _modification_result, name="modification-result"),
    path("claims/", _warranty_claims, name="claim-list"),
    path("claims/guarantees/", _guarantee_claims, name="guarantee-claims"),
    path("parts/<int:pk>/workshop/", _part_workshop, name="part-workshop"),
    path("components/<int:pk>/modifications/", _unit_modifications, name="component-modifications"),
]
site.add_menu_entry("Reliability", "Shops and claims", "shops", 10)
site.add_tab("shops", "Shops", "shops", 0)
site.add_tab("shops", "Modification results", "modification-result-list", 115)
site.add_tab("shops", "Claims", "claim-list", 125)
site.add_panel("part", "part-workshop", 17)
site.add_panel("component", "component-modifications", 12)
