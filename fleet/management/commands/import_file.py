import json
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError, CommandParser

from fleet.common.wording import counted
from fleet.imports import stages
from fleet.imports.faults import CauseTotal
from fleet.imports.kinds import LABELS
from fleet.imports.options import Options
from fleet.imports.questions import with_flags
from fleet.imports.recognition.matching import Sureness
from fleet.imports.report import ImportReport, RowReason, refusal, rejection, row_named
from fleet.management.base import UserCommand, add_file_options, add_pairs, meaning_pairs, pairs, read_file
from fleet.models import Via
from fleet.storage.database import ensure_migrated
from fleet.storage.ledger import Actor
from fleet.tabular.spelling import DAY_ZEROS

ROWS_SHOWN = 20
PASSED_ON = (
    "sheet",
    "date_order",
    "day_zero",
    "decimal",
    "encoding",
    "skip_invalid",
    "keep_faulty",
    "ignore",
    "no_ages",
    "source",
    "complete",
    "all_dates",
    "may_void",
)


class Command(UserCommand):
    help = "Import records from a CSV, TSV, xlsx or xls file: all of it, or none."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("kind", choices=LABELS)
        parser.add_argument("file")
        add_pairs(parser, "--map", "FIELD=HEADER", "Read a field from this column.")
        add_pairs(parser, "--set", "FIELD=VALUE", "A value for a column that the file lacks.")
        add_pairs(parser, "--mean", "FIELD:WORD=MEANING", "What a word of a choice column means. It is remembered.")
        add_pairs(parser, "--ignore", "HEADER", "Leave this column out, without a warning.")
        add_pairs(parser, "--holds", "SHEET=KIND", "What a workbook's sheet holds. No kind leaves it out.")
        parser.add_argument("--no-ages", action="store_true", help="Do not warn that every age is unknown.")
        parser.add_argument(
            "--skip-invalid", action="store_true", help="Import the sound rows even if some are rejected."
        )
        parser.add_argument(
            "--keep-faulty",
            action="store_true",
            help="Import a row whose date or age is faulty, with that value unknown and flagged.",
        )
        parser.add_argument("--source", default="", metavar="NAME", help="The system that the file came from.")
        parser.add_argument(
            "--complete",
            action="store_true",
            help="It holds all of that source's records for its period. Others are voided.",
        )
        parser.add_argument("--all-dates", action="store_true", help="With --complete: its period has no bounds.")
        parser.add_argument("--may-void", type=int, default=0, metavar="N", help="Void up to N records without asking.")
        add_pairs(
            parser, "--same", "aircraft:NEW=OLD", "A new name is a stored aircraft's, or part's. No OLD says it is not."
        )
        add_pairs(
            parser, "--counts-from", "HEADER=ORIGIN", "A column's limits count from new, overhaul or installation."
        )
        parser.add_argument("--dry-run", action="store_true", help="Report, and store nothing.")
        parser.add_argument("--json", action="store_true")
        add_file_options(parser)
        parser.add_argument("--day-zero", default="", choices=DAY_ZEROS, help="Where dates are counts of days.")

    def handle(self, *args: Any, kind: str, file: str, dry_run: bool, **given: Any) -> None:
        content = read_file(file)
        options = Options(
            columns=pairs(given["map"]),
            values=pairs(given["set"]),
            meanings=meaning_pairs(given["mean"]),
            kinds=meaning_pairs(given["holds"]),
            same=meaning_pairs(given["same"]),
            origins=meaning_pairs(given["counts_from"]),
            **{name: given[name] for name in PASSED_ON},
        )
        ensure_migrated()
        report = stages.import_now(kind, Path(file).name, content, options, Actor(None, Via.COMMAND), dry_run=dry_run)
        self.stdout.write(json.dumps(report, indent=2) if given["json"] else _summary(report, report["import"]))
        if report["rejected"] and not options.skip_invalid:
            raise CommandError(f"{rejection(report)} The option is --skip-invalid.")
        if reason := refusal(report, options):
            raise CommandError(reason)


def _counts(report: ImportReport) -> str:
    changed = f"{report['created']:,} created, {report['updated']:,} updated, {report['unchanged']:,} unchanged"
    voided = f", {report['voided']:,} voided" if "voided" in report else ""
    return f"{changed}{voided}, {len(report['rejected']):,} rejected."


def _columns(report: ImportReport) -> list[str]:
    likely = {guess["header"] for guess in report["guesses"] if guess["sureness"] == Sureness.LIKELY}
    read = [f"{header} → {name}{' (likely)' if header in likely else ''}" for name, header in report["columns"].items()]
    lines = [f"Sheet “{report['sheet']}”, as {report['kind']}: {_counts(report)}"] if report["sheet"] else []
    lines.append(f"Columns: {', '.join(read)}")
    if report["ignored"]:
        lines.append(f"Not used: {', '.join(report['ignored'])}")
    return lines


def _summary(report: ImportReport, number: int | None) -> str:
    rejected = report["rejected"]
    lead = f"Import {number}" if number else "Nothing stored. The rows would be"
    lines = [f"{lead}: {_counts(report)}"]
    lines += [f"WARNING: {with_flags(question)}" for question in report["questions"]]
    lines += [line for sheet in report.get("sheets", [report]) for line in _columns(sheet)]
    lines += report["notes"]
    if report["kept"]:
        lines.append(f"Kept, with a faulty value unknown and flagged: {counted(len(report['kept']), 'row')}.")
        lines += _totals(report["causes"]["kept"])
    if report["doubted"]:
        lines.append(f"Out of results until somebody confirms them: {counted(len(report['doubted']), 'row')}.")
        lines += _first_rows(report["doubted"])
    if rejected:
        lines.append(f"Rejected: {counted(len(rejected), 'row')}.")
        lines += _totals(report["causes"]["rejected"]) + _first_rows(rejected)
    return "\n".join(lines)


def _totals(causes: list[CauseTotal]) -> list[str]:
    return [f"  {total['rows']:,} × {total['cause']}" for total in causes[:ROWS_SHOWN]]


def _first_rows(items: list[RowReason]) -> list[str]:
    lines = [f"{row_named(item)}: {item['reason']}" for item in items[:ROWS_SHOWN]]
    if len(items) > ROWS_SHOWN:
        lines.append(f"… and {len(items) - ROWS_SHOWN:,} more. --json lists them all.")
    return lines
