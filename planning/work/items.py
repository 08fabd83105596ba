"""One thing that must be done on one aircraft, as a plan needs to know it."""

from dataclasses import dataclass
from datetime import date
from math import inf
from typing import NamedTuple, NotRequired, TypedDict

# Work that does not recur has no interval to throw away. Spreading its cost over ten years keeps it late all the same.
NOMINAL_LIFE_DAYS = 3650


class ItemName(TypedDict):
    """It has a `part` and a `serial`, or else a `task`."""

    # It tells the item from the others of its aircraft, and is the same in the next plan.
    key: str
    part: NotRequired[str]
    # None for a unit that has yet to be fitted.
    serial: NotRequired[str | None]
    position: NotRequired[str]
    installation_id: NotRequired[int]
    task: NotRequired[str]
    task_id: NotRequired[int]
    title: str
    action: str


class FailureRisk(NamedTuple):
    """Of a unit under a sensor policy."""

    # The 5%, 50% and 95% points of the days from today until it fails.
    days_left: tuple[float, float, float]
    # What a failure costs beyond a planned replacement.
    premium: float


@dataclass
class WorkItem:
    """Days are ordinals."""

    name: ItemName
    # Zero for a unit with no aircraft.
    aircraft_id: int
    why: str
    is_mandatory: bool
    # None if it cannot be dated. For a mandatory limit it is the earliest plausible day.
    due_day: float | None
    # It may be due at any time, whatever `due_day` says.
    is_unsettled: bool
    # Each is None if it is unknown.
    price: float | None
    man_hours: float | None
    interval_days: float = inf
    # The days of life that its price buys.
    life_days: float = NOMINAL_LIFE_DAYS
    last_done_on: date | None = None
    # The part of which it takes a spare, if it takes one.
    spare_part_id: int | None = None
    # Only an item with a risk may wait beyond its due day, and then until this one.
    risk: FailureRisk | None = None
    latest_day: float = inf

    @property
    def last_done_iso(self) -> str | None:
        return self.last_done_on.isoformat() if self.last_done_on else None


def described(name: ItemName) -> str:
    if "task" in name:
        return f"Task {name['task']}"
    unit = f"S/N {name['serial']}" if name["serial"] else "the unit then fitted"
    return f"{name['action'].capitalize()} P/N {name['part']}, {unit}"
