"""The description of an analysis. The page, the API, the command and the worker all work from it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Generic, TypedDict, TypeVar

from django.apps import apps
from django.core.exceptions import ValidationError

from analytics.common.charts import Chart
from analytics.common.columns import ColumnAnswers, mapped_tables, unused_note
from analytics.common.parameters import ParameterForm, Parameters
from analytics.derived.dependencies import FAMILY, HISTORY
from analytics.derived.versions import Reads
from analytics.models import Run
from fleet.common.discovery import feature_modules, template_folder
from fleet.common.errors import InputError
from fleet.common.progress import Progress
from fleet.models import Part, Task
from fleet.tabular import Table

# The inputs and the result of any analysis at all, as the run machinery sees them. Each feature has types of its own.
Inputs = dict[str, Any]
Result = dict[str, Any]


class Answer(TypedDict):
    """What every result has. A feature's results.py extends it with JSON values, dates and numpy arrays.

    A result is stored as JSON. So its charts and its template get lists for arrays, ISO text for dates, and None for
    whatever was not finite.
    """

    # One plain sentence.
    headline: str
    warnings: list[str]


# Numpy arrays and JSON values, in dictionaries to any depth. A run stores these, and can be repeated from them.
OwnInputs = TypeVar("OwnInputs", bound=Mapping[str, Any])
OwnResult = TypeVar("OwnResult", bound=Mapping[str, Any])


@dataclass(frozen=True)
class Analysis(Generic[OwnInputs, OwnResult]):
    name: str
    title: str
    # The question that it answers, for someone choosing between analyses.
    question: str
    parameters: type[ParameterForm]
    # Pure: no database. Raises InputError for bad input, and calls `progress` so that it can be cancelled.
    compute: Callable[[OwnInputs, Parameters, Progress], OwnResult]
    charts: Callable[[OwnResult], list[Chart]]
    # The second table is the one to predict, if the analysis `predicts`.
    from_table: Callable[[Table, Table | None, Parameters], OwnInputs] | None = None
    from_records: Callable[[Part, Parameters], OwnInputs] | None = None
    # The file's columns, each with a few words of help.
    columns: Mapping[str, str] | None = None
    # Can run on parameters alone, with empty inputs.
    stands_alone: bool = False
    predicts: bool = False
    # Whether `from_records` has anything to work on. Part pages offer only the analyses that apply.
    applies: Callable[[Part], bool] = lambda part: True
    # Called in the transaction that stores a finished run on a part's records.
    after_run: Callable[[Run], None] | None = None
    # Further lines for the command's summary.
    details: Callable[[OwnResult], list[str]] = lambda result: []
    order: int = 50
    # Where its templates are. Filled in from the feature's folder.
    folder: str = ""
    # What `from_records` reads. A run is out of date once any of that has changed.
    reads: Reads = (*HISTORY, FAMILY)
    # For an analysis that is quick: as `from_records`, given the part's analytics.history.service.ServiceHistory.
    # Many parts are then analysed from one reading of the records.
    from_history: Callable[[Any, Parameters], OwnInputs] | None = None
    # The analysis that gives the same answer more fully. A part's page offers only that one.
    view_of: str = ""
    # For an analysis of an inspection task: reads its records, given the analytics.derived.digests.Lot that holds it.
    from_task: Callable[[Task, Any], OwnInputs] | None = None
    # Labelled figures, which its template and its recommendations show.
    facts: Callable[[OwnResult], list[tuple[str, str]]] = lambda result: []

    @property
    def template(self) -> str:
        """For the detail below a result's headline and charts."""
        return f"{self.folder}/result.html" if self.folder else f"analyses/{self.name}.html"

    def clean(self, given: Mapping[str, Any]) -> Parameters:
        """The parameters, checked and with defaults filled in."""
        fields = self.parameters.base_fields
        if unknown := [ascii(name)[1:-1] for name in given if name not in fields]:
            raise ValidationError({unknown[0]: f"{self.name} has no such parameter. It has: {', '.join(fields)}."})
        if nested := [name for name, value in given.items() if isinstance(value, dict | list)]:
            raise ValidationError({nested[0]: "Give a single value."})
        form = self.parameters({name: None if value is None else str(value) for name, value in given.items()})
        if not form.is_valid():
            raise ValidationError(form.errors.as_data())
        return form.cleaned_data

    def inputs_from(self, table: Table | None, predict: Table | None, parameters: Parameters) -> Inputs:
        if predict is not None and not self.predicts:
            raise InputError(f"{self.name} takes no table to predict.")
        if table is None:
            if not self.stands_alone:
                raise InputError(f"{self.name} needs data: give a file or a part.")
            return {}
        if self.from_table is None:
            raise InputError(f"{self.name} takes no file.")
        if not len(table):
            raise InputError("The file has no rows below its header.")
        if not table.names:
            table, predict = mapped_tables(table, predict, self.columns, ColumnAnswers())
        assert table is not None
        inputs = self.from_table(table, predict, parameters)
        # A drop-in analysis that names no columns may read them in a way of its own.
        unused = unused_note(table, inputs.get("warnings", ())) if self.columns else []
        return {**inputs, "file_notes": [*table.notes, *unused]}


@cache
def analyses() -> dict[str, Analysis]:
    """Each feature's analysis.py, and each module in an app's `analyses` folder, may offer one, named `analysis`.

    It may also offer `analysis_views` of that one.
    """
    found = [
        replace(analysis, folder=analysis.folder or template_folder(module, "analyses"))
        for app in apps.get_app_configs()
        for module in feature_modules(app.name, "analysis", drop_in="analyses")
        if hasattr(module, "analysis")
        for analysis in (module.analysis, *getattr(module, "analysis_views", ()))
    ]
    return {analysis.name: analysis for analysis in sorted(found, key=lambda analysis: analysis.order)}


def analysis_named(name: str) -> Analysis:
    if name not in analyses():
        raise InputError(f"There is no analysis “{name}”. There are: {', '.join(analyses())}.")
    return analyses()[name]
