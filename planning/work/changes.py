"""A plan against the one before it: what would be a change, and what has moved."""

from datetime import date

import numpy as np

from fleet.records.rules import day
from planning.models.work import AircraftPlan, StoredCheck, WorkPlan
from planning.solvers.checks import NO_CHECK, EarlierSlots
from planning.work.calendar import GroundTime
from planning.work.items import WorkItem
from planning.work.problem import FleetWork
from planning.work.stored import MovedItem, StoredItem, occurrence_name

# A pattern's checks drift with the flying. One that is within this many days of an earlier plan's is the same check.
SAME_CHECK_DAYS = 14
GONE = -2


def _same_check(earlier: StoredCheck, checks: list[GroundTime]) -> int:
    """Return its place among today's checks, or GONE."""
    if earlier["check_id"]:
        return next((place for place, one in enumerate(checks) if one.check_id == earlier["check_id"]), GONE)
    apart = [abs(one.day - date.fromisoformat(earlier["starts_on"]).toordinal()) for one in checks]
    return apart.index(min(apart)) if apart and min(apart) <= SAME_CHECK_DAYS else GONE


def _place_in_words(checks: list[StoredCheck], due_on: str, check: int) -> str:
    if check == NO_CHECK:
        return f"a visit of its own by {day(date.fromisoformat(due_on))}"
    return f"{checks[check]['reference']} on {day(date.fromisoformat(checks[check]['starts_on']))}"


class EarlierPlan:
    def __init__(self, plan: WorkPlan, work: FleetWork) -> None:
        self.plan = plan
        self.work = work
        self.rows = {row.aircraft_id: row for row in plan.fleet.defer("unplaced", "moved")}
        self.items: dict[tuple[int, str], StoredItem] = {
            (pk, item["name"]["key"]): item for pk, row in self.rows.items() for item in row.items
        }
        # For each aircraft: where each of the earlier checks is now. The last entry lets NO_CHECK stand for itself.
        self.places = {
            pk: [*(_same_check(check, work.calendars[pk].checks) for check in row.checks), NO_CHECK]
            for pk, row in self.rows.items()
            if pk in work.calendars
        }

    def _times_left(self, item: WorkItem) -> list[tuple[str, int]]:
        """Return the earlier plan's occurrences of it, without those that have been done since."""
        if not (earlier := self.items.get((item.aircraft_id, item.name["key"]))):
            return []
        done_on = item.last_done_iso or ""
        if done_on <= (earlier["last_done_on"] or ""):
            return earlier["times"]
        checks = self.rows[item.aircraft_id].checks
        later = earlier["times"][1:]
        return [
            (due, check) for due, check in later if (due if check == NO_CHECK else checks[check]["starts_on"]) > done_on
        ]

    def slots(self) -> EarlierSlots:
        openings = self.work.problem.openings
        known, used = np.zeros((2, len(openings.day)), dtype=bool)
        for index, item in enumerate(self.work.items):
            if times := self._times_left(item):
                places = self.places[item.aircraft_id]
                start = openings.start[index]
                known[start : start + max(places) + 1] = True
                used[[start + places[check] for _, check in times if places[check] >= 0]] = True
        return EarlierSlots(used, known & ~used)

    def moved(self, item: WorkItem, now: StoredItem, row: AircraftPlan) -> MovedItem | None:
        """Return its first occurrence that is not where it was."""
        for occurrence, (before, after) in enumerate(zip(self._times_left(item), now["times"], strict=False)):
            if self.places[item.aircraft_id][before[1]] != after[1]:
                return MovedItem(
                    name=occurrence_name(item.name, occurrence),
                    before=_place_in_words(self.rows[item.aircraft_id].checks, *before),
                    now=_place_in_words(row.checks, *after),
                )
        return None

    def has_the_same_work(self) -> bool:
        """Only then do two plans' costs compare."""
        outlook = self.work.outlook
        same_period = (self.plan.starts_on, self.plan.months) == (outlook.starts_on, outlook.months)
        before = {(*place, item["last_done_on"]) for place, item in self.items.items()}
        now = {(one.aircraft_id, one.name["key"], one.last_done_iso) for one in self.work.items}
        return same_period and before == now
