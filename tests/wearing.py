"""Simulated monitored units, whose true lives are known."""

from dataclasses import replace

import numpy as np

from analytics.methods.condition.lives import MonitoredUnit

CHANNELS = ["heat", "load", "mode", "noise", "pressure", "shake", "stuck"]


def wearing_units(count, seed, *, gaps=0.0, every=25):
    """Lives of about 1,000 h, in three regimes under a varying load. Wear shows in heat, and pressure or shake."""
    random, units = np.random.default_rng(seed), []
    for number in range(count):
        life = round(1000 * random.lognormal(0, 0.3))
        ages = np.cumsum(random.uniform(0.5, 1.5, int(3 * life / every)) * every).round()
        ages = np.r_[ages[ages < life], life]
        wear, mode = (ages / life) ** random.uniform(2.5, 3.5), random.integers(3, size=len(ages))
        load, noise, leaks = random.normal(size=len(ages)), random.normal(size=(4, len(ages))), random.random() < 0.5
        columns = [
            600 + 80 * mode + 6 * load + 12 * wear + random.normal(0, 0.5) + noise[0],
            50 + load,
            mode,
            noise[1],
            30 + 9 * mode**2 - 2 * wear * leaks + 0.2 * noise[2],
            0.01 * (1 + wear * (not leaks) + 0.1 * noise[3]),
            np.full(len(ages), 7.1),
        ]
        readings = np.column_stack(columns).round(6)
        readings[random.random(readings.shape) < gaps] = np.nan
        units.append(MonitoredUnit(ages, readings, float(life), True, f"U{seed}-{number}"))
    return units


def until(unit, age):
    """The unit as it was known at that age."""
    if age >= unit.end_age:
        return unit
    seen = max(int(np.sum(unit.ages <= age)), 1)
    return replace(
        unit, ages=unit.ages[:seen], readings=unit.readings[:seen], end_age=unit.ages[seen - 1], failed=False
    )


def as_csv(units):
    lines = ["unit,time," + ",".join(CHANNELS)]
    for unit in units:
        for age, row in zip(unit.ages, unit.readings, strict=True):
            lines.append(",".join([unit.name, *("" if v != v else f"{v:.6f}" for v in (age, *row))]))
    return "\n".join(lines) + "\n"
