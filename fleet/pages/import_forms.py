from dataclasses import replace
from typing import Any

from django import forms
from django.utils.text import capfirst

from fleet.common.errors import InputError
from fleet.imports import mapping, stages
from fleet.imports.fields import Field
from fleet.imports.kinds import KINDS
from fleet.models import Import
from fleet.pages.forms import Form
from fleet.tabular import limits, sheet_names
from fleet.tabular.spelling import DATE_ORDERS, DECIMALS, text_of
from fleet.tabular.text import CODE_PAGES

GUESS = ("", "Work it out")
# The fields for which one value may sensibly hold for a whole file.
SETTABLE = (
    "removal_type",
    "part",
    "serial",
    "aircraft",
    "as_of",
    "action",
    "place",
    "life_unit",
    "channel",
    "serial_prefix",
    "outcome",
)


class TableFile(forms.FileField):
    def __init__(self, **options: Any) -> None:
        super().__init__(widget=forms.FileInput({"accept": ".csv,.tsv,.txt,.xlsx,.xls"}), **options)

    def validate(self, value: Any) -> None:
        super().validate(value)
        if value and value.size > limits.MAX_FILE_BYTES:
            raise forms.ValidationError(f"The file is larger than {limits.MAX_FILE_BYTES >> 20} MB. Split it.")


class UploadForm(Form):
    kind = forms.ChoiceField(label="What the file holds", choices=[(name, kind.label) for name, kind in KINDS.items()])
    file = TableFile(label="CSV, TSV, xlsx or xls file")


def _value_box(field: Field, initial: str | None) -> forms.Field:
    """For one value that holds for the whole file."""
    options: dict[str, Any] = {"label": capfirst(field.label), "required": False, "initial": initial}
    if field.meanings:
        choices = [(meaning, capfirst(meaning)) for meaning in dict.fromkeys(field.meanings.values())]
        return forms.ChoiceField(choices=[("", ""), *choices], **options)
    return forms.DateField(**options) if field.form == "date" else forms.CharField(**options)


class MappingForm(Form):
    """Shows how the file was read, and takes the user's corrections."""

    sheet = forms.ChoiceField(required=False)
    date_order = forms.ChoiceField(choices=[GUESS, *DATE_ORDERS.items()], required=False, label="Dates")
    decimal = forms.ChoiceField(choices=[GUESS, *DECIMALS.items()], required=False, label="Numbers")
    encoding = forms.ChoiceField(choices=[GUESS, *((name, name) for name in ("utf-8", *CODE_PAGES))], required=False)
    faulty = forms.ChoiceField(
        choices=[("keep", "Keep the row, and flag it"), ("reject", "Reject the row")],
        required=False,
        label="A faulty date or age",
    )

    def __init__(self, job: Import, data: Any = None) -> None:
        self.kind = KINDS[job.kind]
        self.given = stages.Options(**job.options)
        content = stages.content_of(job)
        self.examples: dict[str, list[str]] = {}
        self.sheet_shown = self.given.sheet
        columns = {}
        sheets = []
        try:
            sheets = sheet_names(content)
            table = next(stages.tables(job.kind, content, self.given, block_cells=5000))
            self.sheet_shown = table.sheet
            self.examples = {
                h: [text for cell in table.cells(h)[:20] if (text := text_of(cell))][:3] for h in table.headers
            }
            columns = mapping.guess(self.kind.fields, table.headers)
            columns = stages.columns_for(job.kind, table, self.given)
        except InputError:
            pass  # the import's own error says why, and the form offers what can still be chosen
        faulty = "keep" if self.given.keep_faulty else "reject"
        super().__init__(data, initial=job.options | {"sheet": self.sheet_shown, "faulty": faulty})
        if not self.kind.keeps_faulty:
            del self.fields["faulty"]

        self.fields["sheet"].choices = [(name, name) for name in sheets]  # type: ignore[attr-defined]
        del self.fields["encoding" if sheets else "sheet"]
        unused = "A channel, if it holds numbers" if job.kind == "readings" and "value" not in columns else "Not used"
        choices = [("", unused), *((field.name, capfirst(field.label)) for field in self.kind.fields if field.aliases)]
        read_as = {header: name for name, header in columns.items()}
        for i, header in enumerate(self.examples):
            self.fields[f"column_{i}"] = forms.ChoiceField(
                label=header, choices=choices, required=False, initial=read_as.get(header)
            )
        for field in self.kind.fields:
            if field.name in SETTABLE and (field.name not in columns or field.name in self.given.values):
                self.fields[f"value_{field.name}"] = _value_box(field, self.given.values.get(field.name))
        self.dress()

    def file_fields(self) -> list[forms.BoundField]:
        return [field for field in self if not field.name.startswith(("column_", "value_"))]

    def column_fields(self) -> list[tuple[forms.BoundField, list[str]]]:
        return [(self[f"column_{i}"], examples) for i, examples in enumerate(self.examples.values())]

    def value_fields(self) -> list[forms.BoundField]:
        return [field for field in self if field.name.startswith("value_")]

    def sets_values(self) -> bool:
        return bool(self.given.values)

    def clean(self) -> None:
        seen = set()
        for field, _ in self.column_fields():
            if (name := self.cleaned_data.get(field.name)) and name in seen:
                self.add_error(field.name, "Another column is already read as this.")
            seen.add(name)

    def options(self) -> stages.Options:
        asked = self.cleaned_data
        columns = {field.name: "" for field in self.kind.fields} if self.examples else {}
        columns |= {asked[f"column_{i}"]: header for i, header in enumerate(self.examples) if asked[f"column_{i}"]}
        return replace(
            self.given,
            keep_faulty=asked.get("faulty") != "reject",
            # Another sheet has other columns.
            columns=columns if asked.get("sheet", "") == self.sheet_shown else {},
            values={
                name.removeprefix("value_"): str(value)
                for name, value in asked.items()
                if name.startswith("value_") and value
            },
            **{name: asked.get(name, "") for name in ("sheet", "date_order", "decimal", "encoding")},
        )
