import json
from typing import Any

from django.core.management.base import CommandError, CommandParser

from fleet.management.base import UserCommand, deciding_as
from fleet.models import Via
from fleet.storage.database import ensure_migrated
from fleet.storage.ledger import Actor
from fleet.templatetags.onwing import money
from planning.budget import scenarios
from planning.models.budgets import Scenario
from planning.work.service import PeriodRequest

FIGURES = scenarios.SCENARIO_FIELDS[1:-1]


class Command(UserCommand):
    help = "Compare the budgets of all scenarios, or save, delete or adopt one."

    def add_arguments(self, parser: CommandParser) -> None:
        doing = parser.add_mutually_exclusive_group()
        doing.add_argument("--save", metavar="NAME", help="Add it, or change what is given. An empty value clears one.")
        doing.add_argument("--delete", metavar="NAME")
        doing.add_argument("--adopt", metavar="NAME", help="This needs --user.")
        for name in FIGURES:
            field: Any = Scenario._meta.get_field(name)
            parser.add_argument(
                f"--{name.replace('_', '-')}", help=f"{field.verbose_name}. {field.help_text}".replace("%", "%%")
            )
        parser.add_argument("--recommendations", metavar="ID", nargs="*", type=int, help="Take these as approved.")
        parser.add_argument("--user", default="", help="Who adopts it.")
        parser.add_argument("--months", help="The period, from today. By default 12.")
        parser.add_argument("--json", action="store_true")

    def handle(self, *args: Any, **options: Any) -> None:
        ensure_migrated()
        values = {name: options[name] for name in scenarios.SCENARIO_FIELDS[1:] if options[name] is not None}
        if values and not options["save"]:
            raise CommandError("Give --save, and the name of the scenario that those values are for.")
        if options["adopt"]:
            scenario = scenarios.scenario_named(options["adopt"])
            with deciding_as(options["user"]) as actor:
                waiting = scenarios.adopt(scenario, actor)
            result = json.dumps({"awaiting_approval": [one.pk for one in waiting]})
            self.stdout.write(result if options["json"] else scenarios.adoption_in_words(scenario, waiting))
            return
        if name := options["save"]:
            values |= {key: None for key in values if values[key] == "" and key != "aircraft_type"}
            stored = Scenario.objects.filter(name__iexact=name.strip()).first()
            scenarios.save_scenario(stored, values | {"name": name}, Actor(None, Via.COMMAND))
        if options["delete"]:
            scenarios.delete_scenario(scenarios.scenario_named(options["delete"]), Actor(None, Via.COMMAND))
        scenarios.start_comparison(PeriodRequest(options), None, wait=True)
        columns = scenarios.comparison()
        self.stdout.write(json.dumps(columns) if options["json"] else "\n".join(map(_line, columns)))


def _line(column: dict[str, Any]) -> str:
    if column["error"]:
        return f"{column['name']}: {column['error']}"
    difference = "" if column["difference"] is None else f" ({column['difference']:+,.0f})"
    return f"{column['name']}: {money(column['total'], 3)}{difference}"
