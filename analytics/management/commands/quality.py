import json
from typing import Any

from django.core.management.base import CommandError, CommandParser

from analytics.models.quality import QualityDecision
from analytics.quality import checks, decisions
from analytics.quality.api import FlawSerializer, QualityDecisionSerializer
from fleet.common.wording import counted, number
from fleet.management.base import UserCommand
from fleet.models import Part, Via
from fleet.records.names import (
    present_number,
)
from fleet.storage.database import ensure_migrated
from fleet.storage.ledger import Actor


class Command(UserCommand):
    help = "List the records that are left out of results or may distort them, or decide on a whole group of them."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--part", metavar="P/N", default="")
        parser.add_argument("--check", choices=list(checks.CHECK_NAMED), help="List the records of one cause.")
        choice = parser.add_mutually_exclusive_group()
        for action in QualityDecision.Action.values:
            choice.add_argument(
                f"--{action}", dest="action", action="store_const", const=action, help="Needs --check and --reason."
            )
        choice.add_argument("--undo", type=int, metavar="DECISION", help="Undo the decision with this number.")
        parser.add_argument("--reason", default="")
        parser.add_argument("--json", action="store_true")

    def handle(self, *args: Any, **options: Any) -> None:
        ensure_migrated()
        part = present_number(options["part"])
        if part and not Part.objects.filter(number=part).exists():
            raise CommandError(f"There is no P/N {part}.")
        for digest in checks.DIGESTS:
            digest.refresh_all()
        if options["action"] or options["undo"] is not None:
            self._report(self._decide(part, options), options["json"])
        else:
            self._list(part, options["check"], options["json"])

    def _decide(self, part: str, options: dict[str, Any]) -> QualityDecision:
        actor = Actor(None, Via.COMMAND)
        if options["action"] and not options["check"]:
            raise CommandError("Name the group with --check.")
        if options["action"]:
            return decisions.decide(options["check"], options["action"], options["reason"], actor, number=part)
        if not (decision := QualityDecision.objects.filter(pk=options["undo"]).first()):
            raise CommandError(f"There is no decision {options['undo']}.")
        return decisions.undo(decision, actor)

    def _report(self, decision: QualityDecision, as_json: bool) -> None:
        outcome = "Undone" if decision.undone_at else decision.get_action_display()
        line = f"{outcome}: {counted(decision.count, 'record')}, in decision {decision.pk}."
        self.stdout.write(json.dumps(QualityDecisionSerializer(decision).data) if as_json else line)

    def _list(self, part: str, check_name: str | None, as_json: bool) -> None:
        flaws = checks.flaws(part).select_related("part").order_by("-weight", "pk")
        if check_name:
            flaws = flaws.filter(check_name=check_name)
        if as_json:
            lines = [json.dumps(FlawSerializer(flaws, many=True).data)]
        elif check_name:
            lines = [f"{flaw.part or 'All parts'}  {flaw}" for flaw in flaws]
            if lines and (effect := checks.CHECK_NAMED[check_name].dismiss):
                self.stderr.write(f"--dismiss: {effect}")
        else:
            lines = [
                f"{check.name:<14} {check.title}: {counted(size, 'record')}, which may sway results as much as"
                f" {number(weight, 2)} removals"
                for check, size, weight in checks.groups(part)
                if size
            ]
        self.stdout.write("\n".join(lines) or "Nothing is left to do.")
