import json
from typing import Any

from django.core.exceptions import ValidationError
from django.core.management.base import CommandParser

from analytics.dispatch.figures import LEVELS, RANKINGS, DispatchFigures, headline
from analytics.dispatch.forms import DispatchQuery
from analytics.models.programme import Level
from analytics.programme import refresh
from analytics.programme.figures import group_title
from analytics.programme.periods import WINDOWS
from fleet.management.base import UserCommand
from fleet.storage.database import ensure_migrated

SHOWN = 20


class Command(UserCommand):
    help = "Print dispatch reliability, and the rates of defects and interruptions."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--month", metavar="YYYY-MM", help="By default, the last complete one.")
        parser.add_argument("--months", type=int, choices=WINDOWS, help="The length of the period. By default, 1.")
        parser.add_argument("--level", choices=[level.value for level in LEVELS], help="Also list each of these.")
        parser.add_argument("--name", help="Only this chapter, type, operator or aircraft.")
        parser.add_argument("--unit", help="hours for defects per 1,000 of them, or cycles for per 100 departures.")
        parser.add_argument("--rank", choices=list(RANKINGS))
        parser.add_argument(
            "--json", action="store_true", help="Print the fleet's figures, with the level's `results`."
        )

    def handle(self, *args: Any, **options: Any) -> None:
        question = DispatchQuery(
            {name: options[name] for name in DispatchQuery.base_fields if options[name] is not None}
        )
        if not question.is_valid():
            raise ValidationError(question.errors.as_data())
        ensure_migrated()
        figures, places = question.answer(refresh.up_to_date())
        period = figures.period
        fleet = DispatchFigures(Level.FLEET, period, question.cleaned_data["unit"]).rows([0])[0]
        if options["json"]:
            self.stdout.write(json.dumps({"period": str(period), **fleet, "results": figures.rows(places)}))
            return
        self.stdout.write("\n  ".join([headline(fleet, period), *fleet["warnings"]]))
        for row in figures.rows(places[:SHOWN]):
            counts = ", ".join(
                f"{name} {row[name]:,}" for name in ("interruptions", "turnbacks", "diversions", "defects")
            )
            self.stdout.write(f"{group_title(row['level'], row['name'])}: {counts}.")
