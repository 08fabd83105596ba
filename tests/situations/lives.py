"""Parts whose life is not one Weibull, with figures that vary by seed, and the true cost of any advice on them.

Nothing here uses OnWing's own arithmetic. The tests and the benchmark share these.
"""

import heapq
import math
from collections.abc import Callable
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import timedelta

import numpy as np
from django.db import transaction

from analytics import runs
from analytics.common.description import analysis_named
from tests.situations.fleets import Fleet, Stay, imported

SHOP_DAYS = 30


@dataclass(frozen=True)
class TrueLife:
    reliability: Callable
    draw: Callable


def weibull(shape, scale):
    return TrueLife(lambda age: np.exp(-((age / scale) ** shape)), lambda random: scale * random.weibull(shape))


def mixture(share, weak, sound):
    return TrueLife(
        lambda age: share * weak.reliability(age) + (1 - share) * sound.reliability(age),
        lambda random: (weak if random.random() < share else sound).draw(random),
    )


def competing(one, other):
    return TrueLife(
        lambda age: one.reliability(age) * other.reliability(age),
        lambda random: min(one.draw(random), other.draw(random)),
    )


@dataclass(frozen=True)
class Fitting:
    """What a unit's life may depend on."""

    days_ago: int
    repaired: bool
    serial: int
    # Aircraft are in half 0 or half 1 of the fleet, in turn.
    half: int


@dataclass(frozen=True)
class TruePart:
    life_of: Callable[[Fitting], TrueLife]
    # For a unit fitted today: each share of the flying hours, its life in hours, and its half of the fleet.
    today: tuple
    interval: float | None = None
    ratio: float = 5
    fleet: Fleet = field(default_factory=Fleet)
    # Removed units are repaired and go on again. Otherwise every unit is new.
    pooled: bool = False
    # The finding that is true of it, if any.
    cause: str = ""

    def cost(self, hours=lambda half: None):
        """For each flight hour, in planned replacements, if `hours` gives the interval of each half of the fleet."""
        total = 0.0
        for share, life, half in self.today:
            ages = (hours(half) or 3e6) * np.linspace(0, 1, 3000) ** 3
            surviving = life.reliability(ages)
            total += share * (1 + (self.ratio - 1) * (1 - surviving[-1])) / np.trapezoid(surviving, ages)
        return total

    def best_saving(self, stays):
        """Within the ages seen. Halves of the fleet that differ may each have an interval of their own."""
        ages = sorted(stay.hours for stay in stays)[-5] * np.linspace(0.02, 1, 50)
        cheapest = 0.0
        for half in {half for *_, half in self.today}:
            alone = replace(self, today=[one for one in self.today if one[2] == half])
            cheapest += min(alone.cost(lambda _, age=age: age) for age in (*ages, self.interval))
        return 1 - cheapest / self.cost(lambda _: self.interval)

    def stays(self, random, part="P"):
        fleet = self.fleet
        vacant = [
            (day, place, aircraft, position, True)
            for place, (aircraft, day) in enumerate(fleet.deliveries.items())
            for position in range(1, fleet.quantity + 1)
        ]
        heapq.heapify(vacant)
        serials = 0
        shop = []
        found = []
        while vacant:
            on, place, aircraft, position, delivery = heapq.heappop(vacant)
            repaired = bool(self.pooled and not delivery and shop and shop[0][0] <= on)
            serial = heapq.heappop(shop)[1] if repaired else (serials := serials + 1)
            left = (fleet.end - on).days
            lasts = self.life_of(Fitting(left, repaired, serial, place % 2)).draw(random)
            days = max(round(min(lasts, self.interval or math.inf) / fleet.daily_hours), 1)
            off = on + timedelta(days) if days <= left else None
            scheduled = lasts > (self.interval or math.inf)
            hours = fleet.daily_hours * min(days, left)
            found.append(Stay(part, f"S{serial}", aircraft, str(position), on, off, hours, scheduled))
            if off:
                heapq.heappush(shop, (off + timedelta(SHOP_DAYS), serial))
                heapq.heappush(vacant, (off, place, aircraft, position, False))
        return found

    @property
    def costs(self):
        return {"preventive_cost": 1000, "corrective_cost": 1000 * self.ratio}

    def from_a_file(self, method, stays, **parameters):
        halves = {aircraft: place % 2 for place, aircraft in enumerate(self.fleet.deliveries)}
        lines = ["time (hours),event,installed_on,serial,operator,cycles"]
        for stay in stays:
            half = halves[stay.aircraft]
            event = "F" if stay.removed_on and not stay.scheduled else "S"
            cycles = stay.hours / self.fleet.flight_hours[half]
            lines.append(f"{stay.hours},{event},{stay.installed_on},{stay.serial},{OPERATORS[half]},{cycles}")
        analysis = analysis_named(method)
        given = {} if method == "life" else self.costs | {"current_interval": self.interval}
        parameters = analysis.clean(given | parameters)
        table = runs.table_for(analysis, "\n".join(lines).encode())
        return runs.compute(analysis, analysis.inputs_from(table, None, parameters), parameters)

    def store(self, stays):
        rows = [f"{aircraft},{OPERATORS[place % 2]}" for place, aircraft in enumerate(self.fleet.deliveries)]
        imported("aircraft", "registration,operator", rows)
        self.fleet.load(stays, interval=self.interval or "", failure_extra_cost=1000 * (self.ratio - 1))

    @contextmanager
    def stored(self, stays):
        """Nothing stays in the database afterwards."""
        with transaction.atomic():
            self.store(stays)
            yield
            transaction.set_rollback(True)


