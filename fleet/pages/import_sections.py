"""The part of the mapping form that is about one table: its questions, its columns and the values that it lacks."""

from dataclasses import replace
from typing import Any, NamedTuple

from django import forms
from django.utils.text import capfirst

from fleet.imports.fields import Field
from fleet.imports.kinds import KINDS
from fleet.imports.layout import LayoutReport
from fleet.imports.meanings import answers_for
from fleet.imports.options import Options
from fleet.imports.questions import Question
from fleet.imports.recognition.matching import Sureness
from fleet.imports.sheets import MARKS
from fleet.models import Part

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
# The choice for a parts file's further columns of limits, which have no field.
FURTHER_LIMIT = "further limit"


class ColumnRow(NamedTuple):
    field: forms.BoundField
    sureness: str
    samples: list[str]


class QuestionRow(NamedTuple):
    text: str
    field: forms.BoundField | None
    samples: list[str]
    # Whether choosing a column in the table below would answer it.
    choose_below: bool


def _value_box(field: Field, initial: str | None) -> forms.Field:
    """For one value that holds for the whole file."""
    options: dict[str, Any] = {"label": capfirst(field.label), "required": False, "initial": initial}
    if field.meanings:
        choices = [(meaning, capfirst(meaning)) for meaning in dict.fromkeys(field.meanings.values())]
        return forms.ChoiceField(choices=[("", ""), *choices], **options)
    return forms.DateField(**options) if field.form == "date" else forms.CharField(**options)


def _confirmed(options: Options, question: Question, answer: Any) -> Options:
    """Answers about columns, words and values are gathered with the rest of the table."""
    match question["about"]:
        case "name":
            same = question["guess"] if answer == "same" else ""
            return replace(options, same=options.same | {question["word"]: same})
        case "voiding":
            return replace(options, may_void=max(options.may_void, int(question["guess"])))
        case "origin":
            return replace(options, origins=options.origins | {question["header"]: answer})
        case "raising":
            return replace(options, may_raise=[*options.may_raise, question["word"]])
    return options


