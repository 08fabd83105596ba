"""Any analysis on a table that is uploaded or pasted, or on parameters alone, with no fleet set up."""

from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import path

from analytics import runs
from analytics.common.description import Analysis, analyses
from analytics.common.packing import jsonable
from analytics.runs.pages.runs import analysis_or_404, earlier_parameters
from fleet.common.errors import InputError
from fleet.models import Role
from fleet.pages.forms import Form, errors_on
from fleet.pages.import_forms import GUESS, TableFile
from fleet.tabular import Spelling, Table, Undecided
from fleet.tabular.spelling import DECIMALS
from fleet.web import site
from fleet.web.access import requires, user_of


class TablesForm(Form):
    file = TableFile(required=False, label="CSV, TSV, xlsx or xls file")
    text = forms.CharField(required=False, strip=False, widget=forms.Textarea, label="Or paste it, with its header row")
    predict_file = TableFile(required=False, label="The units to predict (optional)")
    predict_text = forms.CharField(required=False, strip=False, widget=forms.Textarea, label="Or paste them")
    sheet = forms.CharField(required=False, max_length=100, help_text="If the workbook has several.")
    predict_sheet = forms.CharField(required=False, max_length=100, label="Sheet of the units to predict")
    decimal = forms.ChoiceField(choices=[GUESS, *DECIMALS.items()], required=False, label="Numbers")

    def __init__(self, analysis: Analysis, *args: Any) -> None:
        super().__init__(*args, prefix="table")
        self.analysis = analysis
        for name in ("text", "predict_text"):
            self.fields[name].widget.attrs |= {"rows": 6, "spellcheck": "false", "class": "font-monospace"}
        for name in list(self.fields):
            if not analysis.from_table or (name.startswith("predict") and not analysis.predicts):
                del self.fields[name]

    def table(self, prefix: str = "") -> Table | None:
        asked = self.cleaned_data
        file = asked.get(f"{prefix}file")
        text = asked.get(f"{prefix}text", "")
        if file and text.strip():
            raise forms.ValidationError({f"{prefix}text": "Give a file or paste a table, not both."})
        if not file and not text.strip():
            return None
        content = file.read() if file else text.encode()
        return runs.table_for(self.analysis, content, asked[f"{prefix}sheet"], Spelling(decimal=asked["decimal"]))

    def source(self) -> str:
        file = self.cleaned_data.get("file")
        return file.name if file else "a pasted table"

    def sources(self) -> list[forms.BoundField]:
        return [field for field in self if field.name.endswith(("file", "text"))]

    def answers(self) -> list[forms.BoundField]:
        return [field for field in self if field.name.endswith(("sheet", "decimal"))]


def _runs_without_records(analysis: Analysis) -> bool:
    return bool(analysis.from_table or analysis.stands_alone)


@requires(Role.RELIABILITY)
def _choose(request: HttpRequest) -> HttpResponse:
    return render(
        request,
        "analytics/runs/workbench_choose.html",
        {"analyses": list(filter(_runs_without_records, analyses().values()))},
    )


@requires(Role.RELIABILITY)
def _workbench(request: HttpRequest, method: str) -> HttpResponse:
    analysis = analysis_or_404(method)
    posted = request.method == "POST"
    if not _runs_without_records(analysis):
        return redirect("workbench")
    form = analysis.parameters(request.POST if posted else None, initial=earlier_parameters(request))
    tables = TablesForm(analysis, *((request.POST, request.FILES) if posted else ()))
    undecided = False
    if all([form.is_valid(), tables.is_valid()]):
        with errors_on(tables):
            try:
                table = tables.table()
                predict = tables.table("predict_")
                if table is None and (predict is not None or not analysis.stands_alone):
                    raise InputError("Choose a file or paste a table.")
                source = "" if table is None else tables.source()
                given = jsonable(form.cleaned_data)
                return redirect(runs.start_on_table(analysis, given, user_of(request), table, predict, source))
            except Undecided:
                undecided = True
                raise
    context = {"analysis": analysis, "form": form, "tables": tables, "undecided": undecided}
    return render(request, "analytics/runs/workbench_form.html", context | {"file_lost": bool(request.FILES)})


urlpatterns = [
    path("workbench/", _choose, name="workbench"),
    path("workbench/<slug:method>/", _workbench, name="workbench-run"),
]
site.add_menu_entry("Reliability", "Workbench", "workbench", 70, Role.RELIABILITY)