OPERATORS = ("North", "South")


def plain(life, **options):
    return TruePart(lambda fitting: life, ((1, life, 0),), **options)


def varied(random, figure, by=0.25):
    return figure * random.uniform(1 - by, 1 + by)


def _early_and_worn(random, share):
    scale = varied(random, 6000)
    weak = weibull(varied(random, 0.8), varied(random, 300))
    return mixture(varied(random, share), weak, weibull(varied(random, 6), scale)), scale


def two_populations(random):
    return plain(_early_and_worn(random, 0.25)[0], ratio=varied(random, 5))


def two_populations_with_a_hard_time(random):
    life, scale = _early_and_worn(random, 0.15)
    return plain(life, interval=round(scale * 2 / 3, -2), ratio=varied(random, 5))


def wear_just_past_the_hard_time(random):
    scale = varied(random, 5500)
    life = competing(weibull(1, varied(random, 30_000)), weibull(varied(random, 10), scale))
    return plain(life, interval=round(varied(random, scale * 0.7, 0.08), -2), ratio=varied(random, 5))


def _changed(random, days, before, since):
    shape = varied(random, 3)
    days = varied(random, days)
    old, new = (weibull(shape, varied(random, scale)) for scale in (before, since))
    return TruePart(lambda fitting: new if fitting.days_ago <= days else old, ((1, new, 0),), cause="date")


def bad_batch(random):
    return _changed(random, 900, 9000, 3000)


def modification(random):
    return _changed(random, 1461, 3000, 9000)


def repaired_units_last_less(random):
    shape = varied(random, 2.5)
    new, repaired = (weibull(shape, varied(random, scale)) for scale in (12_000, 4800))
    return TruePart(lambda one: repaired if one.repaired else new, ((1, repaired, 0),), pooled=True, cause="repaired")


def rogue_serials(random):
    rogue, sound = (weibull(1, varied(random, scale)) for scale in (500, 8000))
    today = ((0.1, rogue, 0), (0.9, sound, 0))
    return TruePart(lambda fitting: sound if fitting.serial % 10 else rogue, today, pooled=True, cause="serials")


def _by_half(lives, **options):
    return TruePart(lambda fitting: lives[fitting.half], ((0.5, lives[0], 0), (0.5, lives[1], 1)), **options)


def wear_by_cycles(random):
    flights = (varied(random, 1), varied(random, 4))
    shape, cycles = varied(random, 3), varied(random, 3000)
    lives = [weibull(shape, cycles * hours) for hours in flights]
    interval = round(cycles * flights[0] * 1.2, -2) if random.random() < 0.3 else None
    return _by_half(lives, fleet=Fleet(flight_hours=flights), interval=interval, cause="unit")


def operators_differ(random):
    shape = varied(random, 3)
    return _by_half([weibull(shape, varied(random, scale)) for scale in (3500, 9000)], cause="groups")


def plain_wear(random):
    life = weibull(random.uniform(1.8, 4), varied(random, 6000, 0.5))
    return plain(life, ratio=varied(random, 5), pooled=True, fleet=Fleet(flight_hours=(1.5, 3)))


def random_failures(random):
    return plain(weibull(1, varied(random, 9000, 0.6)), pooled=True, fleet=Fleet(flight_hours=(1.5, 3)))


def sparse_parts(random, count=200):
    """Each has about eight failures, on a fleet of three aircraft."""
    shape = varied(random, 1.5, 0.07)
    fleet = Fleet(size=3, quantity=1)
    return [plain(weibull(shape, varied(random, 11_500)), ratio=10, fleet=fleet) for _ in range(count)]


