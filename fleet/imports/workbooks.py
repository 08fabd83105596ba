"""A workbook's sheets as one import.

Each sheet is planned against what the sheets before it have written. So a preview writes too, and then rolls back.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from django.db import transaction

from fleet.common.errors import InputError
from fleet.imports import writing
from fleet.imports.faults import CauseTotal
from fleet.imports.kinds import KINDS, WORKBOOK
from fleet.imports.layout import Layout, LayoutReport, layout_of
from fleet.imports.options import Options
from fleet.imports.previews import plan_for
from fleet.imports.questions import Question, ask, require_answers, with_flags
from fleet.imports.report import SAMPLE_CHANGES, ImportReport, RowReason, once_written, report_on
from fleet.imports.sheets import MARKS, guess_kind
from fleet.models import Import
from fleet.records.names import Names
from fleet.storage import ledger
from fleet.storage.ledger import Actor
from fleet.tabular import Table, Undecided, read_table
from fleet.tabular.reading import check_length, sheet_table
from fleet.tabular.workbook import Workbook, is_workbook

# Other writers wait while a workbook is planned, so it may not take long.
MOST_ROWS = 50_000
MOST_SHEETS = 50
# A file of this size can be looked through while its sender waits.
QUICK_BYTES = 2_000_000


class WorkbookLayout(LayoutReport):
    sheets: list[LayoutReport]


@dataclass
class WorkbookReading:
    layouts: list[Layout] = field(default_factory=list)
    # About the sheets that are not read.
    questions: list[Question] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def report(self) -> WorkbookLayout:
        sheets = [layout.report() for layout in self.layouts]
        return {**self.heading(sheets), "sheets": sheets}

    def heading(self, sheets: list[LayoutReport]) -> LayoutReport:
        asked: list[Question] = [{**one, "sheet": sheet["sheet"]} for sheet in sheets for one in sheet["questions"]]
        return LayoutReport(
            kind=WORKBOOK, sheet="", headers=[], columns={}, guesses=[], words=[], questions=self.questions + asked
        )


def sheet_tables(content: bytes, options: Options, notes: list[str]) -> Iterator[Table]:
    """A text file is a workbook with one sheet."""
    expected = {alias for kind in MARKS for alias in KINDS[kind].aliases}
    if not is_workbook(content):
        yield replace(read_table(content, expected=expected, spelling=options.spelling), sheet="File")
        return
    check_length(content)
    book = Workbook(content, options.encoding)
    if unknown := [name for name in options.kinds if name not in book.names]:
        raise InputError(f"The workbook has no sheet “{unknown[0]}”. Its sheets are: {', '.join(book.names)}.")
    if len(book.visible) > MOST_SHEETS:
        raise InputError(f"The workbook has more than {MOST_SHEETS} sheets. Import them one at a time.")
    for name in book.names:
        if name in book.hidden and not options.kinds.get(name):
            notes.append(f"The hidden sheet “{name}” was passed over.")
        elif options.kinds.get(name) != "":
            table = sheet_table(book, name, expected, options.spelling)
            if table is not None and len(table):
                yield table
            else:
                notes.append(f"The sheet “{name}” holds no table.")
    notes += book.notes


def has_other_useful_sheets(content: bytes, kind: str) -> bool:
    """Whether a small workbook has a sheet of this kind and at least one more that can be imported with it."""
    if len(content) > QUICK_BYTES or not is_workbook(content):
        return False
    try:
        if len(Workbook(content).visible) < 2:
            return False
        guesses = [(guess_kind(table), len(table)) for table in sheet_tables(content, Options(), [])]
    except InputError:
        return False
    kinds = [guess.kind for guess, _ in guesses if guess.sure]
    return kind in kinds and len(kinds) > 1 and sum(rows for _, rows in guesses) <= MOST_ROWS


def read_workbook(content: bytes, options: Options, actor: Actor) -> WorkbookReading:
    if wrong := [kind for kind in options.kinds.values() if kind and kind not in MARKS]:
        raise InputError(f"A sheet cannot be imported as “{wrong[0]}”. The kinds are: {', '.join(MARKS)}.")
    reading = WorkbookReading()
    for table in sheet_tables(content, options, reading.notes):
        kind, sure = (options.kinds[table.sheet], True) if table.sheet in options.kinds else guess_kind(table)
        if not (kind and sure):
            may_be = f", but may hold {KINDS[kind].label.lower()}" if kind else ""
            text = f"The sheet “{table.sheet}” is not used{may_be}."
            reading.questions.append(ask("sheet", text, sheet=table.sheet, guess=kind))
        elif actor.user and not actor.user.has_role(KINDS[kind].role):
            reading.notes.append(f"The sheet “{table.sheet}” was passed over: {kind} need the {KINDS[kind].role} role.")
        else:
            reading.layouts.append(layout_of(kind, table, _options_for(table, kind, options)))
        if sum(len(layout.table) for layout in reading.layouts) > MOST_ROWS:
            raise InputError(f"The sheets have more than {MOST_ROWS:,} rows together. Import them one at a time.")
    _check_all_apply(options, reading.layouts)
    if options.complete and len({layout.kind for layout in reading.layouts}) < len(reading.layouts):
        raise InputError(
            "Two sheets hold the same kind of record, so neither is complete. Join them, or leave one out."
        )
    reading.layouts.sort(key=lambda layout: list(MARKS).index(layout.kind))
    return reading


def _options_for(table: Table, kind: str, options: Options) -> Options:
    """The sheet's own answers, and those for any sheet that fit it."""
    names = {own.name for own in KINDS[kind].fields}
    prefix = f"{table.sheet}:"

    def own(given: dict[str, str]) -> dict[str, str]:
        return {key.removeprefix(prefix): value for key, value in given.items() if key.startswith(prefix)}

    columns = {
        name: header for name, header in options.columns.items() if name in names and (not header or table.find(header))
    }
    values = {name: value for name, value in options.values.items() if name in names}
    ignore = [header for header in options.ignore if header in table.headers]
    return replace(
        options,
        columns=columns | own(options.columns),
        values=values | own(options.values),
        ignore=ignore + list(own(dict.fromkeys(options.ignore, ""))),
        meanings={key: answer for key, answer in options.meanings.items() if key.partition(":")[0] in names},
    )


