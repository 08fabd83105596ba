import json
from typing import Any

from django.core.management.base import CommandError, CommandParser

from analytics.models.repeats import Repeat, RepeatDecision
from analytics.repeats import finding, verbs
from analytics.repeats.api import RepeatSerializer
from fleet.common.wording import counted
from fleet.management.base import UserCommand
from fleet.models import Via
from fleet.records.names import (
    present_registration,
)
from fleet.records.rules import day
from fleet.storage.database import ensure_migrated
from fleet.storage.ledger import Actor


class Command(UserCommand):
    help = "List the repeat defects among all stored defects, or decide on one."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--aircraft", help="Only this registration.")
        parser.add_argument("--all", action="store_true", help="Also list those that were dismissed.")
        decision = parser.add_mutually_exclusive_group()
        for verdict in RepeatDecision.Verdict.values:
            decision.add_argument(f"--{verdict}", type=int, metavar="REPEAT", help="The repeat's id.")
        parser.add_argument(
            "--apart", type=int, nargs="+", default=[], metavar="DEFECT", help="What a split takes out."
        )
        parser.add_argument("--note", default="")
        parser.add_argument("--json", action="store_true")

    def handle(self, *args: Any, **options: Any) -> None:
        ensure_migrated()
        finding.DIGEST.refresh_all()
        for verdict in RepeatDecision.Verdict.values:
            if options[verdict] is not None:
                if not (repeat := Repeat.objects.filter(pk=options[verdict]).first()):
                    raise CommandError(f"There is no repeat {options[verdict]}.")
                verbs.decide(repeat, verdict, Actor(None, Via.COMMAND), options["note"], options["apart"])

        repeats = Repeat.objects.select_related("aircraft").order_by("first_on", "id")
        if options["aircraft"]:
            repeats = repeats.filter(aircraft__registration=present_registration(options["aircraft"]))
        if not options["all"]:
            repeats = repeats.exclude(status=Repeat.Status.DISMISSED)
        if options["json"]:
            self.stdout.write(json.dumps(RepeatSerializer(repeats, many=True).data))
            return
        for one in repeats:
            self.stdout.write(
                f"{one.pk}. {one.aircraft}, {one.count} times from {day(one.first_on)} to {day(one.last_on)}"
                f" ({one.get_status_display().lower()}): {' '.join(one.text.split())[:100]}"
            )
        self.stdout.write(f"{counted(len(repeats), 'repeat defect')}.")
