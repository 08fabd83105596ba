"""Any analysis on a table that is uploaded or pasted, or on parameters alone, with no fleet set up."""

import zlib
from datetime import timedelta
from typing import Any, NamedTuple

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import path
from django.utils import timezone

from analytics import runs
from analytics.common.columns import ColumnAnswers, mapped_tables
from analytics.common.description import Analysis, analyses
from analytics.common.packing import jsonable
from analytics.models import Run
from analytics.runs.pages.runs import analysis_or_404, earlier_parameters
from analytics.runs.pages.workbench_columns import ColumnsForm
from fleet.common.errors import InputError
from fleet.models import HeldFile, Role, User
from fleet.pages.forms import Form, errors_on
from fleet.pages.import_forms import GUESS, TableFile
from fleet.tabular import Spelling, Table, Undecided
from fleet.tabular.spelling import DECIMALS
from fleet.web import site
from fleet.web.access import requires, user_of

HELD_FOR = timedelta(days=1)


class GivenTable(NamedTuple):
    name: str
    content: bytes
    # Whether it came with this request, and was not kept from the last.
    fresh: bool


class TablesForm(Form):
    file = TableFile(required=False, label="CSV, TSV, xlsx or xls file")
    text = forms.CharField(required=False, strip=False, widget=forms.Textarea, label="Or paste it, with its header row")
    predict_file = TableFile(required=False, label="The units to predict (optional)")
    predict_text = forms.CharField(required=False, strip=False, widget=forms.Textarea, label="Or paste them")
    sheet = forms.CharField(required=False, max_length=100, help_text="If the workbook has several.")
    predict_sheet = forms.CharField(required=False, max_length=100, label="Sheet of the units to predict")
    decimal = forms.ChoiceField(choices=[GUESS, *DECIMALS.items()], required=False, label="Numbers")
    held = forms.IntegerField(required=False, min_value=1, max_value=2**62, widget=forms.HiddenInput)
    predict_held = forms.IntegerField(required=False, min_value=1, max_value=2**62, widget=forms.HiddenInput)

    def __init__(self, analysis: Analysis, user: User, *args: Any) -> None:
        super().__init__(*args, prefix="table")
        self.analysis = analysis
        self.user = user
        self.given: dict[str, GivenTable] = {}
        # By the name of each hidden field, the file that it is to bring back.
        self.kept: dict[str, int] = {}
        for name in ("text", "predict_text"):
            self.fields[name].widget.attrs |= {"rows": 6, "spellcheck": "false", "class": "font-monospace"}
        for name in list(self.fields):
            if not analysis.from_table or (name.startswith("predict") and not analysis.predicts):
                del self.fields[name]

    def clean(self) -> None:
        for prefix in ("", "predict_"):
            file = self.cleaned_data.get(f"{prefix}file")
            text = self.cleaned_data.get(f"{prefix}text", "")
            if file and text.strip():
                self.add_error(f"{prefix}text", "Give a file or paste a table, not both.")
            elif file:
                self.given[prefix] = GivenTable(file.name, file.read(), True)
            elif text.strip():
                self.given[prefix] = GivenTable("a pasted table", text.encode(), True)
            elif number := self.cleaned_data.get(f"{prefix}held"):
                if (held := HeldFile.objects.filter(pk=number, owner=self.user).first()) is None:
                    raise forms.ValidationError("The file is no longer kept. Choose it again.")
                self.given[prefix] = GivenTable(held.name, zlib.decompress(held.content), False)

    def table(self, prefix: str = "") -> Table | None:
        if prefix not in self.given:
            return None
        spelling = Spelling(decimal=self.cleaned_data["decimal"])
        return runs.table_for(self.analysis, self.given[prefix].content, self.cleaned_data[f"{prefix}sheet"], spelling)

    def hold(self) -> None:
        """A browser does not keep a chosen file, so the server does."""
        HeldFile.objects.filter(created_at__lt=timezone.now() - HELD_FOR).delete()
        for prefix, (name, content, fresh) in self.given.items():
            number = self.cleaned_data.get(f"{prefix}held")
            if fresh:
                name = name.replace("\0", "")[:255]
                number = HeldFile.objects.create(owner=self.user, name=name, content=zlib.compress(content, 1)).pk
            self.kept[self.add_prefix(f"{prefix}held")] = number or 0

    def release(self) -> None:
        numbers = [self.cleaned_data.get(name) for name in ("held", "predict_held")]
        HeldFile.objects.filter(owner=self.user, pk__in=filter(None, numbers)).delete()

    def source(self) -> str:
        return self.given[""].name if "" in self.given else ""

    def sources(self) -> list[forms.BoundField]:
        return [field for field in self if field.name.endswith(("file", "text"))]

    def answers(self) -> list[forms.BoundField]:
        return [field for field in self if field.name.endswith(("sheet", "decimal"))]


class _Workbench:
    """One request: it starts a run, or leaves what the page must ask."""

    def __init__(self, request: HttpRequest, analysis: Analysis) -> None:
        posted = request.method == "POST"
        self.request = request
        self.analysis = analysis
        self.form = analysis.parameters(request.POST if posted else None, initial=earlier_parameters(request))
        self.tables = TablesForm(analysis, user_of(request), *((request.POST, request.FILES) if posted else ()))
        self.columns: ColumnsForm | None = None
        self.undecided = False

    def start(self) -> Run | None:
        if not self.tables.is_valid():
            return None
        with errors_on(self.tables):
            try:
                if run := self._run():
                    self.tables.release()
                    return run
            except Undecided:
                self.undecided = True
                raise
            except InputError:
                # The file itself needs mending, so it must be chosen again.
                if not (self.columns and self.columns.is_bound):
                    self.columns = None
                raise
        if self.tables.source() and (self.undecided or self.columns):
            self.tables.hold()
        return None

    def _run(self) -> Run | None:
        table = self.tables.table()
        predict = self.tables.table("predict_")
        if table is None and (predict is not None or not self.analysis.stands_alone):
            raise InputError("Choose a file or paste a table.")
        columns = self.analysis.columns or {}
        if table is not None and columns:
            # The selects are by position, so they hold only for the sheet that they were shown for.
            answered = self.request.POST.get("columns-sheet") == table.sheet and not self.tables.given[""].fresh
            self.columns = ColumnsForm(table, columns, self.request.POST if answered else None)
            if not (self.columns.is_valid() if answered else self.columns.is_plain()):
                return None
            answers = self.columns.answers() if answered else ColumnAnswers()
            table, predict = mapped_tables(table, predict, columns, answers)
        if not self.form.is_valid():
            return None
        given = jsonable(self.form.cleaned_data)
        return runs.start_on_table(self.analysis, given, user_of(self.request), table, predict, self.tables.source())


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
    if not _runs_without_records(analysis):
        return redirect("workbench")
    bench = _Workbench(request, analysis)
    if run := bench.start():
        return redirect(run)
    context = {
        "analysis": analysis,
        "form": bench.form,
        "tables": bench.tables,
        "columns": bench.columns,
        "undecided": bench.undecided,
        "file_lost": bool(request.FILES) and not bench.tables.kept,
    }
    return render(request, "analytics/runs/workbench_form.html", context)


urlpatterns = [
    path("workbench/", _choose, name="workbench"),
    path("workbench/<slug:method>/", _workbench, name="workbench-run"),
]
site.add_tab("recommendation-list", "Workbench", "workbench", 90, Role.RELIABILITY)
