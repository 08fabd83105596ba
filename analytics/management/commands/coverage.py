import json
from typing import Any

from django.core.exceptions import ValidationError
from django.core.management.base import CommandError, CommandParser

from analytics.history.api import RulingRequest, TimelineSerializer, described
from analytics.history.coverage import rule_on_coverage, withdraw_ruling
from analytics.history.service import service_history
from analytics.history.summary import basis_line, summary_of
from analytics.history.timeline import in_words, timeline
from analytics.models.history import CoverageRuling
from fleet.management.base import UserCommand
from fleet.models import Part, Via
from fleet.records.names import (
    present_number,
)
from fleet.storage.database import ensure_migrated
from fleet.storage.ledger import Actor


class Command(UserCommand):
    help = "Show when removals were being recorded, or overrule that. With --part, show one part's service history."

    def add_arguments(self, parser: CommandParser) -> None:
        choice = parser.add_mutually_exclusive_group()
        choice.add_argument("--part", metavar="P/N")
        choice.add_argument("--recorded", action="store_true", help="Rule that the period's removals are all there.")
        choice.add_argument("--missing", action="store_true", help="Rule that they are not.")
        choice.add_argument("--withdraw", type=int, metavar="RULING", help="Withdraw the ruling with this number.")
        parser.add_argument("--aircraft", metavar="REGISTRATION", help="For a ruling. By default, the whole fleet.")
        parser.add_argument("--from", dest="first_day", metavar="YYYY-MM-DD")
        parser.add_argument("--to", dest="last_day", metavar="YYYY-MM-DD")
        parser.add_argument("--reason", default="")
        parser.add_argument("--json", action="store_true")

    def handle(self, *args: Any, **options: Any) -> None:
        ensure_migrated()
        if options["part"]:
            self._show_part(present_number(options["part"]), options["json"])
            return
        self._change(options)
        found = timeline()
        if options["json"]:
            self.stdout.write(json.dumps(TimelineSerializer(found).data))
            return
        for row in (found["fleet"], *found["aircraft"]):
            self.stdout.write(f"{row['aircraft'] or 'The fleet'}: {in_words(row)}. {row['reason']}")
        for ruling in CoverageRuling.objects.filter(withdrawn_at=None).order_by("pk"):
            self.stdout.write(f"Ruling {ruling.pk}: {ruling} {ruling.reason}")

    def _change(self, options: dict[str, Any]) -> None:
        actor = Actor(None, Via.COMMAND)
        if options["recorded"] or options["missing"]:
            said = ("recorded", "aircraft", "first_day", "last_day", "reason")
            request = RulingRequest(data={name: options[name] for name in said})
            if not request.is_valid():
                raise ValidationError(dict(request.errors))
            rule_on_coverage(CoverageRuling(**request.validated_data), actor)
        elif options["withdraw"] is not None:
            if not (ruling := CoverageRuling.objects.filter(pk=options["withdraw"]).first()):
                raise CommandError(f"There is no ruling {options['withdraw']}.")
            withdraw_ruling(ruling, actor)
        elif options["aircraft"] or options["first_day"] or options["last_day"]:
            raise CommandError("A ruling needs --recorded or --missing.")

    def _show_part(self, number: str, as_json: bool) -> None:
        if not (part := Part.objects.filter(number=number).first()):
            raise CommandError(f"There is no P/N {number}.")
        if as_json:
            self.stdout.write(json.dumps(described(part)))
            return
        history = service_history(part)
        self.stdout.write("\n".join([basis_line(summary_of(history)), *history.judgements]))
