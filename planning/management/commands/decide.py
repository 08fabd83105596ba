import json
from datetime import date
from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser
from django.utils import timezone

from fleet.common.errors import InputError
from fleet.common.wording import counted
from fleet.management.base import UserCommand, deciding_as, read_file
from fleet.storage.database import ensure_migrated
from fleet.templatetags.onwing import money
from planning import review
from planning.models import Recommendation
from planning.models.rules import ApprovalStage
from planning.review.api import RecommendationSerializer


class Command(UserCommand):
    help = "Show the effect of a recommendation, approve or reject it, or record an answer at one of its stages."

    def add_arguments(self, parser: CommandParser) -> None:
        bodies = ApprovalStage.Body.values
        parser.add_argument("recommendation", type=int, help="Its number.")
        parser.add_argument("action", choices=["effect", "approve", "reject", *ApprovalStage.Outcome.values])
        parser.add_argument("--user", default="", help="Who decides. All but `effect` need one.")
        parser.add_argument("--reason", default="")
        parser.add_argument("--value", type=float, help="An amended figure.")
        parser.add_argument("--effective-on", type=date.fromisoformat, metavar="YYYY-MM-DD")
        parser.add_argument(
            "--phase-in", action="store_true", help="Spread the units that are past it over the spares."
        )
        parser.add_argument("--through", action="append", default=[], choices=bodies, help="A body that must agree.")
        parser.add_argument("--body", choices=bodies, help="The body that has `agreed` or `refused`.")
        parser.add_argument("--on", type=date.fromisoformat, metavar="YYYY-MM-DD", help="The day of its answer.")
        parser.add_argument("--reference", default="", help="Of its minutes or letter.")
        parser.add_argument("--attach", metavar="FILE")
        parser.add_argument("--json", action="store_true")

    def handle(self, *args: Any, **options: Any) -> None:
        ensure_migrated()
        if not (advice := Recommendation.objects.filter(pk=options["recommendation"]).first()):
            raise InputError(f"There is no recommendation {options['recommendation']}.")
        terms = {name: options[name] for name in ("value", "effective_on", "phase_in")}
        if options["action"] == "effect":
            effect = review.preview(advice, **terms)
            self.stdout.write(json.dumps(effect) if options["json"] else _in_words(effect))
            return
        with deciding_as(options["user"]) as actor:
            if options["action"] == "approve":
                advice = review.approve(advice, actor, reason=options["reason"], stages=options["through"], **terms)
            elif options["action"] == "reject":
                advice = review.reject(advice, actor, options["reason"])
            else:
                advice = review.record_stage(
                    advice,
                    actor,
                    body=options["body"],
                    outcome=options["action"],
                    decided_on=options["on"] or timezone.localdate(),
                    reference=options["reference"],
                    file=options["attach"] and (Path(options["attach"]).name, read_file(options["attach"])),
                )
        states = "".join(f" {rule}: {rule.state}." for rule in advice.rules.all())
        words = f"{advice.get_status_display()}.{states}"
        self.stdout.write(json.dumps(RecommendationSerializer(advice).data) if options["json"] else words)


def _in_words(effect: dict[str, Any]) -> str:
    if effect["due_at_once"] is None:
        return "The effect is not known yet: most units get a date only from readings, or from a model in service."
    held = "an unstated number" if effect["spares_held"] is None else effect["spares_held"]
    lines = [
        f"From {effect['begins_on']}: {counted(effect['due_at_once'], 'unit')} due at once.",
        f"Then by month: {', '.join(str(month['units']) for month in effect['by_month'])}.",
        f"Spares needed: {effect['spares_needed']}, against {held} held.",
        f"The first year costs {money(effect['first_year_cost'], 3)},"
        f" against {money(effect['first_year_cost_unchanged'], 3)} with no change.",
    ]
    if effect["records_are_old"]:
        lines.append("The records end on that day, so this is the effect on the fleet as it stood then.")
    if effect["phase_in_ends"]:
        lines.append(f"The phase-in ends on {effect['phase_in_ends']}.")
    return "\n".join([*lines, *(f"It ends: {rule}." for rule in effect["ends"])])
