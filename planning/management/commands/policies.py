import json
from typing import Any

from django.core.management.base import CommandParser

from fleet.common.errors import InputError
from fleet.management.base import UserCommand, deciding_as
from fleet.records.names import (
    present_number,
)
from fleet.storage.database import ensure_migrated
from planning import review
from planning.change.api import RuleSerializer
from planning.models.rules import PolicyRule
from planning.review.enactment import begin_due_rules


class Command(UserCommand):
    help = "List the rules of the parts' policies, end one, or clear its flag."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--part", metavar="P/N", help="List only this part's, with those that have ended.")
        decision = parser.add_mutually_exclusive_group()
        decision.add_argument("--end", type=int, metavar="RULE", help="The number of a rule to end.")
        decision.add_argument("--keep", type=int, metavar="RULE", help="The number of a flagged rule to keep.")
        parser.add_argument("--user", default="", help="Who decides that.")
        parser.add_argument("--reason", default="")
        parser.add_argument("--json", action="store_true")

    def handle(self, *args: Any, **options: Any) -> None:
        ensure_migrated()
        begin_due_rules()
        rules = PolicyRule.objects.select_related("part").order_by("part__number", "pk")
        if number := options["end"] or options["keep"]:
            if not (rule := rules.filter(pk=number).first()):
                raise InputError(f"There is no rule {number}.")
            with deciding_as(options["user"]) as actor:
                (review.end_rule if options["end"] else review.clear_flag)(rule, actor, options["reason"])
            rules = rules.filter(pk=number)
        elif options["part"]:
            rules = rules.filter(part__number=present_number(options["part"]))
        else:
            rules = rules.filter(ended_at=None)
        lines = [f"{one.pk}. {one.subject}: {one} ({one.state}, {one.since}). {one.flag}".strip() for one in rules]
        listed = json.dumps(RuleSerializer(rules, many=True).data)
        self.stdout.write(listed if options["json"] else "\n".join(lines) or "There are no rules.")
