"""A simulated airline with checks, which follows either the work plan or the due list alone.

Its aircraft fly steadily. Nothing here uses OnWing's own arithmetic. The tests and the benchmark share it.
"""

import json
from copy import deepcopy
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from math import inf
from typing import NamedTuple

import numpy as np
import time_machine

from tests.situations.lives import TrueLife, varied, weibull
from tests.situations.years import FIRST_ADVICE, HEADER, import_rows
from tests.support import command

HISTORY_DAYS = 5 * 365
CHECK_DAYS = 60
CHECK_MAN_HOURS = 26
LABOUR_RATE = 90
VISIT_COST = 3000
# As on the due list, work that falls within this many days makes one visit.
TOGETHER = 14
PLANS_A_YEAR = 4


class Job(NamedTuple):
    """A part or, with no life, a task."""

    number: str
    # In hours.
    interval: float
    is_mandatory: bool
    man_hours: float
    cost: float
    failure_extra_cost: float = 0
    life: TrueLife | None = None


@dataclass
class Place:
    """One position of a part, or one task, on one aircraft."""

    job: Job
    aircraft: int
    position: int
    done: int = 0
    # How many units it has had, and the day on which the present one fails.
    count: int = 0
    fails: float = inf

    @property
    def serial(self):
        return f"S{self.aircraft}-{self.position}-{self.count}"


@dataclass
class Year:
    cost: float = 0
    extra_visits: int = 0
    overruns: int = 0


def _jobs(random):
    def part(number, shape, scale, interval=inf, *, is_mandatory=False):
        cost = round(varied(random, 4000, 0.4))
        life = weibull(varied(random, shape, 0.15), varied(random, scale, 0.15))
        hours = interval if interval == inf else round(varied(random, interval, 0.15), -2)
        return Job(
            number, hours, is_mandatory, int(random.integers(2, 7)), cost, round(cost * random.uniform(1, 4)), life
        )

    parts = [part(f"WEAR-{n}", 3, 6000, 3500) for n in range(3)]
    parts += [part(f"LIMIT-{n}", 1.5, 15_000, 4000, is_mandatory=True) for n in range(2)]
    parts += [part("RANDOM", 1, 6000), part("AGEING", 2.5, 5000), part("RARE", 1, 25_000)]
    hours = (750, 1000, 1200, 1500, 2400, 3000, 4000, 6000)
    return [
        *parts,
        *(Job(f"T{n}", own, n % 3 == 0, n % 3 + 1, (n % 3 + 1) * LABOUR_RATE) for n, own in enumerate(hours)),
    ]


def _date(day):
    return FIRST_ADVICE + timedelta(day)


def _day(text):
    return (date.fromisoformat(text) - FIRST_ADVICE).days


