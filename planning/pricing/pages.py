"""The one form of costs, for the fleet, a chapter or chosen parts, and the cell that edits a cost in place."""

from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.db.models import Model
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path
from django.views.decorators.http import require_POST

from analytics.history.costs import costs_of, defaults_for
from analytics.models.costs import COST_FIELDS, DefaultCosts
from fleet.common.wording import counted
from fleet.models import Part, Role
from fleet.pages.forms import Form, errors_on
from fleet.pages.listing import PAGE_ROWS, ticked_ids
from fleet.pages.numbers import without_separators
from fleet.pages.search import typed
from fleet.web import site
from fleet.web.access import actor_of, requires
from fleet.web.versions import unchanged
from planning.models.verdicts import Verdict
from planning.pricing.verbs import set_costs, set_default_costs
from planning.verdicts.cost_cells import as_typed, cost_cell

# These two are always enough for advice.
MAIN = {
    "replacement_cost": ("Cost of a planned replacement", "The shop visit or the new unit, and the labour."),
    "failure_extra_cost": (
        "Extra cost of a failure",
        "What an unscheduled removal costs on top of that. Count delays in it, unless you price them by the hour.",
    ),
}


class CostsForm(Form):
    def __init__(
        self, data: Any, stored: dict[str, Any], inherited: dict[str, float], about: Model | None = None
    ) -> None:
        super().__init__(data, initial={name: as_typed(value) for name, value in stored.items()}, about=about)
        self.inherited = inherited
        for name in COST_FIELDS:
            column: Any = DefaultCosts._meta.get_field(name)
            field: Any = column.formfield()
            self.fields[name] = field
            field.label, field.help_text = MAIN.get(name, (field.label, field.help_text))
            if name in inherited:
                field.widget.attrs["placeholder"] = f"{as_typed(inherited[name])}, by default"
        self.fields["delay_probability"].help_text = "From 0 to 1."
        self.fields["mean_delay_minutes"].help_text = ""
        self.dress()

    def require_both_costs(self) -> None:
        """So that nobody leaves the form to find that there is still no advice."""
        known = self.inherited | {name: value for name, value in self.cleaned_data.items() if value is not None}
        faults = {}
        if not known.get("replacement_cost"):
            faults["replacement_cost"] = "Advice needs this cost, and it must be above zero."
        if not known.keys() & {"failure_extra_cost", "delay_cost_per_hour"}:
            faults["failure_extra_cost"] = "Advice needs this cost, or else the cost of an hour's delay."
        if faults:
            raise ValidationError(faults)


def _posted(request: HttpRequest) -> Any:
    return request.POST if request.method == "POST" else None


@requires(Role.RELIABILITY)
def _default_costs(request: HttpRequest) -> HttpResponse:
    def current() -> DefaultCosts:
        return DefaultCosts.in_force().get(chapter) or DefaultCosts()

    chapter = typed(request, "chapter")
    in_force = DefaultCosts.in_force()
    own = in_force.get(chapter)
    wider = {name: costs for name, costs in in_force.items() if name != chapter}
    form = CostsForm(_posted(request), own.figures if own else {}, defaults_for(chapter, wider), current())
    if "remove" in request.POST:
        with errors_on(form):
            with unchanged(request, current):
                set_default_costs(chapter[:12], {}, actor_of(request))
            return redirect("default-costs")
    elif form.is_valid():
        with errors_on(form):
            form.require_both_costs()
            with unchanged(request, current):
                set_default_costs(chapter, form.cleaned_data, actor_of(request))
            messages.success(request, "The default costs are saved.")
            return redirect("recommendation-list")
    chapters = Part.objects.exclude(ata_chapter="").order_by("ata_chapter").values_list("ata_chapter", flat=True)
    context = {"form": form, "chapter": chapter, "own": own, "in_force": in_force, "chapters": chapters.distinct()}
    return render(request, "planning/pricing/defaults.html", context)


