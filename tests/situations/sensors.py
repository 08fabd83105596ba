"""Simulated units with three sensors, and the ways in which real sensors and real removals spoil their readings."""

from dataclasses import dataclass, replace

import numpy as np

from analytics.methods.condition import remaining
from analytics.methods.condition.lives import MonitoredUnit
from tests.wearing import until

# What each sensor reads when new, and how far it moves by failure.
NEW = np.array([100.0, 20.0, 5.0])
FULL_WEAR = np.array([10.0, -4.0, 1.0])
CAP = 600
CRITICAL = 150


@dataclass(frozen=True)
class SensedPart:
    noise: float = 0.05
    power: float = 2.5
    every: float = 15
    # How far each unit's own readings lie from the fleet's when new, as a share of full wear.
    baseline: float = 0.03

    def units(self, count, random):
        found = []
        for number in range(count):
            life = 1000 * random.lognormal(0, 0.25)
            ages = np.arange(self.every, life, self.every)
            wear = (ages / life)[:, None] ** (self.power * random.uniform(0.8, 1.2)) * random.normal(1, 0.05, 3)
            shares = wear + random.normal(0, self.baseline, 3) + random.normal(0, self.noise, wear.shape)
            found.append(MonitoredUnit(ages, NEW + FULL_WEAR * shares, life, True, f"U{number}"))
        return found


def as_it_is(unit, random):
    return unit


def with_step(share, *, logged=False):
    """One sensor is replaced in mid-life, and then reads further from failure by this share of its full wear."""

    def spoil(unit, random):
        readings = unit.readings.copy()
        channel = random.integers(3)
        age = random.uniform(0.35, 0.6) * unit.end_age
        readings[unit.ages > age, channel] -= share * FULL_WEAR[channel]
        # People log a change a little early or late.
        changes = ((age + random.uniform(-15, 15), channel),) if logged else ()
        return replace(unit, readings=readings, changes=changes)

    return spoil


def with_stuck_sensor(unit, random):
    readings = unit.readings.copy()
    row = int(random.uniform(0.35, 0.6) * len(unit.ages))
    channel = random.integers(3)
    readings[row:, channel] = readings[row, channel]
    return replace(unit, readings=readings)


def mostly_removed_when_worn(unit, random):
    worn = np.mean((unit.readings - NEW) / FULL_WEAR, axis=1) >= 0.7
    return until(unit, unit.ages[worn.argmax()]) if worn.any() and random.random() < 0.85 else unit


def errors_near_failure(training, tested, cap, **options):
    """The say that is chosen for the learner for the end of life; and the RMSE with that say, the whole, and none.

    Errors are of the readings in the last third of the cap, where that learner has its say.
    """
    model = remaining.train(training, cap=cap, **options)
    truth = np.concatenate([unit.end_age - unit.ages for unit in tested])
    errors = []
    for say in (model.calibration.end_say, 1, 0):
        own = replace(model, calibration=replace(model.calibration, end_say=say))
        predicted = np.concatenate([own.predict(unit).remaining for unit in tested])
        errors.append(np.sqrt(np.mean((predicted - truth)[truth < cap / 3] ** 2)))
    return model.calibration.end_say, *errors


def judged(part, seed, *, in_training=as_it_is, in_service=(as_it_is,), count=60, tested=150):
    """For each way of spoiling units in service, how the model does on them in the second half of their lives."""
    random = np.random.default_rng(seed)
    training = [in_training(unit, random) for unit in part.units(count, random)]
    model = remaining.train(training, cap=CAP, critical=CRITICAL, quick=True, seed=seed)
    checked = model.validation
    claimed = np.average((checked.lower <= checked.truth) & (checked.truth <= checked.upper), weights=checked.weight)
    for spoil in in_service:
        rows = []
        for unit in part.units(tested, random):
            seen = until(spoil(unit, random), random.uniform(0.5, 0.99) * unit.end_age)
            forecast = model.predict(seen, np.array([-1]))
            truth = min(unit.end_age - seen.ages[-1], CAP)
            rows.append((truth, forecast.lower[0], forecast.upper[0], forecast.critical[0], forecast.doubts[0] == 0))
        truth, lower, upper, critical, given = np.array(rows).T
        given = given == 1
        yield {
            "claimed": claimed,
            "held": np.mean(((lower <= truth) & (truth <= upper))[given]) if given.any() else np.nan,
            "given": given.mean(),
            "caught": np.mean((critical + ~given)[truth <= CRITICAL] > 0),
            "on_condition": checked.on_condition,
        }
