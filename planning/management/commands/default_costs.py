import json
from typing import Any

from django.core.management.base import CommandParser

from analytics.history.costs import COST_NAMES
from analytics.models.costs import COST_FIELDS, DefaultCosts
from fleet.management.base import UserCommand
from fleet.models import Via
from fleet.storage.database import ensure_migrated
from fleet.storage.ledger import Actor
from planning.pricing.api import DefaultCostsSerializer
from planning.pricing.verbs import set_default_costs


class Command(UserCommand):
    help = "Show or change the costs that stand in for those that a part lacks."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--chapter", default="", help="The ATA chapter. Without it, the whole fleet.")
        for name in COST_FIELDS:
            parser.add_argument(f"--{name.replace('_', '-')}", type=float, metavar="X", help=COST_NAMES[name])
        parser.add_argument("--remove", action="store_true", help="Remove the chapter's defaults, or the fleet's.")
        parser.add_argument("--json", action="store_true")

    def handle(self, *args: Any, **options: Any) -> None:
        ensure_migrated()
        given = {name: options[name] for name in COST_FIELDS if options[name] is not None}
        if given or options["remove"]:
            earlier = DefaultCosts.in_force().get(options["chapter"])
            kept = earlier.figures if earlier and not options["remove"] else {}
            set_default_costs(options["chapter"], kept | given, Actor(None, Via.COMMAND))
        in_force = list(DefaultCosts.in_force().values())
        if options["json"]:
            self.stdout.write(json.dumps(DefaultCostsSerializer(in_force, many=True).data))
            return
        self.stdout.write("\n".join(map(_in_words, in_force)) or "There are no default costs.")


def _in_words(costs: DefaultCosts) -> str:
    figures = (f"{COST_NAMES[name]} is {value:,.12g}" for name, value in costs.figures.items() if value is not None)
    return f"For {costs}, {'; '.join(figures)}."
