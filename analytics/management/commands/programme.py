import json
from typing import Any

from django.core.exceptions import ValidationError
from django.core.management.base import CommandError, CommandParser

from analytics.derived import nightly
from analytics.models.programme import Alert, Level, ProgrammeRefresh
from analytics.programme import refresh
from analytics.programme.figures import RANKINGS, headline
from analytics.programme.forms import FiguresQuery
from analytics.programme.periods import WINDOWS
from fleet.common.wording import counted
from fleet.management.base import UserCommand
from fleet.storage.database import ensure_migrated

SHOWN = 20


class Command(UserCommand):
    help = "Bring the reliability programme's figures and alerts up to date, and print them."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--level", choices=Level.values, help="By default, part.")
        parser.add_argument("--name", help="One P/N, family, chapter, type, operator or aircraft.")
        parser.add_argument("--month", metavar="YYYY-MM", help="By default, the last complete one.")
        parser.add_argument("--months", type=int, choices=WINDOWS, help="The length of the period. By default, 12.")
        parser.add_argument("--unit", help="hours, cycles or days. By default, each row's own.")
        parser.add_argument("--rank", choices=list(RANKINGS))
        parser.add_argument("--runs", action="store_true", help="Also redo out-of-date runs, as happens each night.")
        parser.add_argument("--json", action="store_true", help="Print every row, as the API returns them.")

    def handle(self, *args: Any, **options: Any) -> None:
        question = FiguresQuery({name: options[name] for name in FiguresQuery.base_fields if options[name] is not None})
        if not question.is_valid():
            raise ValidationError(question.errors.as_data())
        ensure_migrated()
        job, redone = nightly.refresh_all(wait=True) if options["runs"] else (refresh.start(None, wait=True), [])
        if job.status != ProgrammeRefresh.Status.FINISHED or (stored := refresh.stored_refresh()) is None:
            raise CommandError(job.error or f"The refresh is {job.status}.")
        figures, places = question.answer(stored)
        if options["json"]:
            self.stdout.write(json.dumps({"period": str(figures.period), "results": figures.rows(places)}))
            return
        for row in figures.rows(places[:SHOWN]):
            self.stdout.write(f"{row['name'] or row['level']}: {headline(row, figures.period)}")
            self.stdout.write("".join(f"  {warning}\n" for warning in row["warnings"]), ending="")
        live = Alert.objects.exclude(status=Alert.Status.CLOSED).count()
        self.stdout.write(f"{min(len(places), SHOWN)} of {len(places):,} shown. {counted(live, 'alert')} not closed.")
        for run in redone:
            self.stdout.write(f"{run}: {run.headline or run.error}")
