"""A budget's months, and the lines of cost that it adds up."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import TypedDict

import numpy as np

from fleet.common.arrays import Floats
from planning.forecast.months import counted_by_month, months_after
from planning.work.outlook import PlanOutlook

# By their keys in a result.
KINDS = {
    "planned": "Planned work",
    "failures": "Failures",
    "delays": "Delays",
    "spares": "Spares",
    "visits": "Extra visits",
}
PLANNED, FAILURES, DELAYS, SPARES, VISITS = range(len(KINDS))
NO_TYPE = "No type"


class BudgetMonths:
    """They count from today. Those of a year before follow the same days, so there are twelve at most."""

    def __init__(self, outlook: PlanOutlook) -> None:
        self.outlook = outlook
        self.count = outlook.months
        # As in a forecast, a month includes its last edge and not its first.
        edges = [months_after(outlook.starts_on, step).toordinal() - 1.0 for step in range(-12, self.count + 1)]
        self.edges = np.array(edges[12:])
        self.past_edges = np.array(edges[: min(self.count, 12) + 1])
        self.price_factor = 1 + (outlook.settings.price_change or 0) / 100

    def fleet_of(self, aircraft_id: float) -> str:
        aircraft = None if np.isnan(aircraft_id) else self.outlook.aircraft.get(int(aircraft_id))
        return (aircraft and aircraft.aircraft_type) or NO_TYPE

    def counted(self, aircraft_ids: Floats, days: Floats, *, past: bool = False) -> dict[str, Floats]:
        """Return, for each fleet, how many of these events fall in each month."""
        edges = self.past_edges if past else self.edges
        by_fleet = defaultdict(list)
        for aircraft_id, day in zip(aircraft_ids, days, strict=True):
            if edges[0] < day <= edges[-1]:
                by_fleet[self.fleet_of(aircraft_id)].append(day)
        return {fleet: counted_by_month(np.array(own), edges) for fleet, own in by_fleet.items()}


class Uncosted(TypedDict):
    name: str
    # What is left out of the budget, and how many times it is expected. That is None if it is unknown.
    what: str
    expected: float | None
    missing: str


@dataclass
class CostLine:
    """What one part or task costs, by fleet. Arrays are kinds by months."""

    # "part", "task" or "visits".
    sort: str
    name: str
    title: str
    chapter: str
    ahead: dict[str, Floats] = field(default_factory=dict)
    past: dict[str, Floats] = field(default_factory=dict)
    # Of its total.
    variance: float = 0

    def add(self, counts: dict[str, Floats], prices: dict[int, float], *, past: bool = False) -> None:
        """Add events by fleet and month, each of which has these prices by kind."""
        each = np.array([prices.get(kind, 0) for kind in range(len(KINDS))])
        own = self.past if past else self.ahead
        for fleet, monthly in counts.items():
            own[fleet] = own.get(fleet, 0) + np.outer(each, monthly)


@dataclass
class CostLedger:
    lines: list[CostLine] = field(default_factory=list)
    uncosted: list[Uncosted] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # Of the error that all costs share, as when the flying changes, over the square of their total.
    shared_variance: float = 0

    def lacks(self, name: str, what: str, expected: float | None, missing: str) -> None:
        if expected is None or expected > 0:
            self.uncosted.append(Uncosted(name=name, what=what, expected=expected, missing=missing))
