"""The forms in which a plan is stored. Dates are ISO text, and a check is given by its place among its aircraft's."""

from datetime import date
from functools import lru_cache
from typing import NotRequired, TypedDict

from planning.work.items import ItemName


class StoredItem(TypedDict):
    name: ItemName
    why: str
    mandatory: bool
    man_hours: float | None
    last_done_on: str | None
    # For each time that it is done: the day it is due by, and its check or NO_CHECK.
    times: list[tuple[str, int]]
    # For each of the checks that may do it next, from the first: the cost of the life lost and of any risk.
    costs: list[float]
    pinned: bool
    # For a unit under a sensor policy: the chance that it fails before it is to come off.
    chance_of_failing: NotRequired[float]


class UnplacedItem(TypedDict):
    """An item that needs a visit of its own, once or more, or that cannot be planned at all."""

    name: ItemName
    mandatory: bool
    last_done_on: str | None
    # Its occurrences that are in no check, counted from zero, each with its day. Empty if it has no sure date.
    visits: list[tuple[int, str]]
    overdue: bool
    # These are about the first of those. The cost is None if it is unknown.
    reason: str
    remedy: str
    remedy_cost: float | None
    # The days of those visits on which no spare will be on hand.
    without_spare: list[str]


class MovedItem(TypedDict):
    name: ItemName
    before: str
    now: str


class WorkSummary(TypedDict):
    headline: str
    warnings: list[str]
    ends_on: str
    # Of the life that is lost, the risk that is run and the charges for work outside checks. It is not the work's cost.
    cost: float
    lower_bound: float
    # The part of `cost` that is those charges.
    visit_charges: float
    placed: int
    checks: int
    unplaced: int
    extra_visits: int
    pinned: int
    # Against the plan before. The change in cost is None unless both plans have the same work.
    earlier_plan: int | None
    moved: int
    cost_change: float | None


@lru_cache(maxsize=4096)
def iso(ordinal: int) -> str:
    return date.fromordinal(ordinal).isoformat()


def occurrence_name(name: ItemName, occurrence: int) -> ItemName:
    """Return the item's name as it will be that time. After a removal, another unit is in its place."""
    return {**name, "serial": None} if occurrence and name["key"].startswith("removal") else name
