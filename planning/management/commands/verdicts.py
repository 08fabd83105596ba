import json
from typing import Any

from django.core.management.base import CommandError, CommandParser

from analytics.derived.passes import catch_up_now
from analytics.derived.starting import Scope
from fleet.common.wording import percent, quantity
from fleet.management.base import UserCommand
from fleet.models import Part
from fleet.storage.database import ensure_migrated
from fleet.templatetags.onwing import saving
from planning.follow_up.results import savings_in_words
from planning.follow_up.totals import fleet_savings
from planning.models.verdicts import Verdict
from planning.verdicts.api import PartVerdict
from planning.verdicts.digest import TYPICAL_RATIO
from planning.verdicts.rows import PartRow, mark_out_of_date, part_rows


class Command(UserCommand):
    help = "Analyse the parts that are behind their records, and list all, with those that have most to gain first."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--json", action="store_true")

    def handle(self, *args: Any, **options: Any) -> None:
        ensure_migrated()
        job = catch_up_now(Scope.VERDICTS)
        if job.status != job.Status.FINISHED:
            raise CommandError(job.error or f"The analysis is {job.status}.")
        rows = part_rows(Part.objects.all())
        mark_out_of_date(rows)
        if options["json"]:
            self.stdout.write(json.dumps(PartVerdict(rows, many=True).data))
        else:
            self.stdout.write("\n".join(map(_in_words, rows)) or "There are no parts.")
            if savings := fleet_savings():
                self.stdout.write(f"Against the policies before, the decisions have {savings_in_words(savings)}.")


def _in_words(row: PartRow) -> str:
    said = [Verdict.Wear(row.wear).label if row.wear else "Not analysed", row.policy]
    if row.narrowed_to:
        said.insert(1, row.narrowed_to.removesuffix("."))
    if row.is_flagged:
        said.append("Flagged for review")
    if row.mtbur:
        said.append(f"MTBUR {quantity(row.mtbur, row.mtbur_unit, 3)}{', too low' if row.mtbur_is_low else ''}")
    if row.yearly_saving:
        typed = ", on typed costs" if row.on_typed_costs else ""
        said.append(f"Recommendation {row.recommendation} saves {saving(row.yearly_saving)} a year{typed}")
    elif row.needs_failure_share:
        said.append("Advice waits for its failure_share")
    elif row.decision:
        said.append(f"Recommendation {row.decision.pk} was {row.decision.status} by {row.decision.decided_by}")
    elif row.possible_share:
        said.append(f"An interval saves {percent(row.possible_share)} if all failed, at {TYPICAL_RATIO} times the cost")
    return f"{f'{row.number} {row.description}'.strip()}: {'. '.join(said)}."
