"""From the records to a plan that is worked out, and not yet stored."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

from fleet.common.progress import Progress, stretch
from planning.due.visits import VISIT_DAYS
from planning.models.work import WorkPlan
from planning.solvers.check_search import plan_checks
from planning.solvers.checks import NO_CHECK, Occurrence
from planning.work.changes import EarlierPlan
from planning.work.outlook import PlanOutlook
from planning.work.problem import FleetWork, gather_work


@dataclass(frozen=True)
class SolvedWork:
    work: FleetWork
    # For each of its items, every time that it is done.
    times: list[list[Occurrence]]
    cost: float
    lower_bound: float
    earlier: EarlierPlan | None

    @cached_property
    def extra_visits(self) -> list[tuple[int, int]]:
        """The aircraft and the day of each. As on the due list, work that falls close together makes one visit."""
        days: dict[int, set[int]] = defaultdict(set)
        for item, own in zip(self.work.items, self.times, strict=True):
            days[item.aircraft_id].update(one.day for one in own if one.check == NO_CHECK)
        visits: list[tuple[int, int]] = []
        for aircraft_id, own_days in days.items():
            for day in sorted(own_days):
                if not visits or visits[-1][0] != aircraft_id or day > visits[-1][1] + VISIT_DAYS:
                    visits.append((aircraft_id, day))
        return visits


def solve_work(
    outlook: PlanOutlook, before: WorkPlan | None, progress: Progress, *, afresh: bool = False
) -> SolvedWork:
    """Unless it is `afresh`, it keeps to the plan `before` where it can."""
    work = gather_work(outlook, stretch(progress, 0, 0.3))
    earlier = EarlierPlan(before, work) if before else None
    found = plan_checks(work.problem, earlier.slots() if earlier and not afresh else None, stretch(progress, 0.3, 1))
    times = [list(work.problem.occurrences(index, found.chosen)) for index in range(len(work.items))]
    return SolvedWork(work, times, found.cost, found.lower_bound, earlier)
