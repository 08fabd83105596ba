import json
from typing import Any

from django.core.exceptions import ValidationError
from django.core.management.base import CommandError, CommandParser

from analytics.models.narrowing import Narrowing
from analytics.narrowing.api import NarrowingRequest, NarrowingSerializer
from analytics.narrowing.verbs import NAMED_COLUMNS, Kind, narrow, withdraw_narrowing
from fleet.management.base import UserCommand
from fleet.models import Via
from fleet.records.names import (
    part_named,
)
from fleet.storage.database import ensure_migrated
from fleet.storage.ledger import Actor

ACTOR = Actor(None, Via.COMMAND)


class Command(UserCommand):
    help = "Show or change the choice of records on which a part is analysed."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--part", metavar="P/N", required=True)
        choice = parser.add_mutually_exclusive_group()
        for kind in NAMED_COLUMNS:
            flag = f"--{kind.value.replace('_', '-')}"
            choice.add_argument(flag, metavar="NAME", help=f"Keep only this {kind.label.lower()}.")
        choice.add_argument("--leave-out", type=int, metavar="INSTALLATION", help="Leave out the one with this id.")
        choice.add_argument("--withdraw", type=int, metavar="CHOICE", help="Withdraw the choice with this number.")
        parser.add_argument("--from", dest="first_day", metavar="YYYY-MM-DD", help="Keep units installed from then.")
        parser.add_argument("--to", dest="last_day", metavar="YYYY-MM-DD", help="Keep units installed until then.")
        parser.add_argument("--reason", default="")
        parser.add_argument("--json", action="store_true")

    def handle(self, *args: Any, **options: Any) -> None:
        ensure_migrated()
        if not (part := part_named(options["part"])):
            raise CommandError(f"There is no P/N {options['part']}.")
        if options["withdraw"] is not None:
            if not (choice := part.narrowings.filter(pk=options["withdraw"]).first()):
                raise CommandError(f"P/N {part} has no choice {options['withdraw']}.")
            withdraw_narrowing(choice, ACTOR)
        elif said := _choice_in(options):
            request = NarrowingRequest(data={"part": part.number, "reason": options["reason"], **said})
            if not request.is_valid():
                raise ValidationError(dict(request.errors))
            narrow(Narrowing(**request.validated_data), ACTOR)

        standing = part.narrowings.filter(withdrawn_at=None).order_by("pk")
        if options["json"]:
            self.stdout.write(json.dumps(NarrowingSerializer(standing, many=True).data))
            return
        lines = [f"Choice {choice.pk}: {choice}. Reason: {choice.reason}" for choice in standing]
        self.stdout.write("\n".join(lines) or f"All records of P/N {part} are analysed.")


def _choice_in(options: dict[str, Any]) -> dict[str, Any]:
    dates = {name: options[name] for name in ("first_day", "last_day") if options[name]}
    if options["leave_out"] is not None:
        return {"kind": Kind.RECORD, "installation": options["leave_out"], **dates}
    for kind in NAMED_COLUMNS:
        if options[kind] is not None:
            return {"kind": kind, "name": options[kind], **dates}
    return {"kind": Kind.DATES, **dates} if dates else {}
