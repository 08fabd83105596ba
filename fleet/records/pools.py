"""The rules of operators' contracts, and the flying that they imply."""

from collections.abc import Mapping
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from fleet.common.arrays import Floats
from fleet.common.errors import InputError
from fleet.models import OperatorContract
from fleet.records.plain import Row
from fleet.records.rules import DAYS_IN, Faults
from fleet.tabular.spelling import words_of

HOURS_IN_A_YEAR = 24 * 366
# No operator's aircraft fly less than this in a year, on average.
FEWEST_YEARLY_HOURS = 300
HOURS_COLUMNS = ("yearly_hours", "monthly_hours", "aircraft_yearly_hours", "aircraft_monthly_hours")
SHORT_PERIODS = frozenset({"day", "days", "daily", "week", "weeks", "weekly"})


def take_yearly_hours(row: Row, headers: Mapping[str, str]) -> list[str]:
    """A file may give the hours by the month or the year, and for each aircraft or for all."""
    for header in filter(None, map(headers.get, HOURS_COLUMNS)):
        if not SHORT_PERIODS.isdisjoint(words_of(header)):
            raise InputError(f"“{header}” is not by the month or the year. Give the hours so, or leave it out.")
    count = row.get("aircraft_count", 0)
    given = {name: row.pop(name) for name in HOURS_COLUMNS if name in row}
    factors = dict(zip(HOURS_COLUMNS, (1, 12, count, 12 * count), strict=True))
    if not (name := next((name for name in given if factors[name]), None)):
        return []
    hours = row["yearly_hours"] = given[name] * factors[name]
    if not name.startswith("aircraft_") and count > 1 and 0 < hours < min(FEWEST_YEARLY_HOURS * count, HOURS_IN_A_YEAR):
        return ["Too few hours for so many aircraft. If they are for each, map the column to aircraft_yearly_hours"]
    return []


def contract_faults(values: Mapping[str, Any], today: date | None = None) -> Faults:
    hours = values.get("yearly_hours")
    if hours is None:
        yield "yearly_hours", "Give the hours. If they are for each aircraft, also give the number of aircraft."
    elif (count := values.get("aircraft_count")) and hours > HOURS_IN_A_YEAR * count:
        yield "yearly_hours", f"That is more than {count:,} aircraft can fly in a year."
    if (values.get("ends_on") or date.max) < (values.get("starts_on") or date.min):
        yield "ends_on", "It cannot end before it starts."


class ContractedFlying(NamedTuple):
    """Each attribute is by contracts."""

    operators: list[str]
    daily_hours: Floats
    # NaN where it is not stated.
    aircraft: Floats
    # The day before the first and the last, as ordinals. They are infinite where they are not stated.
    before: Floats
    last: Floats

    @classmethod
    def stored(cls) -> "ContractedFlying":
        contracts = list(OperatorContract.objects.order_by("pk"))
        return cls(
            [one.operator for one in contracts],
            np.array([one.yearly_hours or 0 for one in contracts]) / DAYS_IN["years"],
            np.array([one.aircraft_count for one in contracts], dtype=float),
            np.array([one.starts_on.toordinal() - 1 if one.starts_on else -np.inf for one in contracts]),
            np.array([one.ends_on.toordinal() if one.ends_on else np.inf for one in contracts]),
        )

    def hours_between(self, edges: Floats) -> Floats:
        """Contracts by periods. A period includes its last edge and not its first."""
        return self.daily_hours[:, None] * np.diff(np.clip(edges, self.before[:, None], self.last[:, None]))

    def in_force(self, day: float) -> Any:
        return (self.before < day) & (day <= self.last)