def _check_all_apply(options: Options, layouts: list[Layout]) -> None:
    """A misspelt answer must not be dropped in silence."""
    for name in ("columns", "values", "meanings"):
        applied = {
            key
            for layout in layouts
            for own in getattr(layout.options, name)
            for key in (own, f"{layout.table.sheet}:{own}")
        }
        if unused := [key for key in getattr(options, name) if key not in applied]:
            raise InputError(f"“{unused[0]}” applies to none of the sheets that are read.")


def write_sheets(reading: WorkbookReading, actor: Actor, job: Import | None) -> ImportReport:
    """Call inside a transaction."""
    require_answers(reading.report()["questions"])
    if not reading.layouts:
        asked = " ".join([*reading.notes, *map(with_flags, reading.questions)])
        raise InputError(f"No sheet was recognised. {asked}".strip())
    reports = []
    for layout in reading.layouts:
        with ledger.writing() as now:
            layout.names = Names()  # The sheets before it may have added some.
            try:
                plan = plan_for(layout, [layout.table])
            except Undecided as error:
                raise Undecided(f"{layout.table.sheet}: {error}", error.option) from error
            except InputError as error:
                raise InputError(f"{layout.table.sheet}: {error}") from error
            report = report_on(plan, layout)
            writing.write(plan, actor, job, now)
            reports.append(once_written(report, plan))
    return _summed(reading, reports)


def preview_sheets(reading: WorkbookReading, actor: Actor) -> ImportReport:
    with transaction.atomic():
        report = write_sheets(reading, actor, None)
        transaction.set_rollback(True)
    return report


def _summed(reading: WorkbookReading, sheets: list[ImportReport]) -> ImportReport:
    def rows(of_sheet: ImportReport, items: list[RowReason]) -> list[RowReason]:
        return [{**item, "sheet": of_sheet["sheet"]} for item in items]

    def causes(of_sheet: ImportReport, totals: list[CauseTotal]) -> list[CauseTotal]:
        return [{**total, "cause": f"{of_sheet['sheet']}: {total['cause']}"} for total in totals]

    heading = reading.heading(list(sheets))
    notes = reading.notes + [f"{sheet['sheet']}: {note}" for sheet in sheets for note in sheet["notes"]]
    report: ImportReport = {
        "created": sum(sheet["created"] for sheet in sheets),
        "updated": sum(sheet["updated"] for sheet in sheets),
        "unchanged": sum(sheet["unchanged"] for sheet in sheets),
        "rejected": [item for sheet in sheets for item in rows(sheet, sheet["rejected"])],
        "kept": [item for sheet in sheets for item in rows(sheet, sheet["kept"])],
        "doubted": [item for sheet in sheets for item in rows(sheet, sheet["doubted"])],
        "unfit": [item for sheet in sheets for item in rows(sheet, sheet["unfit"])],
        "causes": {
            "rejected": [total for sheet in sheets for total in causes(sheet, sheet["causes"]["rejected"])],
            "kept": [total for sheet in sheets for total in causes(sheet, sheet["causes"]["kept"])],
        },
        "warnings": [*notes, *map(with_flags, heading["questions"])],
        "notes": notes,
        **heading,
        "ignored": [f"{sheet['sheet']}:{header}" for sheet in sheets for header in sheet["ignored"]],
        "new_records": dict(sum((Counter(sheet["new_records"]) for sheet in sheets), Counter[str]())),
        "changes": [change for sheet in sheets for change in sheet["changes"]][:SAMPLE_CHANGES],
        "disagreements": [one for sheet in sheets for one in sheet["disagreements"]],
        "sheets": sheets,
    }
    if "voided" in sheets[0]:
        report["voided"] = sum(sheet["voided"] for sheet in sheets)
        report["vanished"] = [record for sheet in sheets for record in sheet["vanished"]]
    return report
