"""Simulated parts whose records suggest a change of life or wear that is not there, and parts that resemble them.

Nothing here uses OnWing's own arithmetic. Days are numbered from the first delivery. The tests and the benchmark share
these.
"""

import heapq
import math
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import timedelta

import numpy as np
from django.db import transaction

from tests.situations.fleets import END, imported
from tests.situations.lives import SHOP_DAYS, Judged, varied

POSITIONS = ("LH", "RH")
PLANNED = 4000
FAILURE = 24_000
UNITS = ("hours", "cycles")


@dataclass(frozen=True)
class Airline:
    """`totals` has, in each life unit, each aircraft's total on each day."""

    delivered: np.ndarray
    totals: dict
    utilisation: bool

    @classmethod
    def drawn(cls, random, years=10, delivery_years=1, daily_hours=(7, 9), stored=0, utilisation=True):
        """A share of the aircraft are `stored`, each for a year of its own."""
        size = random.integers(20, 25)
        days = np.arange(round(365 * varied(random, years, 0.15)) + 1)
        delivered = np.round(np.linspace(0, 365 * varied(random, delivery_years), size)).astype(int)
        since_storage = days - random.integers(365, len(days) - 365, (size, 1))
        is_stored = (random.random((size, 1)) < stored) & (since_storage > 0) & (since_storage <= 365)
        flies = (days > delivered[:, None]) & ~is_stored
        hours = np.cumsum(flies * random.uniform(*daily_hours, (size, 1)), axis=1)
        cycles = hours / random.uniform(1.5, 3, (size, 1))
        return cls(delivered, {"hours": hours, "cycles": cycles, "days": np.tile(days, (size, 1))}, utilisation)

    @property
    def today(self):
        return self.totals["days"].shape[1] - 1

    def date(self, day):
        return END - timedelta(int(self.today - day))

    def flown(self, unit, aircraft, first, last):
        return self.totals[unit][aircraft, last] - self.totals[unit][aircraft, first]

    def day_after(self, unit, aircraft, day, usage):
        """It is past today if the aircraft has not flown so much yet."""
        totals = self.totals[unit][aircraft]
        return max(int(np.searchsorted(totals, totals[day] + usage)), day + 1)

    def load(self, parts, random):
        """The parts are numbered P0, P1 and so on."""
        if self.utilisation:
            rows = [
                f"{registration(aircraft)},{self.date(day)},"
                + ",".join(f"{self.totals[unit][aircraft, day]:.0f}" for unit in UNITS)
                for aircraft, delivered in enumerate(self.delivered)
                for day in (*range(delivered, self.today, 30), self.today)
            ]
            imported("utilisation", "aircraft,date,hours,cycles", rows)
        rows = [f"P{n},{PLANNED},{FAILURE - PLANNED},{part.interval or ''}" for n, part in enumerate(parts)]
        imported("parts", "part,replacement_cost,failure_extra_cost,interval", rows)
        header = (
            "part,serial,aircraft,position,installed_on,removed_on,removal_type,finding,found_on,as_of,"
            "hours_since_install,cycles_since_install"
        )
        imported("removals", header, [f"P{n},{row}" for n, part in enumerate(parts) for row in part.rows(self, random)])


def registration(aircraft):
    return f"G-{aircraft:04}"