@requires(Role.RELIABILITY)
def _costs_of_one(request: HttpRequest, pk: int) -> HttpResponse:
    part = get_object_or_404(Part, pk=pk)
    stored = {name: getattr(part, name) for name in COST_FIELDS}
    form = CostsForm(_posted(request), stored, defaults_for(part.ata_chapter, DefaultCosts.in_force()), part)
    if form.is_valid():
        with errors_on(form), unchanged(request, part):
            form.require_both_costs()
            set_costs([part], form.cleaned_data, actor_of(request))
            part.refresh_from_db()
            if missing := costs_of(part).missing:
                raise ValidationError(f"Advice also needs {' and '.join(missing)}.")
            return redirect(part)
    return render(request, "planning/pricing/parts.html", {"form": form, "parts": [part]})


@requires(Role.RELIABILITY)
def _costs_of_ticked(request: HttpRequest) -> HttpResponse:
    parts = list(Part.objects.filter(pk__in=ticked_ids(request)[: 10 * PAGE_ROWS]).order_by("number"))
    if len(parts) < 2:
        return redirect("part-costs", parts[0].pk) if parts else redirect("part-list")
    form = CostsForm(_posted(request), {}, {})
    if form.is_valid():
        with errors_on(form):
            given = {name: value for name, value in form.cleaned_data.items() if value is not None}
            set_costs(parts, given, actor_of(request))
            messages.success(request, f"The costs of {counted(len(parts), 'part')} are saved.")
            return redirect("part-list")
    return render(request, "planning/pricing/parts.html", {"form": form, "parts": parts})


@requires(Role.RELIABILITY)
@require_POST
def _cost_in_place(request: HttpRequest, pk: int) -> HttpResponse:
    part = get_object_or_404(Part, pk=pk)
    if not (name := next((name for name in COST_FIELDS if name in request.POST), None)):
        raise Http404
    default = defaults_for(part.ata_chapter, DefaultCosts.in_force()).get(name)
    try:
        value = forms.FloatField(required=False, localize=False).clean(without_separators(request.POST[name]))
        set_costs([part], {name: value}, actor_of(request))
    except ValidationError as error:
        return HttpResponse(cost_cell(pk, part.number, name, request.POST[name], default, " ".join(error.messages)))
    return HttpResponse(cost_cell(pk, part.number, name, value, default), headers={"HX-Trigger": "analysisStarted"})


class FailureShareForm(Form):
    per_cent = forms.FloatField(
        required=False,
        min_value=0,
        max_value=100,
        label="Of every 100 unscheduled removals, how many were true failures?",
        help_text="Count those that cost more than a planned change, as by a delay or by damage. A unit that was worn"
        " to its limit and changed in time does not count. Leave it blank if nobody knows.",
    )


@requires(Role.RELIABILITY)
def _failure_share(request: HttpRequest, pk: int) -> HttpResponse:
    part = get_object_or_404(Part, pk=pk)
    stored = None if part.failure_share is None else as_typed(round(100 * part.failure_share, 6))
    form = FailureShareForm(_posted(request), initial={"per_cent": stored}, about=part)
    if form.is_valid():
        with errors_on(form), unchanged(request, part):
            per_cent = form.cleaned_data["per_cent"]
            answer = {"failure_share": None if per_cent is None else per_cent / 100}
            set_costs([part], answer, actor_of(request), "Share of true failures given")
            return redirect(part)
    context = {"form": form, "part": part, "verdict": Verdict.objects.filter(part=part).first()}
    return render(request, "planning/pricing/failure_share.html", context)


urlpatterns = [
    path("parts/<int:pk>/failure-share/", _failure_share, name="part-failure-share"),
    path("costs/", _default_costs, name="default-costs"),
    path("parts/costs/", _costs_of_ticked, name="ticked-costs"),
    path("parts/<int:pk>/costs/", _costs_of_one, name="part-costs"),
    path("parts/<int:pk>/cost/", _cost_in_place, name="part-cost"),
]
site.add_tab("part-list", "Default costs", "default-costs", 200, Role.RELIABILITY)
