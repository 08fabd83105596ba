"""A simulated airline that follows OnWing for years, and the true cost of doing so.

At each step it imports its records, lets the night's work run, approves all advice, and flies by the due list. Nothing
here uses OnWing's own arithmetic. The tests and the benchmark share it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from functools import cache

import numpy as np
import time_machine

from analytics.derived import nightly
from fleet.models import Part, User, Via
from fleet.storage import jobs
from fleet.storage.ledger import Actor
from planning import review
from planning.due.items import DIGEST
from planning.models import Recommendation
from planning.models.due import DueItem
from tests.situations.lives import TrueLife, competing, mixture, varied, weibull
from tests.support import load

# Days count from that of the first advice.
FIRST_ADVICE = date(2015, 1, 1)
HISTORY_DAYS = 6 * 365
DAILY_HOURS = 8
PLANNED_COST = 4000
HEADER = "part,serial,aircraft,position,installed_on,removed_on,hours_since_install,as_of"


@dataclass(frozen=True)
class FollowedPart:
    # From the day on which a unit is fitted.
    life_of: Callable[[int], TrueLife]
    interval: float | None = None
    ratio: float = 6
    # Planned work is done at the aircraft's last check before it is due, or else between this share of it and all.
    check_days: int = 1
    done_from: float = 1
    # Otherwise the export gives no removal type, and all are imported as unscheduled.
    typed: bool = True
    # The engineer gives the true share of failures among those.
    answered: bool = False

    def rates(self, life, limit):
        """The true cost for each flight hour, in planned replacements, if units fall due at this age."""
        return _cost_rate(life, limit, self.ratio, self.check_days, self.done_from)

    def least_rate(self, life):
        return min(self.rates(life, limit) for limit in (*np.geomspace(600, 30_000, 80).tolist(), math.inf))


@cache
def _curve(life):
    ages = np.linspace(0, 1, 3000) ** 3 * 3e6
    surviving = life.reliability(ages)
    return ages, 1 - surviving, np.r_[0, np.cumsum(np.diff(ages) * (surviving[1:] + surviving[:-1]) / 2)]


@cache
def _cost_rate(life, limit, ratio, check_days, done_from):
    ages, failed, flown = _curve(life)
    limit = min(limit, ages[-1])
    done_at = np.linspace(limit * done_from, limit, 9)
    if check_days > 1:
        # A unit that went on at a check comes off at one. The few that followed a failure are left out of account.
        done_at -= done_at % (check_days * DAILY_HOURS)
    return (1 + (ratio - 1) * np.interp(done_at, ages, failed).mean()) / np.interp(done_at, ages, flown).mean()


@dataclass
class Unit:
    part: str
    serial: str
    aircraft: int
    position: int
    fitted: int
    life: TrueLife
    fails: int
    # The age at which it falls due, and the share of that at which the work is done.
    limit: float
    done_at: float
    removed: int | None = None

    @property
    def has_failed(self):
        return self.removed == self.fails


@dataclass
class Airline:
    parts: dict[str, FollowedPart]
    seed: int = 0
    size: int = 22
    step_days: int = 365
    today: int = -HISTORY_DAYS
    units: list[Unit] = field(default_factory=list)
    # For each part, the day and the interval of every change.
    intervals: dict[str, list] = field(default_factory=dict)

    def __post_init__(self):
        self.random = np.random.default_rng(self.seed)
        self.intervals = {number: [(-HISTORY_DAYS, part.interval)] for number, part in self.parts.items()}
        self.flying = [
            self._fit(number, aircraft, position, self._delivery(aircraft))
            for number in self.parts
            for aircraft in range(self.size)
            for position in (1, 2)
        ]
        self._fly_to(0)
        self.sent_until = -HISTORY_DAYS - 1

    def _delivery(self, aircraft):
        return -HISTORY_DAYS + 11 * aircraft

    def _fit(self, number, aircraft, position, day):
        part = self.parts[number]
        life = part.life_of(day)
        fails = day + max(round(life.draw(self.random) / DAILY_HOURS), 1)
        limit = self.intervals[number][-1][1] or math.inf
        done_at = self.random.uniform(part.done_from, 1)
        self.units.append(Unit(number, f"S{len(self.units)}", aircraft, position, day, life, fails, limit, done_at))
        return self.units[-1]

    def _planned_day(self, unit):
        if unit.limit == math.inf:
            return math.inf
        due = unit.fitted + int(unit.limit * unit.done_at / DAILY_HOURS)
        check = due - (due - self._delivery(unit.aircraft)) % self.parts[unit.part].check_days
        return max(check, unit.fitted + 1, self.today + 1)

    def _fly_to(self, day):
        for place, unit in enumerate(self.flying):
            while (off := min(unit.fails, self._planned_day(unit))) <= day:
                unit.removed = off
                self.flying[place] = unit = self._fit(unit.part, unit.aircraft, unit.position, off)
        self.today = day

    def follow(self, years):
        engineer = Actor(User.objects.get_or_create(username="engineer", role="reliability")[0], Via.COMMAND)
        while self.today < 365 * years:
            with self.clock():
                self._export()
                for advice in Recommendation.objects.filter(status="open").order_by("pk"):
                    review.approve(advice, engineer)
                self._work()
                self._read_due_list()
            self._fly_to(min(self.today + self.step_days, 365 * years))
        with self.clock():
            self._export()
        return self

    def clock(self):
        return time_machine.travel(datetime.combine(_date(self.today), time(9), UTC))

    def _work(self):
        while jobs.run_waiting():
            pass

    def _export(self):
        is_first = self.sent_until < -HISTORY_DAYS
        totals = [
            f"G-{aircraft:04},{_date(day)},{DAILY_HOURS * flown},{DAILY_HOURS * flown // 2}"
            for aircraft in range(self.size)
            for day in (*range(max(self.sent_until + 30, self._delivery(aircraft)), self.today, 30), self.today)
            for flown in [day - self._delivery(aircraft)]
        ]
        import_rows("utilisation", "aircraft,date,hours,cycles", totals)
        if is_first:
            import_rows("parts", "part,interval,replacement_cost,failure_extra_cost", map(self._part_row, self.parts))
        news = [unit for unit in self.units if unit.removed is None or unit.removed > self.sent_until]
        typed = [f"{self._row(unit)},{_type_of(unit)}" for unit in news if self.parts[unit.part].typed]
        import_rows("removals", f"{HEADER},removal_type", typed)
        untyped = [self._row(unit) for unit in news if not self.parts[unit.part].typed]
        import_rows("removals", HEADER, untyped, values={"removal_type": "unscheduled"})
        if is_first:
            import_rows("parts", "part,failure_share", self._answers())
        self.sent_until = self.today
        nightly.refresh_all()
        self._work()

    def _part_row(self, number):
        part = self.parts[number]
        return f"{number},{part.interval or ''},{PLANNED_COST},{PLANNED_COST * (part.ratio - 1)}"

    def _answers(self):
        for number in (number for number, part in self.parts.items() if part.answered):
            removed = [unit for unit in self.units if unit.part == number and unit.removed is not None]
            yield f"{number},{np.mean([unit.has_failed for unit in removed]):.2f}"

    def _row(self, unit):
        end = self.today if unit.removed is None else unit.removed
        removed_on, as_of = ("", _date(end)) if unit.removed is None else (_date(end), "")
        place = f"{unit.part},{unit.serial},G-{unit.aircraft:04},{unit.position}"
        return f"{place},{_date(unit.fitted)},{removed_on},{DAILY_HOURS * (end - unit.fitted)},{as_of}"

    def _read_due_list(self):
        DIGEST.refresh_all()
        left = dict(DueItem.objects.values_list("installation__component__serial", "left"))
        for unit in self.flying:
            age = DAILY_HOURS * (self.today - unit.fitted)
            unit.limit = math.inf if left.get(unit.serial) is None else age + left[unit.serial]
        # A unit that is fitted and falls due between two steps is on no list, so it goes by the part's interval.
        for number, interval in Part.objects.values_list("number", "interval"):
            if interval != self.intervals[number][-1][1]:
                self.intervals[number].append((self.today, interval))

    def excess(self, years):
        """For each part and year, the true cost over that of the best interval. The first year is that before advice.

        Each unit counts for the hours that it flew, at the long-run cost of the age at which it was to come off.
        """
        edges = 365 * np.arange(-1, years + 1)
        sums = {number: np.zeros((2, years + 1)) for number in self.parts}
        least = cache(FollowedPart.least_rate)
        for unit in self.units:
            part = self.parts[unit.part]
            days = np.diff(np.clip(edges, unit.fitted, self.today if unit.removed is None else unit.removed))
            rates = np.full(years + 1, part.rates(unit.life, unit.limit))
            rates[0] = part.rates(unit.life, part.interval or math.inf)
            sums[unit.part] += days * rates, days * least(part, unit.life)
        return {number: cost / best - 1 for number, (cost, best) in sums.items()}

    def true_saving(self, number):
        """What the flying under each changed interval would have cost under the one before, less what it did cost."""
        part = self.parts[number]
        changes = self.intervals[number]
        edges = [*(day for day, _ in changes[1:]), self.today]
        saved = 0.0
        for unit in (unit for unit in self.units if unit.part == number):
            days = np.diff(np.clip(edges, unit.fitted, self.today if unit.removed is None else unit.removed))
            saved += DAILY_HOURS * days @ [part.rates(unit.life, before or math.inf) for _, before in changes[:-1]]
            if unit.removed is not None and unit.removed > edges[0]:
                saved -= part.ratio if unit.has_failed else 1
        return PLANNED_COST * saved


def _date(day):
    return FIRST_ADVICE + timedelta(day)


def _type_of(unit):
    if unit.removed is None:
        return ""
    return "U" if unit.has_failed else "S"


def import_rows(kind, header, rows, **options):
    if rows := list(rows):
        report = load(kind, "\n".join([header, *rows]), **options)
        assert not report["rejected"], report["rejected"][:3]


def _steady(random, life, interval=None, **options):
    interval = interval and round(varied(random, interval, 0.15), -2)
    return FollowedPart(lambda day: life, interval, varied(random, 6, 0.15), **options)


def _weibull(random, shape, scale):
    return weibull(varied(random, shape, 0.15), varied(random, scale, 0.15))


def _changing(random, usual, other, first_day, last_day=math.inf):
    shape = varied(random, 3, 0.15)
    usual, other = (weibull(shape, varied(random, scale, 0.15)) for scale in (usual, other))
    return FollowedPart(lambda day: other if first_day <= day < last_day else usual, ratio=varied(random, 6, 0.15))


def _sound_hard_time(random):
    scale = varied(random, 5500, 0.15)
    life = competing(weibull(1, varied(random, 30_000)), weibull(varied(random, 10), scale))
    return FollowedPart(lambda day: life, round(varied(random, 0.71 * scale, 0.05), -2), varied(random, 6, 0.15))


def _early_failures(random):
    return _steady(random, mixture(varied(random, 0.15), _weibull(random, 0.8, 300), _weibull(random, 5, 6000)))


def _untyped(random, **options):
    return _steady(random, _weibull(random, 1.5, 12_000), 4000, done_from=0.9, typed=False, **options)


TO_BE_LEARNT = {
    "Life becomes three times as long": lambda random: _changing(random, 3000, 9000, varied(random, 365)),
    "A bad batch has gone": lambda random: _changing(random, 8000, 2500, -varied(random, 600, 0.15), 0),
    "Random failures under a hard time": lambda random: _steady(random, weibull(1, varied(random, 12_000)), 2500),
    "It hardly ever fails": lambda random: _steady(random, _weibull(random, 3, 12_000), 2500),
    "The same, with checks 60 days apart": lambda random: _steady(
        random, _weibull(random, 3, 12_000), 2500, check_days=60
    ),
    "Life gets worse": lambda random: _changing(random, 8000, 4000, varied(random, 730)),
    "Steady wear": lambda random: _steady(random, _weibull(random, 3, 6000)),
    "Early failures, and wear": _early_failures,
}
ALREADY_RIGHT = {
    "Wear just past a sound hard time": _sound_hard_time,
    "Steady wear under a sound hard time": lambda random: _steady(random, weibull(3, 6400), 3000),
}
NO_REMOVAL_TYPE = {
    "No removal type": _untyped,
    "The same, with the share of failures given": lambda random: _untyped(random, answered=True),
}
SITUATIONS = TO_BE_LEARNT | ALREADY_RIGHT | NO_REMOVAL_TYPE


def airline_with(names, count, seed, **options):
    """Its parts are numbered by their situation's place among the `names`, such as P0-7."""
    random = np.random.default_rng(seed)
    parts = {f"P{row}-{n}": SITUATIONS[name](random) for row, name in enumerate(names) for n in range(count)}
    return Airline(parts, seed, **options)
