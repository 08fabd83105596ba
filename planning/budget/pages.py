"""Budgets, and the scenarios beside them."""

from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path
from django.views.decorators.http import require_POST
from django_htmx.http import HttpResponseClientRefresh

from fleet.common.errors import InputError
from fleet.models import Aircraft, Role
from fleet.pages.forms import Form, errors_on
from fleet.pages.progress import progress_or_reload
from fleet.pages.search import typed
from fleet.web import exports, site
from fleet.web.access import actor_of, requires, user_of
from fleet.web.versions import CHANGED, is_outdated, unchanged, version_of
from planning.budget import scenarios
from planning.budget.charts import budget_chart
from planning.budget.lines import KINDS
from planning.budget.results import TABLES, budget_sheets
from planning.budget.service import finished_budgets, start_budget
from planning.budget.supposing import open_advice
from planning.models.budgets import Budget, Scenario
from planning.work.service import MOST_MONTHS, PeriodRequest

# The workbook has the rest.
ROWS_SHOWN = 15
BUDGETS_SHOWN = 12


class ScenarioForm(Form):
    def __init__(self, data: Any, scenario: Scenario | None) -> None:
        super().__init__(data, about=scenario, initial=vars(scenario) if scenario else {})
        for name in scenarios.SCENARIO_FIELDS[:-1]:
            field: Any = Scenario._meta.get_field(name)
            self.fields[name] = field.formfield()
        types = sorted(set(Aircraft.objects.exclude(aircraft_type="").values_list("aircraft_type", flat=True)))
        choices = [("", "Every type"), *zip(types, types, strict=True)]
        self.fields["aircraft_type"] = forms.ChoiceField(label="Of the type", choices=choices, required=False)
        self.fields["recommendations"] = forms.TypedMultipleChoiceField(
            label="Take these open recommendations as approved",
            choices=[(one.pk, str(one)) for one in open_advice()],
            coerce=int,
            required=False,
            widget=forms.CheckboxSelectMultiple,
        )
        self.dress()


def _tables(result: dict[str, Any]) -> list[dict[str, Any]]:
    kinds = [kind for kind in KINDS if result["kinds"][kind]]
    return [
        {
            "heading": heading,
            "kinds": [KINDS[kind] for kind in kinds],
            "count": len(result[table]),
            "rows": [
                row | {"name": row[key], "by_kind": [row[kind] for kind in kinds]}
                for row in result[table][: MOST_MONTHS if table == "months" else ROWS_SHOWN]
            ],
        }
        for table, (key, heading) in TABLES.items()
        if result[table]
    ]


def _page(request: HttpRequest, budget: Budget | None, form: PeriodRequest | None = None) -> HttpResponseBase:
    later = Budget.objects.filter(pk__gt=budget.pk if budget else 0, scenario=budget.scenario if budget else None)
    context: dict[str, Any] = {
        "budget": budget,
        "newer": later.exclude(status=Budget.Status.FINISHED).defer("result").last(),
        "kept": finished_budgets().select_related("created_by").defer("result")[:BUDGETS_SHOWN],
        "form": form or PeriodRequest(initial={"months": budget.months} if budget else {}),
    }
    if budget and (result := budget.result):
        if typed(request, "export") == "xlsx":
            return exports.workbook(f"budget-{budget.pk}", budget_sheets(result))
        before = result["last_year_kinds"] or {}
        context |= {
            "result": result,
            "charts": [budget_chart(result)] if result["total"] else [],
            "kinds": [(label, result["kinds"][kind], before.get(kind)) for kind, label in KINDS.items()],
            "tables": _tables(result),
            "shown": f":{ROWS_SHOWN}",
        }
    return render(request, "planning/budget/budget.html", context)


@requires(Role.VIEWER)
def _latest(request: HttpRequest) -> HttpResponseBase:
    return _page(request, finished_budgets().first())


