import json
from typing import Any

from django.core.exceptions import ValidationError
from django.core.management.base import CommandParser

from analytics.models.shops import WarrantyClaim
from analytics.programme import refresh
from analytics.programme.forms import FiguresQuery
from analytics.programme.periods import WINDOWS
from analytics.shops import claims
from analytics.shops.api import WarrantyClaimSerializer
from fleet.common.wording import number, quantity
from fleet.management.base import UserCommand
from fleet.records.rules import day
from fleet.storage.database import ensure_migrated


class Command(UserCommand):
    help = "List the removals within warranty, and the shortfalls against a guaranteed MTBUR."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--month", metavar="YYYY-MM", help="The last month of the guarantees' period.")
        parser.add_argument("--months", type=int, choices=WINDOWS, help="Its length. By default, 12.")
        parser.add_argument("--json", action="store_true")

    def handle(self, *args: Any, **options: Any) -> None:
        question = FiguresQuery({name: options[name] for name in ("month", "months") if options[name] is not None})
        if not question.is_valid():
            raise ValidationError(question.errors.as_data())
        ensure_migrated()
        claims.DIGEST.refresh_all()
        covered = WarrantyClaim.objects.select_related("part", "warranty").order_by("removed_on", "pk")
        short = claims.shortfalls(question.period(refresh.up_to_date()))
        if options["json"]:
            self.stdout.write(
                json.dumps({"warranty": WarrantyClaimSerializer(covered, many=True).data, "guarantee": short})
            )
            return
        lines = [f"{one}, removed on {day(one.removed_on)}. {one.warranty}. {one.to_check}".strip() for one in covered]
        lines += [
            f"{row['part']}: an MTBUR of {quantity(row['mtbur'], row['unit'], 3)} in {row['period']}, against"
            f" {number(row['guaranteed_mtbur'])} guaranteed. Excess removals: {number(row['excess'], 3)}."
            for row in short
        ]
        self.stdout.write("\n".join(lines) or "There is nothing to claim.")