class Hangar:
    """Days count from the end of its history, in which each item went into the last check before it was due."""

    def __init__(self, seed, size=20):
        random = np.random.default_rng(seed)
        self.seed = seed
        self.jobs = _jobs(random)
        self.daily_hours = random.integers(7, 11, size).tolist()
        self.delivered = (-HISTORY_DAYS - random.integers(0, 400, size)).tolist()
        self.places = [
            [Place(job, aircraft, position) for job in self.jobs for position in ((1, 2) if job.life else (0,))]
            for aircraft in range(size)
        ]
        self.removals = []
        self.accomplishments = []
        self.year = Year()
        self.sent_until = None
        for place in (place for own in self.places for place in own):
            self._renew(place, self.delivered[place.aircraft])
        self.today = min(self.delivered)
        self._fly(0, self._last_check_before)

    def _due(self, place):
        return place.done + place.job.interval // self.daily_hours[place.aircraft] if place.job.interval < inf else inf

    def _is_check(self, aircraft, day):
        return (day - self.delivered[aircraft]) % CHECK_DAYS == 0

    def _renew(self, place, day):
        place.done = day
        place.count += 1
        if life := place.job.life:
            # Each unit's life is its own, so that two ways of planning meet the same luck.
            own = [self.seed, self.jobs.index(place.job), place.aircraft, place.position, place.count]
            place.fails = day + max(round(life.draw(np.random.default_rng(own)) / self.daily_hours[place.aircraft]), 1)

    def _row(self, place, day, *, removed):
        names = f"{place.job.number},{place.serial},G-{place.aircraft:04},{place.position}"
        hours = self.daily_hours[place.aircraft] * (day - place.done)
        return f"{names},{_date(place.done)},{_date(day) if removed else ''},{hours},{'' if removed else _date(day)}"

    def _do(self, place, day, *, failed=False):
        self.year.cost += place.job.cost + failed * place.job.failure_extra_cost
        self.year.overruns += day > self._due(place)
        if place.job.life:
            self.removals.append(f"{self._row(place, day, removed=True)},{'U' if failed else 'S'}")
        else:
            self.accomplishments.append(f"{place.job.number},G-{place.aircraft:04},{_date(day)},none")
        self._renew(place, day)

    def _fly(self, until, work_of):
        """`work_of` gives the places that are worked on, on an aircraft and a day."""
        for aircraft, places in enumerate(self.places):
            for day in range(max(self.today, self.delivered[aircraft] + 1), until):
                work = work_of(aircraft, day)
                for place in work:
                    self._do(place, day)
                if work and not self._is_check(aircraft, day):
                    self.year.extra_visits += 1
                    self.year.cost += VISIT_COST
                for place in places:
                    if place.fails == day:
                        self._do(place, day, failed=True)
        self.today = until

    def _last_check_before(self, aircraft, day):
        is_check = self._is_check(aircraft, day)
        return [place for place in self.places[aircraft] if self._due(place) < day + CHECK_DAYS] if is_check else []

    def _by_the_due_list(self, aircraft, day):
        """A check, or the visit that the first item calls for, does all that the list gathers with it."""
        soon = [place for place in self.places[aircraft] if self._due(place) <= day + TOGETHER]
        return soon if self._is_check(aircraft, day) or any(self._due(place) <= day for place in soon) else []

    def _by_plan(self, plan):
        """Return what is worked on each day. A unit that has failed since the plan was made is passed over."""
        days = {}
        for check in plan["checks"]:
            days.setdefault((check["aircraft"], _day(check["starts_on"])), []).extend(check["items"])
        last_visit = {}
        visits = [(item["aircraft"], _day(on), item) for item in plan["unplaced"] for on in item["visits"]]
        assert all(item["visits"] for item in plan["unplaced"])
        for name, day, item in sorted(visits, key=lambda visit: visit[:2]):
            if day > last_visit.get(name, -inf) + TOGETHER:
                last_visit[name] = day
            days.setdefault((name, last_visit[name]), []).append(item)

        def work_of(aircraft, day):
            if not (items := days.get((f"G-{aircraft:04}", day))):
                return []
            named = {(item.get("task") or item["part"], item.get("serial")) for item in items}
            return [one for one in self.places[aircraft] if (one.job.number, one.job.life and one.serial) in named]

        return work_of

    def _export(self):
        """Send the records up to last night."""
        last = self.today - 1
        if self.sent_until is None:
            self._describe()
        totals = [
            f"G-{aircraft:04},{_date(day)},{rate * (day - first)}"
            for aircraft, (rate, first) in enumerate(zip(self.daily_hours, self.delivered, strict=True))
            for day in (*range(first if self.sent_until is None else self.sent_until + 30, last, 30), last)
        ]
        import_rows("utilisation", "aircraft,date,hours", totals)
        flying = [f"{self._row(one, last, removed=False)}," for own in self.places for one in own if one.job.life]
        import_rows("removals", f"{HEADER},removal_type", [*self.removals, *flying])
        import_rows("accomplishments", "task,aircraft,done_on,result", self.accomplishments)
        self.removals, self.accomplishments, self.sent_until = [], [], last

    def _describe(self):
        def limits(job):
            figure = "" if job.interval == inf else job.interval
            return f",{figure}" if job.is_mandatory else f"{figure},"

        import_rows(
            "aircraft", "registration,in_service_on", (f"G-{n:04},{_date(day)}" for n, day in enumerate(self.delivered))
        )
        import_rows(
            "parts",
            "part,interval,mandatory_limit,man_hours,replacement_cost,failure_extra_cost,spares_held,turnaround_days",
            (
                f"{one.number},{limits(one)},{one.man_hours},{one.cost},{one.failure_extra_cost},6,20"
                for one in self.jobs
                if one.life
            ),
        )
        tasks = (f"{one.number},{one.interval},{one.man_hours},{one.is_mandatory}" for one in self.jobs if not one.life)
        import_rows("tasks", "task,interval_hours,man_hours,mandatory", tasks)
        command("plan_settings", "--labour-rate", LABOUR_RATE, "--visit-cost", VISIT_COST)

    def _export_checks(self):
        checks = [
            f"G-{aircraft:04},A{day},{_date(day)},{CHECK_MAN_HOURS}"
            for aircraft in range(len(self.places))
            for day in range(self.today, self.today + 365 + 2 * CHECK_DAYS)
            if self._is_check(aircraft, day)
        ]
        import_rows("checks", "aircraft,reference,starts_on,man_hours", checks)

    def _close_year(self):
        self.year.overruns += sum(self._due(place) < self.today for own in self.places for place in own)
        return self.year

    def year_by_the_due_list(self):
        """Return how the next year would go. This airline stays where it is."""
        other = deepcopy(self, {id(job): job for job in self.jobs})
        other.year = Year()
        other._fly(self.today + 365, other._by_the_due_list)
        return other._close_year()

    def year_by_the_plan(self):
        """Fly a year, with a new plan each quarter. Return how it went, and the budget that was made at its start."""
        self.year = Year()
        start = self.today
        for quarter in range(PLANS_A_YEAR):
            with time_machine.travel(datetime.combine(_date(self.today), time(6), UTC)):
                self._export()
                if not quarter:
                    self._export_checks()
                    budget = json.loads(command("budget", "--months", 12, "--json"))
                plan = json.loads(command("plan", "--months", 6, "--json"))
            self._fly(start + 365 * (quarter + 1) // PLANS_A_YEAR, self._by_plan(plan))
        return self._close_year(), budget
