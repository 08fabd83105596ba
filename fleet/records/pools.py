"""The rules of operators' contracts, and the flying that they imply."""

from collections.abc import Mapping
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from fleet.common.arrays import Floats
from fleet.models import OperatorContract
from fleet.records.rules import DAYS_IN, Faults

HOURS_IN_A_YEAR = 24 * 366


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
