import json
from typing import Any

from django.core.management.base import CommandParser

from analytics.models.shops import ModificationResult
from analytics.shops import modifications
from analytics.shops.api import ModificationResultSerializer
from analytics.shops.filters import ModificationResultFilter
from fleet.management.base import UserCommand
from fleet.storage.database import ensure_migrated


class Command(UserCommand):
    help = "Say how far each modification has spread, and whether it worked."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--part", metavar="P/N", default="")
        parser.add_argument("--json", action="store_true")

    def handle(self, *args: Any, **options: Any) -> None:
        ensure_migrated()
        modifications.DIGEST.refresh_all()
        results = ModificationResult.objects.select_related("part").order_by("part__number", "reference")
        results = ModificationResultFilter({"part": options["part"]}, results).qs
        if options["json"]:
            self.stdout.write(json.dumps(ModificationResultSerializer(results, many=True).data))
            return
        lines = [f"{result}. {result.headline} {modifications.spread_in_words(result)}" for result in results]
        self.stdout.write("\n".join(lines) or "No modification is recorded.")
