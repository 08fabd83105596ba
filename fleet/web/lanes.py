"""Marks along a calendar, in lanes, for templates/includes/lanes.html."""

from dataclasses import dataclass, field
from datetime import date, timedelta

MOST_TICKS = 10
# In months. The first that gives few enough ticks is taken.
TICK_STEPS = (1, 2, 3, 6, 12, 24, 60, 120, 1200, 12_000)
# A shorter calendar than this has a tick for each week.
WEEKLY_DAYS = 70


@dataclass(frozen=True)
class LaneMark:
    place: str
    # What it is, in full. `text` is the little that fits inside it.
    title: str
    url: str
    text: str = ""
    style: str = ""


@dataclass
class Lane:
    name: str
    url: str = ""
    marks: list[LaneMark] = field(default_factory=list)


@dataclass
class Lanes:
    first: date
    last: date
    lanes: list[Lane] = field(default_factory=list)
    today: date | None = None

    def _per_cent(self, day: date) -> float:
        return 100 * min(max((day - self.first).days / max((self.last - self.first).days, 1), 0), 1)

    def place(self, day: date, until: date | None = None) -> str:
        """As an element's style."""
        width = f";width:{self._per_cent(until) - self._per_cent(day):.2f}%" if until else ""
        return f"left:{self._per_cent(day):.2f}%{width}"

    @property
    def place_of_today(self) -> str:
        return self.place(self.today) if self.today else ""

    @property
    def ticks(self) -> list[tuple[str, str]]:
        """The place and the label of each. None is so near the end that its label would not fit."""
        return [(self.place(day), label) for day, label in self._tick_days() if 0 < self._per_cent(day) < 90]

    def _tick_days(self) -> list[tuple[date, str]]:
        days = (self.last - self.first).days
        if days < WEEKLY_DAYS:
            mondays = (self.first + timedelta(n) for n in range(-self.first.weekday() % 7, days, 7))
            return [(day, f"{day.day} {day:%b}") for day in mondays]
        months = range(12 * self.first.year + self.first.month, 12 * self.last.year + self.last.month)
        step = next(step for step in TICK_STEPS if len(months) <= step * MOST_TICKS)
        firsts = (date(month // 12, month % 12 + 1, 1) for month in months if month % step == 0)
        return [(day, f"{day:%Y}" if day.month == 1 else f"{day:%b}") for day in firsts]
