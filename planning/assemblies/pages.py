from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import path

from fleet.models import Aircraft, Component, Installation, Role
from fleet.pages.forms import Form
from fleet.web import exports, site
from fleet.web.access import requires
from planning.assemblies.sheets import spreadsheet, status_sheet


class SheetQuery(Form):
    day = forms.DateField(label="As it was on", required=False)


@requires(Role.VIEWER)
def _sheet(request: HttpRequest, model: type[Aircraft | Component], pk: int) -> HttpResponseBase:
    holder: Any = get_object_or_404(model.objects.all(), pk=pk)
    form = SheetQuery(request.GET)
    sheet = status_sheet(holder, form.cleaned_data["day"] if form.is_valid() else None)
    if request.GET.get("export") in exports.FORMATS:
        return spreadsheet(sheet, request.GET["export"])
    context = {"title": f"Status sheet of {holder}", "holder": holder, "sheet": sheet, "form": form}
    return render(request, "planning/assemblies/sheet.html", context)


@requires(Role.VIEWER)
def _build_panel(request: HttpRequest, pk: int) -> HttpResponse:
    unit = get_object_or_404(Component.with_voided, pk=pk)
    sheet = status_sheet(unit) if Installation.objects.filter(parent=unit).exists() else None
    return render(request, "planning/assemblies/build.html", {"holder": unit, "sheet": sheet})


@requires(Role.VIEWER)
def _link_panel(request: HttpRequest, pk: int) -> HttpResponse:
    return render(request, "planning/assemblies/link.html", {"pk": pk})


urlpatterns = [
    path("aircraft/<int:pk>/status-sheet/", _sheet, {"model": Aircraft}, "aircraft-status-sheet"),
    path("components/<int:pk>/status-sheet/", _sheet, {"model": Component}, "component-status-sheet"),
    path("components/<int:pk>/build/", _build_panel, name="component-build"),
    path("aircraft/<int:pk>/status-sheet/link/", _link_panel, name="aircraft-sheet-link"),
]
site.add_panel("component", "component-build", 4)
site.add_panel("aircraft", "aircraft-sheet-link", 31, tab="due")
