import json
from typing import Any

from django.core.management.base import CommandError, CommandParser

from analytics.derived.passes import catch_up_now
from analytics.derived.starting import Scope
from fleet.common.wording import number
from fleet.management.base import UserCommand
from fleet.models import Task
from fleet.storage.database import ensure_migrated
from planning.models.tasks import TaskVerdict
from planning.tasks.api import TaskVerdictSerializer
from planning.tasks.verdicts import ranked


class Command(UserCommand):
    help = "Analyse the inspection tasks, and list them: first those to shorten, and then those to extend."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--json", action="store_true")

    def handle(self, *args: Any, **options: Any) -> None:
        ensure_migrated()
        job = catch_up_now(Scope.VERDICTS)
        if job.status != job.Status.FINISHED:
            raise CommandError(job.error or f"The analysis is {job.status}.")
        found = [task.verdict for task in ranked(Task.objects.exclude(verdict=None))]
        if options["json"]:
            self.stdout.write(json.dumps(TaskVerdictSerializer(found, many=True).data))
        else:
            self.stdout.write("\n".join(map(_in_words, found)) or "There are no tasks.")


def _in_words(verdict: TaskVerdict) -> str:
    saved = verdict.man_hours_saved
    return (
        f"{verdict} That {'saves' if saved > 0 else 'adds'} {number(abs(saved), 2)} man-hours a year."
        if saved
        else str(verdict)
    )