@dataclass(frozen=True)
class TruePart:
    """A pool of units with a Weibull life in `unit`, each of which is as good as new once it is repaired."""

    shape: float
    scale: float
    unit: str = "hours"
    # The findings that are true of it.
    causes: frozenset = frozenset()
    # Each aircraft and position at which a unit lasts about `eaten_hours`.
    eaters: frozenset = frozenset()
    eaten_hours: float = 250
    # Units that were fitted before this day had the earlier scale.
    changed_on: int = 0
    earlier_scale: float = 0
    # The cumulative hazard, on each day, of whatever strikes units of every age.
    strikes: np.ndarray | None = None
    # The first and last days of a shock.
    shock: tuple = ()
    # The mean hours between removals with no fault found, and the least and most days that a finding takes.
    nff_hours: float = math.inf
    finding_days: tuple = ()
    # What the export says until the finding comes.
    awaited: str = ""
    # A fifth of the ages in these units are the aircraft's totals.
    totals_in: tuple = ()
    # The hard time in hours from each day on.
    hard_times: dict = field(default_factory=lambda: {0: None})

    @property
    def interval(self):
        return self.hard_times[max(self.hard_times)]

    def rows(self, airline, random):
        vacant = [(day, aircraft, position) for aircraft, day in enumerate(airline.delivered) for position in POSITIONS]
        # The day on which each unit is back, its serial, and the life that it has left if it was not repaired.
        shop = []
        serials = 0
        while vacant:
            on, aircraft, position = heapq.heappop(vacant)
            if shop and shop[0][0] <= on and on > airline.delivered[aircraft]:
                _, serial, life = heapq.heappop(shop)
            else:
                serial, life = (serials := serials + 1), None
            life = life or (self.earlier_scale if on < self.changed_on else self.scale) * random.weibull(self.shape)
            ends = self._ends(airline, aircraft, position, on, life, random)
            why = min(ends, key=ends.get)
            off = min(ends[why], airline.today)
            ages = self._stated_ages(airline, aircraft, on, off, random)
            start = f"S{serial},{registration(aircraft)},{position},{airline.date(on)}"
            if ends[why] > airline.today:
                yield f"{start},,,,,{END},{ages}"
                continue
            back = off + (random.integers(*self.finding_days) if self.finding_days else SHOP_DAYS)
            finding = ","
            if self.finding_days and why != "due":
                outcome = "nff" if why == "nff" else "confirmed"
                finding = f"{outcome},{airline.date(back)}" if back <= airline.today else f"{self.awaited},"
            yield f"{start},{airline.date(off)},{'S' if why == 'due' else 'U'},{finding},,{ages}"
            left = life - airline.flown(self.unit, aircraft, on, off) if why == "nff" else 0
            heapq.heappush(shop, (back, serial, left))
            heapq.heappush(vacant, (off, aircraft, position))

    def _ends(self, airline, aircraft, position, on, life, random):
        """The day on which each cause would take the unit off."""
        ends = {"wear": airline.day_after(self.unit, aircraft, on, life)}
        hours = {
            "nff": self.nff_hours * random.exponential(),
            "due": self.hard_times[max(day for day in self.hard_times if day <= on)] or math.inf,
            "eaten": self.eaten_hours * random.exponential() if (aircraft, position) in self.eaters else math.inf,
        }
        ends |= {why: airline.day_after("hours", aircraft, on, usage) for why, usage in hours.items()}
        if self.strikes is not None:
            ends["struck"] = int(np.searchsorted(self.strikes, self.strikes[on] + random.exponential()))
        return ends

    def _stated_ages(self, airline, aircraft, on, off, random):
        wrong = self.totals_in if random.random() < 0.2 else ()
        return ",".join(f"{airline.flown(unit, aircraft, 0 if unit in wrong else on, off):.0f}" for unit in UNITS)

    def cost(self, airline, interval, unit):
        """A year's, for units fitted today in the places that do not eat them. Removals with no fault are apart."""
        total = 0.0
        for aircraft, delivered in enumerate(airline.delivered):
            wear, counted = (airline.flown(one, aircraft, delivered, airline.today) for one in (self.unit, unit))
            ages = min((interval or math.inf) * wear / counted, 30 * self.scale) * np.linspace(0, 1, 400) ** 2
            surviving = np.exp(-((ages / self.scale) ** self.shape))
            rate = (FAILURE - (FAILURE - PLANNED) * surviving[-1]) / np.trapezoid(surviving, ages)
            sound = sum((aircraft, position) not in self.eaters for position in POSITIONS)
            total += sound * rate * 365.25 * wear / (airline.today - delivered)
        return total

    def judged(self, airline, result):
        """A trial changes no policy, and so counts as no advice."""
        today = self.cost(airline, self.interval, "hours")
        # Beyond a hard time only a trial can be advised.
        ages = (self.interval or self.scale) * np.linspace(0.1, 1, 19)
        best = 1 - min(self.cost(airline, age, self.unit) for age in ages) / today
        causes = {found["cause"] for found in result["findings"]}
        proposal = result["proposal"]
        if not proposal or proposal["kind"] == "trial":
            return Judged(False, 0.0, best, None, None, causes)
        saving = 1 - self.cost(airline, proposal["value"], proposal["unit"]) / today
        change = proposal["change"]
        return Judged(True, saving, best, change["saving_share"], change["saving_share_bounds"], causes)


@dataclass(frozen=True)
class Situation:
    # Draws a part, given the random numbers and the airline.
    part: object
    # The arguments of `Airline.drawn`.
    airline: dict = field(default_factory=dict)

    @contextmanager
    def stored(self, seed, count):
        """Give the airline and its parts. Nothing stays in the database afterwards."""
        random = np.random.default_rng(seed)
        airline = Airline.drawn(random, **self.airline)
        parts = [self.part(random, airline) for _ in range(count)]
        with transaction.atomic():
            airline.load(parts, random)
            yield airline, parts
            transaction.set_rollback(True)


def wearing(random, airline, *causes, **facts):
    return TruePart(varied(random, 3), varied(random, 7000), causes=frozenset(causes), **facts)


def failing_at_random(random, airline):
    return TruePart(1, varied(random, 9000, 0.6))