@requires(Role.VIEWER)
def _budget(request: HttpRequest, pk: int) -> HttpResponseBase:
    if getattr(request, "htmx", False):
        # It goes if its scenario is edited meanwhile.
        job = Budget.objects.filter(pk=pk).first()
        return progress_or_reload(request, job) if job else HttpResponseClientRefresh()
    return _page(request, get_object_or_404(Budget, pk=pk))


@requires(Role.PLANNER)
@require_POST
def _start(request: HttpRequest) -> HttpResponseBase:
    form = PeriodRequest(request.POST)
    return (
        redirect(start_budget(form, user_of(request)))
        if form.is_valid()
        else _page(request, finished_budgets().first(), form)
    )


def _comparison_page(request: HttpRequest, form: PeriodRequest | None = None) -> HttpResponse:
    columns = scenarios.comparison()
    stored = Scenario.objects.select_related("adopted_by").order_by("-adopted_at").in_bulk()
    for column in columns:
        column["scenario"] = own = stored.get(column["scenario_id"])
        column["version"] = own and version_of(own)
    context = {
        "columns": columns,
        "kinds": [(label, [(one["kinds"] or {}).get(kind) for one in columns]) for kind, label in KINDS.items()],
        "job": Budget.objects.filter(pk__in=[one["active_id"] for one in columns]).first(),
        "adopted": [one for one in stored.values() if one.adopted_at],
        "form": form or PeriodRequest(initial={"months": columns[0]["months"]} if columns[0]["months"] else {}),
    }
    return render(request, "planning/budget/scenarios.html", context)


@requires(Role.VIEWER)
def _scenarios(request: HttpRequest) -> HttpResponse:
    return _comparison_page(request)


@requires(Role.PLANNER)
@require_POST
def _compare(request: HttpRequest) -> HttpResponse:
    if not (form := PeriodRequest(request.POST)).is_valid():
        return _comparison_page(request, form)
    scenarios.start_comparison(form, user_of(request))
    return redirect("scenarios")


@requires(Role.PLANNER)
def _edit(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    scenario = get_object_or_404(Scenario, pk=pk) if pk is not None else None
    form = ScenarioForm(request.POST or None, scenario)
    if form.is_valid():
        with errors_on(form):
            if scenario:
                with unchanged(request, scenario):
                    scenarios.save_scenario(scenario, form.cleaned_data, actor_of(request))
            else:
                scenarios.save_scenario(None, form.cleaned_data, actor_of(request))
            latest = finished_budgets().first()
            scenarios.start_comparison(PeriodRequest({"months": latest and latest.months}), user_of(request))
            return redirect("scenarios")
    return render(request, "planning/budget/scenario.html", {"form": form, "scenario": scenario})


@requires(Role.PLANNER)
@require_POST
def _decide(request: HttpRequest, pk: int, *, adopts: bool) -> HttpResponse:
    scenario = get_object_or_404(Scenario, pk=pk)
    try:
        if is_outdated(request, scenario):
            raise ValidationError(CHANGED)
        if adopts:
            messages.success(
                request, scenarios.adoption_in_words(scenario, scenarios.adopt(scenario, actor_of(request)))
            )
        else:
            scenarios.delete_scenario(scenario, actor_of(request))
    except (ValidationError, InputError) as error:
        messages.error(request, " ".join(getattr(error, "messages", [str(error)])))
    return redirect("scenarios")


urlpatterns = [
    path("budget/", _latest, name="budget"),
    path("budget/start/", _start, name="budget-start"),
    path("budget/<int:pk>/", _budget, name="budget-detail"),
    path("budget/scenarios/", _scenarios, name="scenarios"),
    path("budget/scenarios/compare/", _compare, name="scenario-compare"),
    path("budget/scenarios/add/", _edit, name="scenario-add"),
    path("budget/scenarios/<int:pk>/", _edit, name="scenario-edit"),
    path("budget/scenarios/<int:pk>/adopt/", _decide, {"adopts": True}, "scenario-adopt"),
    path("budget/scenarios/<int:pk>/delete/", _decide, {"adopts": False}, "scenario-delete"),
]
site.add_tab("forecast", "Budget", "budget", 20)
site.add_tab("forecast", "Scenarios", "scenarios", 30)
