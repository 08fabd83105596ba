import json
from typing import Any

from django.core.management.base import CommandParser

from fleet.common.wording import number
from fleet.management.base import UserCommand
from fleet.models import Via
from fleet.storage.database import ensure_migrated
from fleet.storage.ledger import Actor
from planning.forecast.flying_plan import FlyingPeriodForm, drop_period, plan_flying, planned_months, stored_plan


class Command(UserCommand):
    help = "Show the flying plan that forecasts follow, or change a period of it."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--fleet", help="An aircraft type, or with --pool an operator.")
        parser.add_argument("--pool", action="store_true", help="For the parts whose records name no aircraft.")
        parser.add_argument("--month", metavar="YYYY-MM", help="The period's first month.")
        parser.add_argument("--until", metavar="YYYY-MM", help="Its last month, if it has several.")
        parser.add_argument("--hours", help="Of the whole fleet, in each month.")
        parser.add_argument("--deliveries", help="In the first month.")
        parser.add_argument("--retirements", help="In the first month.")
        parser.add_argument("--remove", action="store_true", help="Take the period out of the plan.")
        parser.add_argument("--json", action="store_true")

    def handle(self, *args: Any, **options: Any) -> None:
        ensure_migrated()
        form = FlyingPeriodForm(options)
        actor = Actor(None, Via.COMMAND)
        if options["remove"]:
            drop_period(form, actor)
        elif any(options[name] for name in form.fields):
            plan_flying(form, actor)
        lines = [
            f"{row}: hours {number(row.hours)}, deliveries {row.deliveries}, retirements {row.retirements}"
            for row in planned_months()
        ]
        self.stdout.write(json.dumps(stored_plan()) if options["json"] else "\n".join(lines) or "No flying is planned.")