def shocked(random, airline, life=None):
    days = round(varied(random, 30))
    first = int(random.integers(0.5 * airline.today, airline.today - days))
    strikes = -math.log(1 - varied(random, 0.45)) * np.clip((np.arange(airline.today + 1) - first + 1) / days, 0, 1)
    life = life or TruePart(1, varied(random, 20_000, 0.5))
    return replace(life, causes=frozenset({"shock"}), strikes=strikes, shock=(first, first + days - 1))


def seasonal(random, airline):
    """Most failures come in the same one to four months of each year."""
    in_season = (np.arange(airline.today + 1) + random.integers(365)) % 365 < random.uniform(30, 120)
    strikes = np.cumsum(in_season) * varied(random, 0.5, 0.6) / in_season[:365].sum()
    return TruePart(1, varied(random, 20_000), strikes=strikes)


def wearing_sharply(random, airline):
    return TruePart(random.uniform(4, 20), varied(random, 4500))


def by_the_calendar(random, airline):
    return TruePart(varied(random, 5), varied(random, 900), "days", frozenset({"calendar"}))


def by_cycles(random, airline):
    return TruePart(varied(random, 5), varied(random, 3000), "cycles", frozenset({"unit"}))


def with_late_findings(random, airline, part=None):
    part = part or wearing(random, airline)
    share, days, spread = varied(random, 0.4), varied(random, 180), random.choice([0.02, 0.5])
    return replace(
        part,
        causes=part.causes | {"pending"},
        nff_hours=0.9 * (part.earlier_scale or part.scale) * (1 - share) / share,
        finding_days=(round(days * (1 - spread)), round(days * (1 + spread))),
        awaited=random.choice(["", "pending"]),
    )


def eaten(on_all_aircraft=False, in_both_positions=False):
    def part(random, airline):
        fleet = range(len(airline.delivered))
        aircraft = fleet if on_all_aircraft else [random.choice(fleet)]
        positions = POSITIONS if in_both_positions else [random.choice(POSITIONS)]
        eaters = frozenset((one, position) for one in aircraft for position in positions)
        return wearing(random, airline, "place", eaters=eaters, eaten_hours=varied(random, 250))

    return part


def with_totals(random, airline):
    return wearing(random, airline, totals_in=(UNITS, UNITS[:1], UNITS[1:])[random.integers(3)])


def changed(days, before, since):
    def part(random, airline):
        change = {"changed_on": airline.today - round(varied(random, days)), "earlier_scale": varied(random, before)}
        return replace(wearing(random, airline, "date", **change), scale=varied(random, since))

    return part


def under_changing_hard_times(random, airline):
    part = wearing(random, airline)
    days = range(0, airline.today - 365, 730)
    return replace(part, hard_times={day: round(part.scale * random.uniform(0.4, 1), -2) for day in days})


MIXED_FLYING = {"daily_hours": (3, 12), "stored": 0.4}
MISLEADING = {
    "A shock to a young fleet": Situation(shocked, {"years": 3}),
    "A shock, delivered together": Situation(shocked, {"years": 3, "delivery_years": 0.1}),
    "A shock to a part that wears": Situation(lambda *given: shocked(*given, wearing(*given))),
    "Wear by the calendar": Situation(by_the_calendar, MIXED_FLYING),
    "Late findings": Situation(with_late_findings),
    "An aircraft eats units": Situation(eaten(in_both_positions=True), {"daily_hours": (5, 11)}),
    "One of its positions does": Situation(eaten()),
    "That position does on all": Situation(eaten(on_all_aircraft=True), {"years": 5}),
    "Totals for ages": Situation(with_totals),
    "Totals, no utilisation": Situation(with_totals, {"utilisation": False, "daily_hours": (5, 11)}),
}
RESEMBLING = {
    "Plain wear, mixed flying": Situation(wearing, MIXED_FLYING),
    "Plain wear, no utilisation": Situation(wearing, MIXED_FLYING | {"utilisation": False}),
    "Random failures, mixed flying": Situation(failing_at_random, MIXED_FLYING),
    "Wear by cycles, mixed flying": Situation(by_cycles, MIXED_FLYING),
    "Seasonal failures": Situation(seasonal, {"years": 6}),
    "Sharp wear, delivered together": Situation(wearing_sharply, {"years": 2.5, "delivery_years": 0.02}),
    "Hard times that changed": Situation(under_changing_hard_times),
    "A bad batch": Situation(changed(900, 9000, 3000), {"delivery_years": 7}),
    "A modification": Situation(changed(1461, 3000, 9000)),
    "A bad batch, with late findings": Situation(
        lambda *given: with_late_findings(*given, changed(900, 9000, 3000)(*given))
    ),
}