class Section:
    """Adds its fields to the form, each name beginning with `prefix`. `sheet` is blank unless the form has several."""

    def __init__(
        self,
        form: forms.Form,
        prefix: str,
        sheet: str,
        layout: LayoutReport | None,
        given: Options,
        sheet_question: Question | None = None,
    ) -> None:
        self.form = form
        self.prefix = prefix
        self.sheet = sheet
        self.kind = layout["kind"] if layout else ""
        self.guesses = layout["guesses"] if layout else []
        self.asked = layout["questions"] if layout else [sheet_question] if sheet_question else []
        # Each word's key in Options.meanings, by the name of its select.
        self.words: dict[str, str] = {}
        self.values: list[str] = []
        if sheet:
            choices = [("", "Not used"), *((kind, KINDS[kind].label) for kind in MARKS)]
            self._select("kind", "This sheet holds", choices, sheet_question["guess"] if sheet_question else self.kind)
        if layout:
            self._add_columns(layout)
            self._add_words(layout)
            self._add_values(layout, given)
            self._add_confirmations()

    def _select(self, name: str, label: str, choices: list[tuple[str, str]], initial: str | None) -> None:
        select = forms.ChoiceField(label=label, choices=choices, required=False, initial=initial)
        self.form.fields[self.prefix + name] = select

    def _bound(self, name: str) -> forms.BoundField:
        return self.form[self.prefix + name]

    def _key(self, name: str) -> str:
        return f"{self.sheet}:{name}" if self.sheet else name

    def _add_columns(self, layout: LayoutReport) -> None:
        are_channels = self.kind == "readings" and "value" not in layout["columns"]
        choices = [("", "A channel, if it holds numbers" if are_channels else "Not used")]
        choices += [(field.name, capfirst(field.label)) for field in KINDS[self.kind].fields if field.aliases]
        offered = {one["header"]: one["field"] for one in self.asked if one["about"] == "column"}
        for i, guess in enumerate(self.guesses):
            used = guess["field"] if guess["sureness"] != Sureness.DOUBTFUL else ""
            if guess.get("is_limit"):
                own = [*choices, (FURTHER_LIMIT, "A limit, as its header says")]
                self._select(f"column_{i}", guess["header"], own, FURTHER_LIMIT)
            else:
                self._select(f"column_{i}", guess["header"], choices, used or offered.get(guess["header"]) or None)

    def _add_words(self, layout: LayoutReport) -> None:
        fields = {field.name: field for field in KINDS[self.kind].fields}
        words = [(one["field"], one["word"], one["guess"]) for one in self.asked if one["about"] == "word"]
        words += [(one["field"], one["word"], one["meaning"]) for one in layout["words"]]
        for i, (name, word, meaning) in enumerate(words):
            answers = dict.fromkeys([*answers_for(fields[name]), *filter(None, [meaning])])
            choices = [("", "I do not know"), *((answer, capfirst(answer.replace("_", " "))) for answer in answers)]
            self._select(f"word_{i}", f"“{word}” means", choices, meaning)
            self.words[f"word_{i}"] = f"{name}:{word}"

    def _add_values(self, layout: LayoutReport, given: Options) -> None:
        wanted = {one["field"] for one in self.asked if one["about"] == "value"}
        for field in KINDS[self.kind].fields:
            value = given.values.get(self._key(field.name), given.values.get(field.name))
            if value or (field.name in SETTABLE and (field.name not in layout["columns"] or field.name in wanted)):
                self.form.fields[f"{self.prefix}value_{field.name}"] = _value_box(field, value)
                self.values.append(field.name)
        if any(one["about"] == "ages" for one in self.asked):
            self.form.fields[f"{self.prefix}no_ages"] = forms.BooleanField(label="Import without ages", required=False)

    def _add_confirmations(self) -> None:
        for one in self.asked:
            if one["about"] == "name":
                choices = [("", "Choose…"), ("same", f"Yes, it is {one['guess']}"), ("other", "No, it is another")]
                self._select(self._control_for(one), "Are they one?", choices, None)
            elif one["about"] == "voiding":
                box = forms.BooleanField(label=f"Yes, void {int(one['guess']):,}", required=False)
                self.form.fields[self.prefix + self._control_for(one)] = box
            elif one["about"] == "origin":
                choices = [("", "I do not know"), *((origin, f"From {origin}") for origin in Part.LifeStarts.values)]
                self._select(self._control_for(one), f"“{one['header']}” counts", choices, None)
            elif one["about"] == "raising":
                box = forms.BooleanField(label="Yes, that is right", required=False)
                self.form.fields[self.prefix + self._control_for(one)] = box

    def _control_for(self, question: Question) -> str:
        headers = [guess["header"] for guess in self.guesses]
        match question["about"]:
            case "column":
                return f"column_{headers.index(question['header'])}"
            case "word":
                return next(
                    name for name, key in self.words.items() if key == f"{question['field']}:{question['word']}"
                )
            case "value":
                return f"value_{question['field']}" if question["field"] in self.values else ""
            case "name" | "voiding" | "origin" | "raising":
                return f"answer_{self.asked.index(question)}"
        return "kind" if question["about"] == "sheet" else "no_ages"

    def _is_asked(self, name: str) -> bool:
        return name in map(self._control_for, self.asked)

    def questions(self) -> list[QuestionRow]:
        samples = {guess["header"]: guess["samples"] for guess in self.guesses}
        return [
            QuestionRow(
                one["text"],
                self._bound(name) if (name := self._control_for(one)) else None,
                samples[one["header"]] if one["about"] == "column" else [],
                one["about"] in ("value", "ages"),
            )
            for one in self.asked
        ]

    def kind_field(self) -> forms.BoundField | None:
        return self._bound("kind") if self.sheet and not self._is_asked("kind") else None

    def columns(self) -> list[ColumnRow]:
        return [
            ColumnRow(self._bound(f"column_{i}"), "" if guess.get("is_limit") else guess["sureness"], guess["samples"])
            for i, guess in enumerate(self.guesses)
        ]

    def settled_columns(self) -> list[ColumnRow]:
        """The others stand among the questions, or are only a sheet's empty margin."""
        asked = set(map(self._control_for, self.asked))
        return [
            row
            for i, row in enumerate(self.columns())
            if f"column_{i}" not in asked and (row.samples or row.field.label != f"Column {i + 1}" or row.field.initial)
        ]

    def settled_words(self) -> list[forms.BoundField]:
        return [self._bound(name) for name in self.words if not self._is_asked(name)]

    def settled_values(self) -> list[forms.BoundField]:
        return [self._bound(f"value_{name}") for name in self.values if not self._is_asked(f"value_{name}")]

    def sets_values(self) -> bool:
        """Or may have to, because a column that was guessed for a needed field is not it."""
        doubted = any(one["blocking"] and one["about"] == "column" for one in self.asked)
        return doubted or any(field.value() for field in self.settled_values())

    def _answer(self, name: str) -> Any:
        return self.form.cleaned_data.get(self.prefix + name)

    def check(self) -> None:
        seen: set[str] = set()
        for i in range(len(self.guesses)):
            if (name := self._answer(f"column_{i}")) and name in seen - {FURTHER_LIMIT}:
                self.form.add_error(f"{self.prefix}column_{i}", "Another column is already read as this.")
            seen.add(name)

    def answered(self, options: Options) -> Options:
        """The options, with this section's answers added."""
        if self.sheet:
            options = replace(options, kinds=options.kinds | {self.sheet: self._answer("kind")})
        if not self.kind or (self.sheet and self._answer("kind") != self.kind):
            return options
        for one in self.asked:
            if answer := self._answer(self._control_for(one)):
                options = _confirmed(options, one, answer)
        read_as = {guess["header"]: self._answer(f"column_{i}") for i, guess in enumerate(self.guesses)}
        columns = {field.name: "" for field in KINDS[self.kind].fields}
        columns |= {name: header for header, name in read_as.items() if name and name != FURTHER_LIMIT}
        if limit_header := columns.get("mandatory_limit"):
            # The form names every column, so naming this one does not say what its limit counts from.
            options = replace(options, origins={limit_header: ""} | options.origins)
        values = {name: str(value) for name in self.values if (value := self._answer(f"value_{name}"))}
        # Among readings, a column that has no field is a channel.
        unused = [header for header, name in read_as.items() if not name and self.kind != "readings"]
        return replace(
            options,
            columns=options.columns | {self._key(name): header for name, header in columns.items()},
            values=options.values | {self._key(name): value for name, value in values.items()},
            ignore=options.ignore + list(map(self._key, unused)),
            meanings=options.meanings
            | {key: answer for name, key in self.words.items() if (answer := self._answer(name))},
            no_ages=options.no_ages or bool(self._answer("no_ages")),
        )
