"""Simulated tasks on hidden functions, whose advice is followed for years and judged by the true availability."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import gamma
from scipy.stats import beta

from analytics.common.description import analysis_named
from planning.tasks.inputs import INTERVAL, STOP_REMEMBERED, TRIAL
from planning.tasks.study import compute

AIRCRAFT = 40
DAILY_HOURS = 8
YEARS_BEFORE = 4
REVIEW_DAYS = 182
MOST_DOWN = 0.01
NAMES = np.array([f"G-{number:03}" for number in range(AIRCRAFT)])
GRID = (np.arange(50) + 0.5) / 50


class Situation(NamedTuple):
    shape: float = 1
    # Whether a check leaves the item as old as it was. Otherwise it wears anew from each check.
    ages_on: bool = False
    detection: float = 1
    detection_is_stated: bool = False
    used: float = 0.97
    # How many times as often the first aircraft's item fails.
    bad: float = 1


# Its records are those of a sound task, so no method can tell. It shows where the margin ends.
UNTOLD = "Two in five are missed, and nobody says so"
SITUATIONS = {
    "Failures by chance": Situation(),
    "Wear-out between checks": Situation(shape=3),
    "Items that age through many checks": Situation(shape=3, ages_on=True),
    "One failure in five is missed": Situation(detection=0.8),
    "Two in five are missed, and the task says so": Situation(detection=0.6, detection_is_stated=True),
    UNTOLD: Situation(detection=0.6),
    "Done at 70% of the interval": Situation(used=0.7),
    "The same, with wear-out": Situation(used=0.7, shape=3),
    "One aircraft fails 30 times as often": Situation(bad=30),
}


@dataclass
class Outcome:
    # For each interval that was advised for the fleet, whether it misses the target.
    misses: list[bool]
    # Each is a share of the man-hours that the task took at first.
    saved: float
    could_save: float


class SimulatedTask:
    def __init__(self, situation, random):
        self.situation, self.random = situation, random
        self.first = self.interval = float(random.choice([500, 750, 1500, 3000]))
        # The longest safe interval lies between half of today's and eight times it.
        safe = self.first * np.exp(random.uniform(np.log(0.5), np.log(8)))
        self.scales = np.ones(AIRCRAFT) * self._scale_for(safe)
        self.scales[0] /= situation.bad ** (1 / situation.shape)
        self.ages = random.uniform(0, 30_000, AIRCRAFT)
        self.item_ages = np.zeros(AIRCRAFT)
        if situation.ages_on:
            self.item_ages = self.ages.copy()
        self.is_down = np.zeros(AIRCRAFT, dtype=bool)
        self.last_day = -random.uniform(0, self.first / DAILY_HOURS, AIRCRAFT)
        self.share = situation.used * random.uniform(0.97, 1.03, AIRCRAFT)
        self.rows = []
        self.decisions = {}
        self.stopped_on = 0

    def _scale_for(self, safe):
        shape, missed = self.situation.shape, 1 / self.situation.detection - 1
        if self.situation.ages_on:
            return safe / (2 * MOST_DOWN) / gamma(1 + 1 / shape)
        return safe / (MOST_DOWN / (1 / (shape + 1) + missed)) ** (1 / shape)

    def _chance_of_failing(self, aircraft, hours):
        age, scale = self.item_ages[aircraft], self.scales[aircraft]
        return -np.expm1((age / scale) ** self.situation.shape - ((age + hours) / scale) ** self.situation.shape)

    def down(self, interval, aircraft):
        """The true share of the time that it is failed on those aircraft, if all of the interval is used."""
        failing = self._chance_of_failing(aircraft, interval)
        within = self._chance_of_failing(aircraft[:, None], interval * GRID).mean(axis=1)
        missed = failing * (1 / self.situation.detection - 1)
        return float(np.mean((within + missed) / (1 + missed)))

    def _own_intervals(self):
        own = {}
        for name in ("approved", "trial"):
            own |= self.decisions.get(name, {}).get("own_intervals", {})
        return own

    def fly_until(self, day):
        own = self._own_intervals()
        for aircraft in range(AIRCRAFT):
            while True:
                hours = own.get(str(aircraft), self.interval) * self.share[aircraft]
                if (done := self.last_day[aircraft] + hours / DAILY_HOURS) > day:
                    break
                self.is_down[aircraft] |= self.random.random() < self._chance_of_failing(aircraft, hours)
                is_found = self.is_down[aircraft] and self.random.random() < self.situation.detection
                self.rows.append((aircraft, done, hours, 2 * is_found))
                self.item_ages[aircraft] += hours * self.situation.ages_on
                if is_found:
                    self.is_down[aircraft], self.item_ages[aircraft] = False, 0
                self.last_day[aircraft] = done
                self.share[aircraft] = self.situation.used * self.random.uniform(0.97, 1.03)

    def review(self):
        aircraft, day, time, outcome = np.array(sorted(self.rows)).T
        task = {"intervals": {"hours": self.interval}, "category": "9", "mandatory": False, "man_hours": 1}
        stated = {"detection": self.situation.detection} if self.situation.detection_is_stated else {}
        inputs = {
            **{"time": time, "outcome": outcome.astype(int), "count": np.ones(len(time)), "unit": "hours"},
            **{"aircraft": NAMES[aircraft.astype(int)], "day": day, "days_since": time / DAILY_HOURS},
            "task": task | {"settings": stated},
            "fleet": {"id": np.arange(AIRCRAFT), "registration": NAMES, "age": self.ages},
        }
        return compute(inputs | self.decisions, analysis_named("inspection").clean({}))

    def approve(self, result, day):
        step = result["step"]
        decision = {"recommendation": 0, "since": day, "promised_rate": result["promised_rate"], **step}
        decision["intervals_before"] = {"hours": self.interval}
        trial = self.decisions.pop("trial", None)
        if step["kind"] == TRIAL:
            self.decisions["trial"] = decision
        elif step["kind"] == INTERVAL:
            self.decisions["approved"], self.interval = decision, step["interval"]
            self.decisions.pop("stopped_trial", None)
        else:
            self.decisions["stopped_trial"], self.stopped_on = trial["interval"], day

    def follow(self, years):
        misses = []
        for day in range(365 * YEARS_BEFORE, 365 * (YEARS_BEFORE + years) + 1, REVIEW_DAYS):
            self.fly_until(day)
            if day - self.stopped_on > STOP_REMEMBERED.days:
                self.decisions.pop("stopped_trial", None)
            result = self.review()
            if result["verdict"] == "use":
                used = min(0.97, 1.25 * self.situation.used)
                self.situation = self.situation._replace(used=used)
            if result["step"]:
                self.approve(result, day)
                if result["step"]["kind"] == INTERVAL:
                    misses.append(self.down(self.interval, self._under_the_interval()) > MOST_DOWN)
        return misses

    def _under_the_interval(self):
        held_back = self.decisions.get("approved", {}).get("own_intervals", {})
        return np.array([one for one in range(AIRCRAFT) if str(one) not in held_back])

    def safe_on_the_evidence(self):
        """The textbook's interval, by the exact bound on all the records and with no steps, if that is truly safe."""
        aircraft, _, time, outcome = np.array(self.rows).T
        sound = np.arange(int(self.situation.bad > 1), AIRCRAFT)
        time, found = time[np.isin(aircraft, sound)], (outcome[np.isin(aircraft, sound)] > 0).sum()
        mtbf = -time.mean() / np.log1p(-beta.ppf(0.95, found + 1, len(time) - found))
        missed = 1 / self.situation.detection - 1 if self.situation.detection_is_stated else 0
        by_the_bound = brentq(
            lambda hours: 1 - mtbf / hours / (missed - 1 / np.expm1(-hours / mtbf)) - MOST_DOWN, 1e-3, 1e9
        )
        truly = brentq(lambda hours: self.down(hours, sound) - MOST_DOWN, 1e-3, 1e9)
        return min(by_the_bound, truly)


def followed(situation, seed, years):
    task = SimulatedTask(situation, np.random.default_rng(seed))
    at_first = task.first * situation.used
    misses = task.follow(years)
    if (safe := task.safe_on_the_evidence()) <= task.first:
        return Outcome(misses, 0, 0)
    at_last = min(task.interval, safe) * task.situation.used
    return Outcome(misses, 1 - at_first / at_last, 1 - at_first / (0.97 * safe))


def figures(situation, seeds, years):
    """The intervals that were advised, those that miss the target, and the share of the safe saving that was won."""
    outcomes = [followed(situation, seed, years) for seed in seeds]
    misses = [miss for one in outcomes for miss in one.misses]
    return len(misses), sum(misses), sum(one.saved for one in outcomes) / sum(one.could_save for one in outcomes)
