"""The work that is open, in the whole fleet or on one aircraft: what is due, and what is deferred."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from django.db.models import Count, Q, QuerySet
from django.urls import reverse
from django.utils import timezone

from fleet.models import Aircraft, Defect, Via
from fleet.records import deferrals
from planning.due import visits
from planning.due.items import DIGEST
from planning.models.due import DueItem
from planning.models.tasks import DueTask
from planning.tasks import due as due_tasks

SHOWN = 5


@dataclass(frozen=True)
class Tile:
    count: int
    # With "{}" where the noun of a plural takes its "s".
    words: str
    url: str
    # Whether any at all is cause for concern.
    urgent: bool = False

    @property
    def label(self) -> str:
        return self.words.format("" if self.count == 1 else "s")


class OpenWork:
    """What falls due within `days`, with all that is overdue."""

    def __init__(self, days: int, aircraft: Aircraft | None = None) -> None:
        self.days = days
        self.aircraft = aircraft
        self.today = timezone.localdate()
        self.until = self.today + timedelta(days)
        self.own = Q(aircraft=aircraft) if aircraft else Q()
        units_behind = DIGEST.catch_up()
        self.behind = due_tasks.DIGEST.catch_up() or units_behind

    def _address(self, name: str, **query: Any) -> str:
        return reverse(name, query=query | ({"aircraft": str(self.aircraft)} if self.aircraft else {}))

    def _deferrals(self) -> QuerySet[Defect]:
        if self.aircraft:
            return deferrals.open_deferrals().filter(self.own)
        return deferrals.open_deferrals().exclude(aircraft__retired_on__lte=self.today)

    def units(self) -> QuerySet[DueItem]:
        return visits.still_due().filter(self.own, ~DueItem.where_probably_gone(), due_on__lte=self.until)[:SHOWN]

    def tasks(self) -> QuerySet[DueTask]:
        return due_tasks.due_tasks().filter(self.own, due_on__lte=self.until)[:SHOWN]

    def deferrals(self) -> list[Defect]:
        return deferrals.most_urgent(self._deferrals(), SHOWN)

    def deferrals_address(self) -> str:
        return self._address("defect-list", still_deferred="true")

    def unanswered_defects(self) -> QuerySet[Defect]:
        """Reported here, with nothing done. A file may just lack the column that says what was done."""
        reported = Defect.objects.filter(self.own, created_via=Via.PAGE, deferred=False, closed_on=None, action="")
        return reported.select_related("aircraft").order_by("-reported_on", "-pk")[:SHOWN]

    def tiles(self) -> list[Tile]:
        return [tile for tile in (*self._unit_tiles(), *self._task_tiles(), *self._deferral_tiles()) if tile.count]

    def _unit_tiles(self) -> Iterator[Tile]:
        gone = DueItem.where_probably_gone()
        kinds = {
            "passed": Q(due_on__lt=self.today) & ~gone,
            "unknown": DueItem.where_beyond_the_records() & ~gone,
            "soon": Q(due_on__range=(self.today, self.until)) & ~gone,
            "undated": Q(due_on=None) & ~gone,
            "gone": gone,
            "questioned": Q(unsettled=True, due_on__isnull=False),
        }
        # Narrowed first, so that only these few are joined to their installations.
        of_note = visits.still_due().filter(self.own, Q(due_on__lte=self.until) | visits.UNSETTLED)
        counts = of_note.aggregate(**{name: Count("pk", filter=which) for name, which in kinds.items()})
        passed, soon = (self._address("due-list", days=days) for days in (0, self.days))
        yield Tile(counts["passed"] - counts["unknown"], "unit{} overdue", passed, True)
        yield Tile(counts["unknown"], "unit{} that may have fallen due since the records end", passed)
        yield Tile(counts["soon"], f"unit{{}} due within {self.days} days", soon)
        yield Tile(counts["undated"], "unit{} with no due date", self._address("due-list"), True)
        yield Tile(counts["gone"], "unit{} on the due list, but presumed removed", soon)
        yield Tile(
            counts["questioned"], "unit{} with a question about a mandatory limit", self._address("due-list"), True
        )

    def _task_tiles(self) -> Iterator[Tile]:
        due = DueTask.objects.filter(self.own)
        passed = due.filter(due_on__lt=self.today).count()
        soon = due.filter(due_on__range=(self.today, self.until)).count()
        undated = due.filter(due_on=None).count()
        yield Tile(passed, "task{} overdue", self._address("duetask-list", days=0), True)
        yield Tile(soon, f"task{{}} due within {self.days} days", self._address("duetask-list", days=self.days))
        yield Tile(undated, "task{} with no due date", self._address("duetask-list", days=0))

    def _deferral_tiles(self) -> Iterator[Tile]:
        counts = self._deferrals().aggregate(all=Count("pk"), expired=Count("pk", filter=deferrals.where_expired()))
        yield Tile(counts["expired"], "deferral{} past the MEL limit", self.deferrals_address(), True)
        yield Tile(counts["all"], "open deferral{}", self.deferrals_address())
