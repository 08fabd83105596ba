import json
from typing import Any

from django.core.exceptions import ValidationError
from django.core.management.base import CommandError, CommandParser

from fleet.common.wording import counted, number, percent
from fleet.management.base import UserCommand
from fleet.storage.database import ensure_migrated
from planning.forecast import service
from planning.forecast.results import summary_lines


class Command(UserCommand):
    help = "Forecast every part's removals, and keep the forecast."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--months", help=f"How far ahead. By default {service.USUAL_MONTHS}.")
        parser.add_argument("--json", action="store_true")

    def handle(self, *args: Any, **options: Any) -> None:
        if not (request := service.ForecastRequest(options)).is_valid():
            raise ValidationError(request.errors.as_data())
        ensure_migrated()
        forecast = service.start(request.cleaned_data["months"], None, wait=True)
        if forecast.error:
            raise CommandError(forecast.error)
        scored = service.kept_forecasts().values_list("as_of", "score")
        scores = [{"as_of": str(as_of), **score} for as_of, score in scored if score]
        result = service.whole_result(forecast) | {"scores": scores}
        lines = summary_lines(result) + [
            f"Kept from {score['as_of']}, after {counted(score['months'], 'month')}: out by {number(score['error'], 3)}"
            f" a part, and last year's count by {number(score['last_year_error'], 3)}; the ranges held"
            f" {percent(score['held'])}"
            for score in scores
        ]
        self.stdout.write(json.dumps(result) if options["json"] else "\n".join(lines))
