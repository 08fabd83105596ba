"""The due list against a day-by-day simulation that shares none of its arithmetic."""

import json
from dataclasses import dataclass, field
from datetime import date, timedelta

import numpy as np
import pytest

from fleet.models import Limit, Part
from tests.support import command, load, make

DAYS = 900
AHEAD = 4000
LIVES = {"hours": 6000, "cycles": 2500, "days": 900, "months": 30, "years": 3}


def on_day(number):
    return date.today() + timedelta(int(number) - DAYS)


def months_later(start, months):
    year, month = divmod(12 * start.year + start.month - 1 + months, 12)
    return next(date(year, month + 1, day) for day in range(start.day, 0, -1) if _exists(year, month + 1, day))


def _exists(*parts):
    try:
        return bool(date(*parts))
    except ValueError:
        return False


@dataclass
class Unit:
    serial: str
    began: dict
    used: dict
    stays: list = field(default_factory=list)

    def renew(self, origin, day):
        self.began[origin] = on_day(day)
        self.used |= {(origin, "hours"): 0.0, (origin, "cycles"): 0.0}

    def fly(self, rates):
        for origin, unit in self.used:
            self.used[origin, unit] += rates[unit]


def simulate(random, rates):
    """Units are robbed, repaired and overhauled, and nobody minds their limits."""
    units = []
    overhauls = []
    for number in range(25):
        hours = float(random.choice([0, random.integers(100, 5000)]))
        made = on_day(-random.integers(1, 900))
        used = {
            (origin, unit): age
            for origin in ("new", "overhaul")
            for unit, age in (("hours", hours), ("cycles", hours // 3))
        }
        unit = Unit(f"S{number}", {"new": made, "overhaul": made}, used)
        stay = None
        as_it_was = False
        for day in range(random.integers(0, DAYS - 50), DAYS + 1):
            if stay:
                unit.fly(rates[stay["aircraft"]])
                if random.random() < 1 / 250 and day < DAYS:
                    cause = random.choice(["robbery", "failure", "overhaul"])
                    stay |= {
                        "removed_on": on_day(day),
                        "removal_type": "other" if cause == "robbery" else "unscheduled",
                    }
                    if random.random() < 0.3:
                        stay["hours_since_new"] = unit.used["new", "hours"]
                    if cause == "overhaul":
                        unit.renew("overhaul", day)
                        overhauls.append(f"P,{unit.serial},{on_day(day)},overhaul")
                    as_it_was = cause == "robbery"
                    stay = None
            elif not unit.stays or random.random() < 1 / 15:
                stay = {"serial": unit.serial, "aircraft": random.choice(list(rates)), "installed_on": on_day(day)}
                if not unit.stays:
                    stay |= {"hours_at_install": hours, "cycles_at_install": hours // 3}
                unit.stays.append(stay)
                if not as_it_was:
                    unit.renew("installation", day)
        units.append(unit)
    return units, overhauls


def totals(random, rates):
    """Monthly, but they may start late, stop early, have gaps and hold slips."""
    rows = []
    for aircraft, rate in rates.items():
        first, last = random.choice([0, 200]), DAYS - random.choice([0, 30, 150])
        days = [day for day in range(first, last + 1, 10) if day in (first, last) or random.random() < 0.3]
        columns = [20_000 + rate[unit] * np.array(days) for unit in ("hours", "cycles")]
        for column in columns:
            slipped = column.copy()
            factor = random.choice([1, 0.1, 10, 0.97, 1.03])
            slipped[random.integers(len(days))] *= factor
            # A small slip that leaves the totals rising cannot be told from flying.
            if factor in (0.1, 10) or (np.diff(slipped) < 0).any():
                column[:] = slipped
        rows += [
            f"{aircraft},{on_day(day)},{hours},{cycles}" for day, hours, cycles in zip(days, *columns, strict=True)
        ]
    return rows


def last_good_day(unit, limits, rates):
    days = []
    for figure, measure, origin in limits:
        if measure in rates:
            days.append(date.today() + timedelta(np.floor((figure - unit.used[origin, measure]) / rates[measure])))
        elif measure == "days":
            days.append(unit.began[origin] + timedelta(figure))
        else:
            days.append(months_later(unit.began[origin], figure * (12 if measure == "years" else 1)))
    return min(days)


@pytest.mark.parametrize("seed", range(25))
@pytest.mark.accuracy
def test_no_unit_past_a_limit_is_missing_and_no_date_is_late(seed, db):
    random = np.random.default_rng(seed)
    rates = {
        f"G-{n}": {"hours": float(random.integers(4, 14)), "cycles": float(random.integers(1, 7))} for n in range(4)
    }
    units, overhauls = simulate(random, rates)
    origins = ["new", "overhaul", "installation"]
    make(Part, number="P", life_unit=random.choice(["hours", "cycles", "days"]), life_starts=random.choice(origins))
    limits = [
        (max(round(LIVES[measure] * random.uniform(0.4, 1.5)), 1), measure, random.choice(origins))
        for measure in random.choice(list(LIVES), random.integers(1, 4), replace=False)
    ]
    for figure, measure, origin in limits:
        make(Limit, part="P", limit=figure, unit=measure, counts_from=origin)

    names = [
        "serial",
        "aircraft",
        "installed_on",
        "removed_on",
        "removal_type",
        "hours_at_install",
        "cycles_at_install",
        "hours_since_new",
    ]
    stays = [
        ",".join(["P", str(unit.began["new"]), *(str(stay.get(name, "")) for name in names)])
        for unit in units
        for stay in unit.stays
    ]
    random.shuffle(stays)
    header = ",".join(["part", "manufactured_on", *names])
    files = [
        ("removals", header, stays[::2]),
        ("removals", header, stays[1::2]),
        ("repairs", "part,serial,repaired_on,action", overhauls),
        ("utilisation", "aircraft,date,hours,cycles", totals(random, rates)),
    ]
    # Records arrive in any order, and the list is read in between.
    for place in random.permutation(len(files)):
        kind, header, rows = files[place]
        assert not load(kind, "\n".join([header, *rows]))["rejected"]
        command("due")

    now, later = (
        {item["serial"]: item for item in json.loads(command("due", "--days", days, "--json"))} for days in (0, 3650)
    )
    days_early = []
    for unit in units:
        if "removed_on" not in (stay := unit.stays[-1]):
            truth = last_good_day(unit, limits, rates[stay["aircraft"]])
            assert unit.serial in now or truth >= date.today()
            if truth < date.today() + timedelta(3600):
                days_early.append((truth - date.fromisoformat(later[unit.serial]["due_on"])).days)
                assert days_early[-1] >= -1, (limits, unit, later[unit.serial])
    # Listing everything as overdue would be safe too, and useless.
    assert np.median(days_early) <= 1
