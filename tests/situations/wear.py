"""Simulated parts whose wear is measured, with the true cost of any policy. None of this is OnWing's arithmetic."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from analytics import runs
from analytics.common.description import analysis_named
from planning.thresholds.inputs import _flattened

FAILURE_LEVEL = 10.0
TICK = 10
TICKS = 1200


@dataclass(frozen=True)
class WearingPart:
    wear_life: float = 4000
    interval: float | None = 3000
    cost_ratio: float = 10
    # Each draws an array of the given shape, in hours.
    cracks: Callable = lambda random, shape: np.full(shape, 1e9)
    gaps: Callable = lambda random, shape: np.full(shape, 50)

    def units(self, count, random):
        """Each unit's wear at every tick, whether it is read then, and the tick at which it fails."""
        rates = FAILURE_LEVEL / self.wear_life * random.lognormal(0, 0.15, (count, 1))
        wear = np.cumsum(rates * TICK + random.normal(0, 0.006 * TICK**0.5, (count, TICKS)), 1)
        read = np.zeros((count, TICKS + 1), dtype=bool)
        places = np.minimum(self.gaps(random, (count, TICKS // 3)).cumsum(1) // TICK - 1, TICKS).astype(int)
        read[np.arange(count)[:, None], places] = True
        wear[:, -1] = np.inf
        fails = np.minimum((wear >= FAILURE_LEVEL).argmax(1), self.cracks(random, count) // TICK).astype(int)
        return wear, read[:, :-1], fails

    def endings(self, units, threshold, interval):
        wear, read, fails = units
        past = read & (wear >= (math.inf if threshold is None else threshold))
        planned = np.minimum(np.where(past.any(1), past.argmax(1), TICKS), (interval or 1e9) // TICK - 1).astype(int)
        return np.minimum(planned, fails), fails <= planned

    def cost_rate(self, units, threshold, interval):
        ends, failed = self.endings(units, threshold, interval)
        return np.sum(1 + (self.cost_ratio - 1) * failed) / np.sum(ends + 1)

    def history(self, count, random):
        """For each life under today's policy: the ages and values of its readings, its last age, and if it failed."""
        units = wear, read, _ = self.units(count, random)
        ticks = np.arange(TICKS)
        for unit, (end, failed) in enumerate(zip(*self.endings(units, None, self.interval), strict=True)):
            seen = read[unit] & (ticks < end + (not failed))
            if seen.any():
                yield TICK * (ticks[seen] + 1.0), wear[unit, seen], TICK * (end + 1.0), bool(failed)

    def advice(self, seed, lives=200, **parameters):
        ages, values, end_ages, failed = zip(*self.history(lives, np.random.default_rng(seed)), strict=True)
        fleet = _flattened(list(map(str, range(len(ages)))), list(zip(ages, values, strict=True)))
        fleet |= {"end_age": np.array(end_ages), "failed": np.array(failed), "installed": np.zeros(len(ages), bool)}
        inputs = {"fleet": fleet, "unit": "hours", "signal_unit": "", "current_interval": self.interval}
        analysis = analysis_named("threshold")
        asked = {"failure_level": FAILURE_LEVEL, "preventive_cost": 1, "corrective_cost": self.cost_ratio}
        return runs.compute(
            analysis, inputs, analysis.clean(asked | {"scenarios": 10_000, "reduce_from": 20} | parameters)
        )

    def judged(self, seed, **options):
        """The result, and the share that its advice truly saves on today's policy."""
        result = self.advice(seed, **options)
        if not result["recommended"]:
            return result, 0.0
        units = self.units(4000, np.random.default_rng(10_000 + seed))
        advised = self.cost_rate(units, result["proposed"], self.interval if result["keeps_interval"] else None)
        return result, 1 - advised / self.cost_rate(units, None, self.interval)


def weibull(shape, scale):
    return lambda random, size: scale * random.weibull(shape, size)


def sometimes_late(usual, late, share):
    return lambda random, size: np.where(random.random(size) < share, late, usual)


PARTS = {
    "Clean": WearingPart(),
    "Clean, with no interval": WearingPart(interval=None),
    "Cracks, W(5, 3800)": WearingPart(cracks=weibull(5, 3800)),
    "Rarer cracks, W(7, 4600)": WearingPart(cracks=weibull(7, 4600)),
    "Cracks, and wear that often beats the interval": WearingPart(3200, cracks=weibull(5, 3800)),
    "Random failures, with no interval": WearingPart(interval=None, cracks=weibull(1, 15_000)),
    "Inspections 50 h apart (70%) or 500 h": WearingPart(gaps=sometimes_late(50, 500, 0.3)),
    "Inspections 100 h apart (90%) or 800 h": WearingPart(
        interval=None, cost_ratio=5, gaps=sometimes_late(100, 800, 0.1)
    ),
}
