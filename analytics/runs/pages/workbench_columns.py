"""The workbench's second step: which column is which, and what the words of the event column mean."""

from collections.abc import Mapping
from typing import Any

from django import forms

from analytics.common.column_guesses import guess_columns, mappable
from analytics.common.columns import ColumnAnswers
from fleet.common.errors import InputError
from fleet.imports.recognition.contents import contents_of
from fleet.imports.recognition.matching import Match, Sureness
from fleet.imports.recognition.unused import resemblance
from fleet.pages.forms import Form
from fleet.pages.import_sections import ColumnRow
from fleet.tabular import Table

# An analysis offers those of these that its help on the event column names.
EVENT_MEANINGS = ("failure", "suspension", "replacement", "renewal", "installed", "end")
MOST_WORDS = 12


class ColumnsForm(Form):
    def __init__(self, table: Table, columns: Mapping[str, str], data: Any = None) -> None:
        super().__init__(data, prefix="columns")
        self.table = table
        self.names = mappable(columns)
        self.of_readings = "channels" in columns
        self.contents = contents_of(table)
        self.matches = {match.header: match for match in _guessed(table, columns)}
        choices = [("", "A channel, if it holds numbers" if self.of_readings else "Not used")]
        choices += [(name, name) for name in self.names]
        for i, header in enumerate(table.headers):
            guess = self.matches[header].field if header in self.matches else None
            self.fields[f"column_{i}"] = forms.ChoiceField(label=header, choices=choices, required=False, initial=guess)

        meanings = [(word, word) for word in EVENT_MEANINGS if word in columns.get("event", "")]
        event = next((row.field.label for row in self.rows() if row.field.value() == "event"), None)
        words = list(dict.fromkeys(table.parse_texts(str(event)))) if event else []
        self.words = [word for word in words if word] if len(words) <= MOST_WORDS else []
        for word in self.words:
            # Named by the word, so that an answer never passes to another column's word.
            self.fields[_word_field(word)] = forms.ChoiceField(
                label=f"“{word[:40]}” means", choices=[("", "Work it out"), *meanings], required=False
            )
        if meanings and not event and not self.of_readings:
            self.fields["every_event"] = forms.ChoiceField(
                label="With no event column, every row is a", choices=[("", ""), *meanings], required=False
            )

    def rows(self) -> list[ColumnRow]:
        return [
            ColumnRow(
                self[f"column_{i}"],
                self.matches[header].sureness if header in self.matches else "",
                self.contents[header].samples,
            )
            for i, header in enumerate(self.table.headers)
        ]

    def other_fields(self) -> list[forms.BoundField]:
        return [field for field in self if not field.name.startswith("column_")]

    def is_plain(self) -> bool:
        """Whether the file has the analysis's own names, and no other column that looks as if it mattered."""
        unused = [header for header in self.table.headers if header not in self.matches and not self.of_readings]
        looks_important = any(resemblance(header, self.contents[header]) for header in unused)
        return not looks_important and all(match.sureness == Sureness.CERTAIN for match in self.matches.values())

    def clean(self) -> None:
        seen = set()
        for i in range(len(self.table.headers)):
            if (name := self.cleaned_data.get(f"column_{i}")) and name in seen:
                self.add_error(f"column_{i}", "Another column is already read as this.")
            seen.add(name)

    def answers(self) -> ColumnAnswers:
        asked = self.cleaned_data
        chosen = {asked[f"column_{i}"]: header for i, header in enumerate(self.table.headers) if asked[f"column_{i}"]}
        return ColumnAnswers(
            columns=dict.fromkeys(self.names, "") | chosen,
            values={"event": asked["every_event"]} if asked.get("every_event") else {},
            meanings={f"event:{word}": asked[_word_field(word)] for word in self.words if asked[_word_field(word)]},
        )


def _word_field(word: str) -> str:
    return f"word_{word[:40].encode().hex()}"


def _guessed(table: Table, columns: Mapping[str, str]) -> list[Match]:
    try:
        return guess_columns(table, columns, {})
    except InputError:  # two columns have one name, and the user is about to choose between them
        return []
