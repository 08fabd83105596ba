"""Simulated parts whose wear is measured, with the true cost of any policy. None of this is OnWing's arithmetic."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from analytics import runs
from analytics.common.description import analysis_named
from analytics.methods.condition import remaining
from analytics.methods.condition.hazard_model import train_hazards
from analytics.methods.condition.lives import MonitoredUnit
from analytics.methods.degradation import fit_wear
from planning.thresholds.inputs import _flattened
from tests.support import analyse, analyse_file, load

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

    def advice(self, seed, lives=200, past=None, **parameters):
        """`past` is the part as it was run until today, if that was under another interval."""
        ages, values, end_ages, failed = zip(*(past or self).history(lives, np.random.default_rng(seed)), strict=True)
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


@dataclass(frozen=True)
class SeasonalPart(WearingPart):
    """Its readings swing over the year, and it fails by the wear beneath them."""

    swing: float = 1.5
    hours_a_day: float = 8
    # The day of the year on which readings are highest.
    peak: float = 200
    error: float = 0.05

    @classmethod
    def varied(cls, seed):
        """Every other pair of seeds has a hard time, at about 90% of the typical life."""
        random = np.random.default_rng([seed, 1])
        life = random.uniform(2500, 5500)
        gap = random.choice([50, 100, 150])
        return cls(
            wear_life=life,
            interval=round(life * random.uniform(0.8, 0.95), -2) if seed % 4 < 2 else None,
            cost_ratio=random.uniform(4, 10),
            gaps=lambda _, shape: np.full(shape, gap),
            swing=random.uniform(0.7, 2),
            hours_a_day=random.uniform(6, 11),
            peak=random.uniform(0, 365),
            error=random.uniform(0.02, 0.15),
        )

    def units(self, count, random, fitted=None, daily=None):
        """`fitted` is the day on which each is fitted, and `daily` its hours a day."""
        fitted = random.uniform(0, 365, count) if fitted is None else fitted
        daily = self.hours_a_day * random.uniform(0.85, 1.15, count) if daily is None else daily
        wear, read, fails = super().units(count, random)
        days = fitted[:, None] + TICK * np.arange(1, TICKS + 1) / daily[:, None]
        season = self.swing * np.cos(2 * np.pi * (days - self.peak) / 365.25)
        return wear + season + random.normal(0, self.error, wear.shape), read, fails

    def stays(self, seed, positions=40, days=6 * 365):
        """For each stay: its position, first day, hours a day, last age, outcome, and readings."""
        random = np.random.default_rng(seed)
        for position in range(positions):
            day, daily = random.uniform(0, 365), self.hours_a_day * random.uniform(0.85, 1.15)
            while day < days - 30:
                units = (values,), (read,), _ = self.units(1, random, np.array([day]), np.array([daily]))
                (end,), (failed,) = self.endings(units, None, self.interval)
                age = min(TICK * (end + 1), int((days - day) * daily))
                outcome = "installed" if age < TICK * (end + 1) else "failure" if failed else "suspension"
                ages = TICK * (np.arange(TICKS) + 1)
                seen = read & (ages < age + (outcome != "failure"))
                yield position, int(day), daily, age, outcome, ages[seen], values[seen]
                day += TICK * (end + 1) / daily

    def from_records(self, method, seed, **parameters):
        """The result on a part that is stored with the dates of its stays."""
        part, first = f"S{seed}", date.today() - timedelta(6 * 365 + 1)
        stays, readings = [], []
        for serial, (position, day, daily, age, outcome, ages, values) in enumerate(self.stays(seed)):
            on = first + timedelta(day)
            off = "," if outcome == "installed" else f"{on + timedelta(int(age / daily))},{'SU'[outcome == 'failure']}"
            stays.append(f"{part},{serial},G-{seed}-{position},{on},{off},{age}")
            readings += [f"{part},{serial},{at},{value:.3f}" for at, value in zip(ages, values, strict=True)]
        costs = f"{self.interval or ''},1000,{1000 * (self.cost_ratio - 1):.0f}"
        load("parts", f"part,interval,replacement_cost,failure_extra_cost\n{part},{costs}")
        load("removals", "\n".join(["part,serial,aircraft,installed_on,removed_on,removal_type,tsi", *stays]))
        load("readings", "\n".join(["part,serial,age,wear", *readings]))
        return analyse(method, part, **parameters).result

    def from_file(self, method, seed, path, **parameters):
        """The same from a file, which has no dates. `threshold` cannot be told of a hard time there."""
        rows = ["unit,time,value,event"]
        for serial, (*_, age, outcome, ages, values) in enumerate(self.stays(seed)):
            rows += [f"{serial},{at},{value:.3f}," for at, value in zip(ages, values, strict=True) if at < age]
            rows.append(f"{serial},{age},,{outcome}")
        path.write_text("\n".join(rows))
        if method == "policy" and self.interval:
            parameters["current_interval"] = self.interval
        return analyse_file(method, path, preventive_cost=1, corrective_cost=self.cost_ratio, **parameters)

    def verdict(self, method, seed, path=None, **parameters):
        """Whether a change is advised; its claimed and true saving; and its excess over the best threshold.

        With a `path` the records go through a file. The best threshold keeps the hard time if the advice does.
        """
        if method == "threshold":
            parameters = {"failure_level": FAILURE_LEVEL, "scenarios": 10_000, "reduce_from": 20} | parameters
        if path:
            result = self.from_file(method, seed, path, **parameters)
        else:
            result = self.from_records(method, seed, **parameters)
        today = None if path and method == "threshold" else self.interval
        units = self.units(1500, np.random.default_rng(1_000_000))
        claimed, threshold, interval = 0.0, None, today
        scored = units
        if method == "threshold" and result["recommended"]:
            claimed, threshold = result["saving_share"], result["proposed"]
            interval = today if result["keeps_interval"] else None
        elif method == "policy" and (proposal := result["proposal"]) and proposal["change"] and result["recommended"]:
            claimed = proposal["change"]["saving_share"]
            threshold, interval = proposal["value"], proposal["detail"].get("kept_interval")
            if proposal["kind"] == "interval":
                threshold, interval = None, proposal["value"]
            elif proposal["kind"] != "threshold":
                scored = self.scored(units, seed, proposal)
        cost = self.cost_rate(scored, threshold, interval)
        beside = interval if threshold is not None else today
        best = min(self.cost_rate(units, level, beside) for level in np.arange(6.5, 10, 0.1))
        return bool(result["recommended"]), claimed, 1 - cost / self.cost_rate(units, None, today), cost / best - 1

    def scored(self, units, seed, proposal):
        """The units with the score of the proposed model, as it would go into service, in place of each reading."""
        stays = [stay for stay in self.stays(seed) if len(stay[-1])]
        lives = [MonitoredUnit(at, values[:, None], age, end == "failure") for *_, age, end, at, values in stays]
        values, read, fails = units
        read = read & (np.arange(TICKS) < fails[:, None])
        fresh = [
            MonitoredUnit(TICK * (np.flatnonzero(seen) + 1.0), own[seen, None], TICK * (end + 1.0), True)
            for own, seen, end in zip(values, read, fails, strict=True)
        ]
        scores = np.zeros(values.shape)
        if proposal["kind"] == "hazard-limit":
            scores[read] = np.concatenate(list(map(train_hazards(lives).hazard, fresh)))
        else:
            forecasts = map(remaining.train(lives, cap=proposal["detail"]["cap"]).predict, fresh)
            left = np.concatenate([np.where(one.doubts == 0, one.remaining, np.inf) for one in forecasts])
            scores[read] = 2 * proposal["value"] - left
        return scores, read, fails


# The wear at each share of a unit's life.
SHAPES = {
    "Steady": lambda share: 10 * share,
    "As age^1.3": lambda share: 10 * share**1.3,
    "As age²": lambda share: 10 * share**2,
    "As age³": lambda share: 10 * share**3,
    "Exponential from zero": lambda share: 10 * np.expm1(3 * share) / np.expm1(3),
    "Paris' law": lambda share: 2 / np.maximum(1 - (1 - 0.2**0.7) * share, 0.01) ** (1 / 0.7),
}


def forecasts_from_half_of_life(shape, seed, lives=30, tested=100):
    """Rows of the lower bound, the median and the upper bound of each unit's life left, over the truth."""
    random = np.random.default_rng(seed)
    error, noise = random.uniform(0.02, 0.1), random.uniform(0.01, 0.05)
    ages = np.arange(100, 20_000, 100.0)
    units = []
    for life in 4000 * random.lognormal(0, 0.2, lives + tested):
        wear = SHAPES[shape](ages / life) + np.cumsum(random.normal(0, noise, len(ages)))
        end = np.argmax(wear >= FAILURE_LEVEL) + 1
        failure = np.interp(FAILURE_LEVEL, wear[end - 2 : end], ages[end - 2 : end])
        units.append((ages[:end], wear[:end] + random.normal(0, error, end), failure))
    model = fit_wear([unit[:2] for unit in units[:lives]], FAILURE_LEVEL).model
    bands = []
    for at, values, failure in units[lives:]:
        state = model.posterior(at[at <= failure / 2], values[at <= failure / 2])
        bands.append(model.usage_band(state, FAILURE_LEVEL) / (failure - state.age))
    return np.transpose(bands)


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
