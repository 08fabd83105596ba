"""How one table is to be read as one kind of import, and what is still unclear about that."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NotRequired, TypedDict

from django.utils.text import capfirst

from fleet.common.errors import InputError
from fleet.imports import mapping
from fleet.imports.fields import KEYED_REFERENCES, Field
from fleet.imports.kinds import KINDS
from fleet.imports.limits import limit_headers
from fleet.imports.meanings import WordRead, check_answers, glossary_of
from fleet.imports.options import Options
from fleet.imports.questions import Question, ask
from fleet.imports.readings import needless_fields
from fleet.imports.recognition.choice_words import guess_word
from fleet.imports.recognition.contents import Contents, contents_of
from fleet.imports.recognition.matching import ORDERED, Match, Sureness, is_reversed
from fleet.imports.recognition.unused import names_places, resemblance
from fleet.imports.recognition.wordings import WORDINGS
from fleet.imports.values import MappedTable, Values, fixed_values, parse
from fleet.imports.vocabulary import phrase_of
from fleet.models import Mapping
from fleet.records.names import Names
from fleet.tabular import Table
from fleet.tabular.spelling import key_of
from fleet.tabular.table import word_of

# A status sheet has these, which OnWing works out.
SHEET_COLUMNS = ("first_limit", "left_to_first_limit", "first_limit_due_on")
# OnWing's own exports and downloads have these beside the fields.
OWN_COLUMNS = ("id", "voided_at", "source_name", "rejected_row", "rejected_because", *SHEET_COLUMNS)
# No figure rests on these, so a doubtful guess at one is not worth a question.
INCIDENTAL = (
    "description",
    "operator",
    "aircraft_type",
    "ata_chapter",
    "reason",
    "note",
    "reference",
    "family",
    "shop",
    "received_on",
    "cause",
    "closed_on",
)
# A column that is only guessed to be one of these must not stop rows for the sake of its words.
OPTIONAL_CHOICES = ("finding", "cancelled", "place", "is_removed", "is_installed", "source", "deferred", "mel_category")
# These hold no ages or limits, so none can have been missed.
OF_THE_LOG = ("defects", "interruptions")
AXES = ("age", "timestamp")
LONGEST_SOURCE_NAME = 40


class ColumnRead(TypedDict):
    header: str
    # Blank if the column is not used. A doubtful one is not used either.
    field: str
    sureness: str
    samples: list[str]
    # It has no field, but is read as one more of the part's limits.
    is_limit: NotRequired[bool]


class LayoutReport(TypedDict):
    kind: str
    sheet: str
    headers: list[str]
    columns: dict[str, str]
    guesses: list[ColumnRead]
    words: list[WordRead]
    questions: list[Question]


@dataclass
class Layout:
    kind: str
    table: Table
    options: Options
    fixed: Values
    contents: dict[str, Contents]
    matches: list[Match]
    # Columns that somebody has said are not to be used.
    ignored: list[str]
    fields: dict[str, Field]
    words: list[WordRead] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)
    names: Names = field(default_factory=Names)
    # False once a guess at the column of keys has proved wrong.
    guesses_keys: bool = True

    @property
    def columns(self) -> dict[str, str]:
        return {match.field: match.header for match in self.matches if match.sureness != Sureness.DOUBTFUL}

    def has(self, name: str) -> bool:
        return name in self.columns or name in self.fixed

    def source(self, table: Table) -> MappedTable:
        keep_faulty = self.options.keep_faulty and KINDS[self.kind].keeps_faulty
        columns = self.columns
        if self.guesses_keys and self.kind in OF_THE_LOG and key_of(columns.get("reference", "")) in KEYED_REFERENCES:
            columns.setdefault("source_id", columns["reference"])
        is_named = key_of(columns.get("source_id", "")) == "sourceid" or bool(self.options.columns.get("source_id"))
        fixed = dict(self.fixed)
        for name, present in (("aircraft", self.names.registration), ("part", self.names.number)):
            if name in fixed:
                fixed[name] = present(fixed[name])
        fields = list(self.fields.values())
        return MappedTable(
            table, fields, columns, fixed, keep_faulty, self.ignored, self.kind, self.options, self.names, not is_named
        )

    def give_up_keys(self, why: str) -> None:
        header = self.source(self.table).columns["source_id"]
        self.table.note(f"“{header}” is not used as the source's key, because {why}.")
        self.matches = [match for match in self.matches if match.field != "source_id"]
        self.guesses_keys = False

    def report(self) -> LayoutReport:
        by_header = {match.header: match for match in self.matches}
        guesses = [
            ColumnRead(
                header=header,
                field=by_header[header].field if header in by_header else "",
                sureness=by_header[header].sureness.value if header in by_header else "",
                samples=self.contents[header].samples,
            )
            for header in self.table.headers
        ]
        taken = {*self.columns.values(), *self.ignored}
        limits = set(limit_headers(self.table)) - taken if self.kind == "parts" else set()
        for guess in guesses:
            if guess["header"] in limits:
                guess["is_limit"] = True
        return LayoutReport(
            kind=self.kind,
            sheet=self.table.sheet,
            headers=self.table.headers,
            columns=self.columns,
            guesses=guesses,
            words=self.words,
            questions=self.questions,
        )


def layout_of(kind: str, table: Table, options: Options) -> Layout:
    fields = {own.name: own for own in KINDS[kind].fields}
    mapping.check_names(options.values, KINDS[kind].fields)
    check_answers(options.meanings, fields)
    _check_source(kind, options)
    stored = Mapping.objects.filter(kind=kind, headers_digest=mapping.digest(table.headers)).first()
    remembered = stored.columns if stored else {}
    ignored = [*(mapping.header_named(table, header) for header in options.ignore), *(stored.ignored if stored else ())]
    key = mapping.guess(KINDS[kind].fields, table.headers).get("source_id")
    if key and remembered and key not in remembered.values():
        # The mapping may be from before there were keys, when such a column could only be left out.
        remembered = {"source_id": key} | remembered
        ignored = [header for header in ignored if header != key or header in options.ignore or not options.complete]
    contents = contents_of(table)

    def resolve() -> list[Match]:
        earlier, given = ({name: own[name] for name in own if name in fields} for own in (remembered, options.columns))
        left_out = [*ignored, *OWN_COLUMNS]
        return mapping.resolve(list(fields.values()), WORDINGS[kind], table, contents, earlier, given, left_out)

    mapping.check_names(options.columns, KINDS[kind].fields)
    matches = resolve()
    fixed = fixed_values(KINDS[kind].fields, options.values, options.spelling)
    if kind == "readings":
        for name in needless_fields({*fixed, *(one.field for one in matches if one.sureness != Sureness.DOUBTFUL)}):
            del fields[name]
        matches = resolve()
    layout = Layout(kind, table, options, fixed, contents, matches, ignored, fields)
    layout.matches = [_with_caution(layout, match) for match in matches if not _is_needless(layout, match)]
    layout.ignored = [header for header in dict.fromkeys(ignored) if header not in layout.columns.values()]
    layout.questions = [*_about_needed_fields(layout), *_about_twins(layout)]
    layout.questions += _about_unused_columns(layout)
    for name, header in layout.columns.items():
        if fields[name].form == "choice":
            glossary = glossary_of(kind, fields[name], table, header, options.meanings)
            fields[name] = glossary.choice
            layout.words += glossary.answered
            layout.questions += glossary.questions
    _note_reversals(layout)
    return layout


def _check_source(kind: str, options: Options) -> None:
    if len(options.source) > LONGEST_SOURCE_NAME:
        raise InputError(f"A source's name may have at most {LONGEST_SOURCE_NAME} characters.")
    if options.values.get("source_id"):
        raise InputError("Each row needs a key of its own, so source_id cannot be set for a whole file.")
    if options.complete and kind == "readings":
        raise InputError("Readings cannot be imported as a complete export. Undo the import that was wrong instead.")
    if options.all_dates and not options.complete:
        raise InputError("Only a complete export can be for all dates.")


def _is_needless(layout: Layout, match: Match) -> bool:
    """A guess at what another column says better, or at what means nothing alone."""
    if match.sureness not in (Sureness.LIKELY, Sureness.DOUBTFUL):
        return False
    if match.field in AXES:
        return any(other != match and other.field in AXES and other.score > match.score for other in layout.matches)
    if match.field == "found_on" and layout.kind == "removals":
        return not (layout.has("finding") or layout.has("fault_found"))
    return match.field == "part_on" and not layout.has("serial_on")


def _with_caution(layout: Layout, match: Match) -> Match:
    doubt = _doubt_about(layout, match) if match.sureness == Sureness.LIKELY else ""
    return replace(match, sureness=Sureness.DOUBTFUL, doubt=doubt) if doubt else match


def _doubt_about(layout: Layout, match: Match) -> str:
    """Why the rest of the file speaks against using a likely guess unasked."""
    own = layout.fields[match.field]
    if match.field in layout.fixed and match.field != "removal_type":
        return "A value is set for it."
    says_whose = phrase_of(match.header).ideas & {"since", "unit", "part"}
    if match.field.endswith(("_since_new", "_at_install")) and layout.has("aircraft") and not says_whose:
        return "It could be the aircraft's own total."
    if match.field == "removed_on" and "remove" not in phrase_of(match.header).ideas:
        # "Changed on" may be the day that somebody edited the row.
        spare = [
            header for header, own in layout.contents.items() if own.are_dates and header not in layout.columns.values()
        ]
        if unclear := [header for header in spare if phrase_of(header).strangers]:
            return f"“{unclear[0]}” could be that too."
    # A guess at something optional must not get rows rejected.
    if match.field in INCIDENTAL and parse(own, layout.table, match.header)[1]:
        return "Some of its cells do not fit."
    can_do_without = (*OPTIONAL_CHOICES, *layout.fixed, *(["status"] if layout.kind == "removals" else []))
    if match.field in can_do_without:
        unknown = {text for text in layout.table.parse_texts(match.header) if word_of(text) not in ("", *own.meanings)}
        if not all(guess_word(match.field, text, match.header).sure for text in unknown):
            return "Some of its words are not known."
    return ""


def _called(own: Field) -> str:
    return f"{own.name} ({own.label})" if own.name in ("part", "serial") else f"“{capfirst(own.label)}”"


def _about_needed_fields(layout: Layout) -> Iterator[Question]:
    for alternatives in KINDS[layout.kind].needs:
        names = [name for name in alternatives.split("|") if name in layout.fields]
        if any(map(layout.has, names)):
            continue
        match = next((match for match in layout.matches if match.field in names), None)
        needed = layout.fields[match.field if match else names[0]]
        text = f"No column was recognised as {_called(needed)}."
        if match:
            text = f"{text} Is it “{match.header}”? {match.doubt}".strip()
            yield ask("column", text, header=match.header, field=match.field, blocking=True)
        elif needed.name == "removal_type":
            types = ", ".join(needed.choices)
            yield ask("value", f"{text} Of what type are these removals: {types}?", field=needed.name, blocking=True)
        else:
            text += f" The file's columns are: {', '.join(layout.table.headers[:30])}."
            yield ask("value", text, field=needed.name, blocking=True)


def _about_twins(layout: Layout) -> Iterator[Question]:
    """Two columns with one header may be, say, the unit that came off and the one that went on."""
    spoken_for = {*layout.ignored, *(match.header for match in layout.matches if match.sureness == Sureness.CHOSEN)}
    for match in layout.matches:
        twins = {header for header in layout.table.headers if header.startswith(f"{match.header} (column ")}
        if match.sureness == Sureness.CERTAIN and twins - spoken_for:
            text = f"Two columns are headed “{match.header}”. Say which to use, or rename one."
            yield ask("column", text, header=match.header, field=match.field, blocking=True)


def _about_unused_columns(layout: Layout) -> Iterator[Question]:
    settled = {*OWN_COLUMNS, *layout.ignored, *layout.columns.values(), *(one["header"] for one in layout.questions)}
    if layout.kind == "parts":
        settled.update(limit_headers(layout.table))
    left_out = {name for name, header in layout.options.columns.items() if not header}
    lacks_status = layout.kind == "installed" and not layout.has("status") and "status" not in left_out
    doubtful = {match.header: match for match in layout.matches}
    for header in layout.table.headers:
        # Among readings, a column of numbers is a channel.
        if header in settled or layout.kind == "readings":
            continue
        match = doubtful.get(header)
        if lacks_status and names_places(header, layout.contents[header]):
            text = f"“{header}” seems to say where each unit is. Without it, every unit counts as flying."
            yield ask("column", text, header=header, field="status", blocking=True)
        elif match and match.field not in (*INCIDENTAL, *left_out):
            text = f"“{header}” is not used, but may be {_called(layout.fields[match.field])}. {match.doubt}".strip()
            yield ask("column", text, header=header, field=match.field)
        elif layout.kind not in OF_THE_LOG and (looks := resemblance(header, layout.contents[header])):
            yield ask("column", f"“{header}” is not used, but looks like {looks}.", header=header)


def _note_reversals(layout: Layout) -> None:
    used = {match.field: match for match in layout.matches if match.sureness != Sureness.DOUBTFUL}
    for lesser, greater in ORDERED:
        if lesser in used and greater in used and is_reversed(used[lesser], used[greater], layout.contents):
            layout.table.note(
                f"“{used[lesser].header}” is mostly greater than “{used[greater].header}”, which {lesser} cannot be."
                " Check that the two are not exchanged, and that they are in one unit."
            )
