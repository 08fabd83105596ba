from contextlib import suppress
from dataclasses import replace
from typing import Any

from django import forms

from fleet.common.errors import InputError
from fleet.imports import stages
from fleet.imports.kinds import KINDS, LABELS, WORKBOOK
from fleet.imports.options import Options
from fleet.models import Import
from fleet.pages.forms import Form
from fleet.pages.import_sections import ColumnRow, Section
from fleet.tabular import limits, sheet_names
from fleet.tabular.spelling import DATE_ORDERS, DAY_ZEROS, DECIMALS
from fleet.tabular.text import CODE_PAGES, code_page_samples

GUESS = ("", "Work it out")
SPELLINGS = ("date_order", "day_zero", "decimal", "encoding")


class TableFile(forms.FileField):
    def __init__(self, **options: Any) -> None:
        super().__init__(widget=forms.FileInput({"accept": ".csv,.tsv,.txt,.xlsx,.xls,.htm,.html"}), **options)

    def validate(self, value: Any) -> None:
        super().validate(value)
        if value and value.size > limits.MAX_FILE_BYTES:
            raise forms.ValidationError(f"The file is larger than {limits.MAX_FILE_BYTES >> 20} MB. Split it.")


class SourceForm(Form):
    COVERS = [
        ("", "Some records"),
        ("period", "All, for its period"),
        ("all", "All, of any date"),
    ]

    source = forms.CharField(required=False, max_length=40, help_text="Name the system if files come from several.")
    covers = forms.ChoiceField(
        label="The file has",
        choices=COVERS,
        required=False,
        help_text="If you choose all, stored records that the file lacks are voided.",
    )

    def with_source(self, options: Options) -> Options:
        covers = self.cleaned_data["covers"]
        return replace(options, source=self.cleaned_data["source"], complete=bool(covers), all_dates=covers == "all")


class UploadForm(SourceForm):
    field_order = ["kind", "file", "covers", "source"]

    kind = forms.ChoiceField(label="What the file holds", choices=list(LABELS.items()))
    file = TableFile(label="CSV, TSV, xlsx or xls file")


class MappingForm(SourceForm):
    """Shows how the file was read, and takes the user's answers and corrections."""

    def __init__(self, job: Import, data: Any = None) -> None:
        self.given = Options(**job.options)
        self.whole = job.kind == WORKBOOK
        self.sheet_shown = job.report.get("sheet") or self.given.sheet
        faulty = "keep" if self.given.keep_faulty else "reject"
        covers = "all" if self.given.all_dates else "period" if self.given.complete else ""
        super().__init__(data, initial=job.options | {"sheet": self.sheet_shown, "faulty": faulty, "covers": covers})
        content = stages.content_of(job)
        sheets = []
        with suppress(InputError):  # the import's own error says why
            sheets = sheet_names(content)
        self._add_file_fields(job, sheets, content)
        self._file_fields = list(self.fields)
        self.sections = self._sections(job, sheets)
        self.dress()

    def _add_file_fields(self, job: Import, sheets: list[str], content: bytes) -> None:
        def add(name: str, label: str, choices: list[tuple[str, str]]) -> None:
            self.fields[name] = forms.ChoiceField(label=label, choices=choices, required=False)

        if sheets and not self.whole:
            add("sheet", "Sheet", [(name, name) for name in sheets])
        add("date_order", "Dates", [GUESS, *DATE_ORDERS.items()])
        if self.given.day_zero or "day zero" in job.error:
            add("day_zero", "Day zero", [GUESS, *DAY_ZEROS.items()])
        add("decimal", "Numbers", [GUESS, *DECIMALS.items()])
        if not sheets:
            samples = code_page_samples(content)
            pages = [(page, f"{page}: {samples[page]}" if samples else page) for page in ("utf-8", *CODE_PAGES)]
            add("encoding", "Encoding", [GUESS, *pages])
        if self.whole or KINDS[job.kind].keeps_faulty:
            add("faulty", "Faulty values", [("keep", "Keep and flag"), ("reject", "Reject the row")])

    def _sections(self, job: Import, sheets: list[str]) -> list[Section]:
        """There are none if the file could not be read as far as its columns."""
        report = job.report
        if "guesses" not in report:
            return []
        if not self.whole:
            return [Section(self, "", "", report, self.given)]
        read = {layout["sheet"]: layout for layout in report["sheets"]}
        asked = {one["sheet"]: one for one in report["questions"] if one["about"] == "sheet"}
        return [
            Section(self, f"sheet_{i}_", name, read.get(name), self.given, asked.get(name))
            for i, name in enumerate(sheets or [*read, *asked])
        ]

    def file_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in self._file_fields]

    def column_fields(self) -> list[tuple[forms.BoundField, ColumnRow]]:
        return [(row.field, row) for section in self.sections for row in section.columns()]

    def has_questions(self) -> bool:
        return any(section.questions() for section in self.sections)

    def clean(self) -> None:
        for section in self.sections:
            section.check()

    def options(self) -> Options:
        asked = self.cleaned_data
        options = replace(
            self.with_source(self.given),
            keep_faulty=asked.get("faulty") != "reject",
            sheet=asked.get("sheet", ""),
            **{name: asked.get(name, "") for name in SPELLINGS},
        )
        # Another sheet has other columns.
        other_sheet = not self.whole and options.sheet != self.sheet_shown
        if self.sections or other_sheet:
            options = replace(options, columns={}, values={}, ignore=[], meanings={}, kinds={})
        for section in [] if other_sheet else self.sections:
            options = section.answered(options)
        return options
