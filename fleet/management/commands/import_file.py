import json
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError, CommandParser

from fleet.common.wording import counted
from fleet.imports import stages
from fleet.imports.faults import CauseTotal
from fleet.imports.kinds import KINDS
from fleet.management.base import UserCommand, add_file_options, pairs, read_file
from fleet.models import Via
from fleet.storage.database import ensure_migrated
from fleet.storage.ledger import Actor

ROWS_SHOWN = 20
PASSED_ON = ("sheet", "date_order", "decimal", "encoding", "skip_invalid", "keep_faulty")


class Command(UserCommand):
    help = "Import records from a CSV, TSV, xlsx or xls file: all of it, or none."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("kind", choices=KINDS)
        parser.add_argument("file")
        parser.add_argument(
            "--map", action="append", default=[], metavar="FIELD=HEADER", help="Read a field from this column."
        )
        parser.add_argument(
            "--set",
            action="append",
            default=[],
            metavar="FIELD=VALUE",
            help="A value for a column that the file lacks.",
        )
        parser.add_argument(
            "--skip-invalid", action="store_true", help="Import the sound rows even if some are rejected."
        )
        parser.add_argument(
            "--keep-faulty",
            action="store_true",
            help="Import a row whose date or age is faulty, with that value unknown and flagged.",
        )
        parser.add_argument("--dry-run", action="store_true", help="Report, and store nothing.")
        parser.add_argument("--json", action="store_true")
        add_file_options(parser)

    def handle(self, *args: Any, kind: str, file: str, dry_run: bool, **given: Any) -> None:
        content = read_file(file)
        same_names = {name: given[name] for name in PASSED_ON}
        options = stages.Options(columns=pairs(given["map"]), values=pairs(given["set"]), **same_names)
        ensure_migrated()
        report = stages.import_now(kind, Path(file).name, content, options, Actor(None, Via.COMMAND), dry_run=dry_run)
        self.stdout.write(json.dumps(report, indent=2) if given["json"] else _summary(report))
        if report["rejected"] and not options.skip_invalid:
            raise CommandError(f"{stages.rejection(report)} The option is --skip-invalid.")


def _summary(report: stages.Report) -> str:
    rejected = report["rejected"]
    counts = ", ".join(f"{report[name]:,} {name}" for name in ("created", "updated", "unchanged"))
    lead = f"Import {report['import']}" if report["import"] else "Nothing stored. The rows would be"
    lines = [f"{lead}: {counts}, {len(rejected):,} rejected."]
    lines.append("Columns: " + ", ".join(f"{header} → {name}" for name, header in report["columns"].items()))
    if report["ignored"]:
        lines.append("Not used: " + ", ".join(report["ignored"]))
    lines += report["warnings"]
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


def _first_rows(items: list[dict[str, int | str]]) -> list[str]:
    lines = [f"Row {item['row']}: {item['reason']}" for item in items[:ROWS_SHOWN]]
    if len(items) > ROWS_SHOWN:
        lines.append(f"… and {len(items) - ROWS_SHOWN:,} more. --json lists them all.")
    return lines