NOT_ONE_WEIBULL = {
    "Two populations": two_populations,
    "The same, under a sound hard time": two_populations_with_a_hard_time,
    "Wear just past the hard time": wear_just_past_the_hard_time,
    "A bad batch": bad_batch,
    "A modification": modification,
    "Repaired units last less": repaired_units_last_less,
    "Rogue serials": rogue_serials,
    "Wear goes by cycles": wear_by_cycles,
    "Operators differ": operators_differ,
}
ONE_WEIBULL = {"Plain wear": plain_wear, "Random failures": random_failures}


@dataclass(frozen=True)
class Judged:
    """Savings are shares of what today's policy truly costs. A trial changes no policy, and so saves nothing."""

    recommended: bool
    saving: float
    best: float
    claimed: float | None
    bounds: list | None
    causes: set


def judged(part, stays, result):
    causes = {found["cause"] for found in result["findings"]}
    best = part.best_saving(stays)
    proposal = result["proposal"]
    if proposal and proposal["kind"] != "trial":
        claimed, bounds = proposal["change"]["saving_share"], proposal["change"]["saving_share_bounds"]
        by_group = dict(proposal["detail"].get("group_intervals", {}).get("intervals", ()))
        hours = [by_group.get(name, proposal["value"]) for name in OPERATORS]
        if proposal["unit"] == "cycles":
            hours = [age and age * length for age, length in zip(hours, part.fleet.flight_hours, strict=True)]
    elif result.get("recommended"):
        chosen = result["chosen"]
        claimed, bounds = chosen["saving_share"], chosen["saving_share_bounds"]
        hours = [chosen["value"]] * 2
    else:
        return Judged(False, 0.0, best, None, None, causes)
    saving = 1 - part.cost(hours.__getitem__) / part.cost(lambda _: part.interval)
    return Judged(True, saving, best, claimed, bounds, causes)


def scores(outcomes):
    """Each is None where there is nothing to judge."""
    advised = [one for one in outcomes if one.recommended]
    worthwhile = [one for one in outcomes if one.best >= 0.1]

    def share(marks):
        return float(np.mean(marks)) if marks else None

    return {
        "advised": len(advised),
        "dearer": share([one.saving < -0.03 for one in advised]),
        "captured": sum(one.saving for one in worthwhile) / sum(one.best for one in worthwhile) if worthwhile else None,
        "claim_near": share([abs(one.claimed - one.saving) <= 0.1 for one in advised]),
        "bounds_held": share([one.bounds[0] <= one.saving <= one.bounds[1] for one in advised]),
    }


def repairs_of_units_that_differ(random, variance, q=0.3, units=40):
    """A file for `repairable`: Kijima I, with a gamma frailty of this variance."""
    shape = varied(random, 2.5)
    end = varied(random, 400)
    lines = ["unit,time,event"]
    for unit in range(units):
        frailty = random.gamma(1 / variance, variance) if variance else 1
        time = virtual = 0.0
        while True:
            run = 100 * ((virtual / 100) ** shape + random.exponential() / frailty) ** (1 / shape) - virtual
            if (time := time + run) > end:
                break
            virtual += q * run
            lines.append(f"{unit},{time},failure")
        lines.append(f"{unit},{end},end")
    return "\n".join(lines)


@dataclass(frozen=True)
class WornPart:
    """A share of the units are seen to be worn, and come off as scheduled at 90–98% of their lives."""

    seen: float
    ratio: float = 8
    life: TrueLife = field(default_factory=lambda: weibull(3, 5000))
    fleet: Fleet = field(default_factory=Fleet)

    def stays(self, random, part="P"):
        ends = {}

        def hours_on(random):
            is_seen = random.random() < self.seen
            ends[len(ends)] = is_seen
            return self.life.draw(random) * (random.uniform(0.9, 0.98) if is_seen else 1)

        found = self.fleet.stays(part, hours_on, random)
        return [replace(stay, scheduled=ends[place]) for place, stay in enumerate(found)]

    def store(self, stays):
        self.fleet.load(stays, failure_extra_cost=1000 * (self.ratio - 1))

    def saving(self, interval):
        """The true share of today's cost that an interval saves, with worn units coming off as before."""
        random = np.random.default_rng(0)
        lives = np.array([self.life.draw(random) for _ in range(100_000)])
        is_seen = random.random(len(lives)) < self.seen
        ends = lives * np.where(is_seen, random.uniform(0.9, 0.98, len(lives)), 1)

        def cost(age):
            return (1 + (self.ratio - 1) * np.mean(~is_seen & (ends <= age))) / np.minimum(ends, age).mean()

        return 1 - cost(interval or np.inf) / cost(np.inf)
