import json
from typing import Any

from django.core.management.base import CommandParser

from analytics.models import Batch, Run
from analytics.programme import refresh as programme
from fleet.common.wording import percent, quantity
from fleet.management.base import UserCommand
from fleet.models import Part
from fleet.storage import jobs
from fleet.storage.database import ensure_migrated
from fleet.templatetags.onwing import money
from planning.models.verdicts import Verdict
from planning.verdicts import starting
from planning.verdicts.api import PartVerdict
from planning.verdicts.digest import ADVISING, DIGEST, TYPICAL_RATIO
from planning.verdicts.rows import PartRow, part_rows


class Command(UserCommand):
    help = "Analyse the parts that are behind their records, and list all, with those that have most to gain first."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--json", action="store_true")

    def handle(self, *args: Any, **options: Any) -> None:
        ensure_migrated()
        starting.start(None, wait=True)
        for waiting in (Batch.objects.all(), Run.objects.filter(method__in=ADVISING)):
            for job in waiting.filter(status=Run.Status.QUEUED).order_by("id"):
                jobs.run_now(job)
        if programme.standing().behind:
            programme.start(None, wait=True)
        DIGEST.refresh_all()
        rows = part_rows(Part.objects.all())
        if options["json"]:
            self.stdout.write(json.dumps(PartVerdict(rows, many=True).data))
        else:
            self.stdout.write("\n".join(map(_in_words, rows)) or "There are no parts.")


def _in_words(row: PartRow) -> str:
    said = [Verdict.Wear(row.wear).label if row.wear else "Not analysed", row.policy]
    if row.mtbur:
        said.append(f"MTBUR {quantity(row.mtbur, row.mtbur_unit, 3)}{', too low' if row.mtbur_is_low else ''}")
    if row.yearly_saving:
        said.append(f"Recommendation {row.recommendation} saves {money(row.yearly_saving, 2)} a year")
    elif row.possible_share:
        said.append(f"An interval saves {percent(row.possible_share)} if a failure costs {TYPICAL_RATIO} times as much")
    return f"{f'{row.number} {row.description}'.strip()}: {'. '.join(said)}."
