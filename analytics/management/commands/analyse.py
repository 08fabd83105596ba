import json
from typing import Any

from django.core.management.base import CommandError, CommandParser

from analytics import runs
from analytics.common.columns import ColumnAnswers, mapped_tables
from analytics.common.description import Analysis, analyses, analysis_named
from analytics.history.summary import basis_line
from analytics.models import Run
from fleet.common.progress import watched
from fleet.common.stopwatch import stopwatch
from fleet.management.base import UserCommand, add_file_options, add_pairs, meaning_pairs, pairs, read_file
from fleet.models import Part, Task
from fleet.records.names import (
    part_named,
)
from fleet.records.tasks import task_named
from fleet.storage.database import ensure_migrated
from fleet.tabular import Spelling


class Command(UserCommand):
    help = "Run an analysis on a file, on a part's stored records, or on parameters alone."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("method", help=", ".join(analyses()))
        parser.add_argument("file", nargs="?")
        parser.add_argument("--part", metavar="P/N", help="Use this part's records, and store the run.")
        parser.add_argument("--task", help="Use this inspection task's accomplishments, and store the run.")
        parser.add_argument("--aircraft-type", default="", help="The task's, if several types have one of that number.")
        parser.add_argument("--predict", metavar="FILE", help="The units to predict.")
        add_pairs(parser, "--map", "COLUMN=HEADER", "Read a column from this header. No header leaves it out.")
        add_pairs(parser, "--fill", "COLUMN=VALUE", "A value for a column that the file lacks.")
        add_pairs(parser, "--mean", "event:WORD=MEANING", "What a word of the event column means.")
        add_pairs(parser, "--set", "NAME=VALUE", "A parameter.")
        parser.add_argument("--json", action="store_true", help="Print the whole result, as the API returns it.")
        parser.add_argument("--describe", action="store_true", help="List the analysis's columns and parameters.")
        add_file_options(parser)

    def create_parser(self, *args: Any, **kwargs: Any) -> CommandParser:
        parser = super().create_parser(*args, **kwargs)
        # So that the file may follow the options.
        parser.parse_args = parser.parse_intermixed_args  # type: ignore[method-assign]
        return parser

    def handle(
        self, *args: Any, method: str, file: str | None, part: str | None, predict: str | None, **options: Any
    ) -> None:
        analysis = analysis_named(method)
        given = pairs(options["set"])
        if options["describe"]:
            self.stdout.write(_description(analysis))
            return
        task = options["task"]
        if sum(map(bool, (part, task, file or predict))) > 1:
            raise CommandError("Give files or --part, not both. --task takes the place of --part.")
        answers = ColumnAnswers(pairs(options["map"]), pairs(options["fill"]), meaning_pairs(options["mean"]))
        if answers != ColumnAnswers() and not file:
            raise CommandError("--map, --fill and --mean are for a file.")
        if part or task:
            ensure_migrated()
            subject = task_named(task, options["aircraft_type"]) if task else part_named(part or "")
            if subject is None:
                raise CommandError(f"There is no part {part}.")
            run = _on_records(analysis, given, subject)
            result = run.result or {}
            times = run.run_times
        else:
            parameters = analysis.clean(given)
            spelling = Spelling(options["date_order"], options["decimal"], options["encoding"])
            table, to_predict = (
                runs.table_for(analysis, read_file(name), options["sheet"], spelling) if name else None
                for name in (file, predict)
            )
            table, to_predict = mapped_tables(table, to_predict, analysis.columns, answers)
            with stopwatch() as times:
                result = runs.compute(
                    analysis, analysis.inputs_from(table, to_predict, parameters), parameters, watched
                )
        basis = [basis_line(result["service"])] if "service" in result else []
        each = ", ".join(f"{name} {seconds:.2g} s" for name, seconds in times.items())
        timing = [f"Run times: {each}."] if times else []
        warnings = [f"Warning: {warning}" for warning in result["warnings"]]
        self.stdout.write(
            json.dumps(result)
            if options["json"]
            else "\n".join([result["headline"], *basis, *analysis.details(result), *timing, *warnings])
        )


def _on_records(analysis: Analysis, given: dict[str, str], subject: Part | Task) -> Run:
    run = runs.start(analysis, given, None, subject, wait=True)
    if run.status != Run.Status.FINISHED:
        raise CommandError(run.error or f"Run {run.pk} is {run.status}.")
    return run


def _description(analysis: Analysis) -> str:
    lines = [f"{analysis.title}. {analysis.question}", *(["Columns:"] if analysis.columns else [])]
    lines += [f"  {name}: {text}" for name, text in (analysis.columns or {}).items()]
    lines.append("Parameters:")
    for name, field in analysis.parameters.base_fields.items():
        choices = ", ".join(str(value) for value, _ in getattr(field, "choices", ()) if value != "")
        notes = (field.label and f"{field.label}.", field.help_text, choices and f"One of: {choices}.")
        default = "" if field.initial is None else f" = {field.initial}"
        lines.append(f"  {name}{default}  {' '.join(str(note) for note in notes if note)}".rstrip())
    return "\n".join(lines)
