"""Simulated parts whose truth is known, and the true cost of any policy on them."""

from dataclasses import dataclass

import numpy as np

from analytics.common.description import Inputs
from analytics.methods.condition import remaining
from analytics.methods.condition.hazard_model import train_hazards
from analytics.methods.condition.lives import MonitoredUnit
from fleet.common.progress import unwatched
from planning.policies import candidates
from planning.policies.candidates import Candidate
from planning.policies.comparison import Comparison, compare, history_of
from planning.policies.history import PartHistory
from planning.policies.inputs import monitored_inputs
from planning.policies.sensor_candidates import critical_zone_scores
from planning.solvers.replay import Alarms

COSTS, SCALE, STEP = (1.0, 5.0), 1000.0, 20.0


@dataclass(frozen=True)
class Truth:
    name: str
    shape: float
    # None, "telling" or "useless".
    sensor: str | None = None

    def lives(self, count: int, random: np.random.Generator, *, censored: bool) -> list[MonitoredUnit]:
        """With `censored`, a quarter are seen only for a while. Without, lives are even quantiles, to cut noise."""
        lives, shares = [], random.random(count) if censored else (np.arange(count) + 0.5) / count
        for life in SCALE * (-np.log1p(-shares)) ** (1 / self.shape):
            end = min(life, random.uniform(0, 3.5 * SCALE)) if censored else life
            ages = np.arange(0, end, STEP if self.sensor else np.inf)
            # Wear quickens toward the end, to a level at failure that differs a little from unit to unit.
            wear = random.normal(10, 0.4) * np.expm1(3 * ages / life) / np.expm1(3) * (self.sensor == "telling")
            readings = np.c_[wear, 0.5 * wear] + random.normal(0, 0.3, (len(ages), 2)) + random.normal(0, 0.2, 2)
            lives.append(MonitoredUnit(ages, readings, end, end == life))
        return lives


CASES = (
    Truth("Random failures", 1.0),
    Truth("Wear-out", 3.0),
    Truth("Wear-out, telling sensor", 3.0, "telling"),
    Truth("Wear-out, useless sensor", 3.0, "useless"),
)


def inputs_of(lives: list[MonitoredUnit], *, with_readings: bool) -> Inputs:
    size, seen = len(lives), lives if with_readings else []
    return monitored_inputs(seen, list(range(len(seen))), {"a": "", "b": ""} if seen else {}) | {
        "life": np.arange(size),
        "time": np.array([one.end_age for one in lives]),
        "failed": np.array([one.failed for one in lives]),
        "entry": np.zeros(size),
        "lower": np.full(size, np.nan),
        "scheduled": np.zeros(size, dtype=bool),
        "unit": "hours",
    }


def trial(truth: Truth, seed: int, count: int = 200) -> tuple[PartHistory, Comparison]:
    lives = truth.lives(count, np.random.default_rng(seed), censored=True)
    parameters = {"notice": 0, "mandatory_limit": None, "seed": seed}
    history = history_of(inputs_of(lives, with_readings=bool(truth.sensor)), parameters, COSTS)
    return history, compare(history, {"kind": candidates.TO_FAILURE, "value": None}, unwatched)


def scores_of(candidate: Candidate, history: PartHistory, lives: list[MonitoredUnit]) -> tuple[list[np.ndarray], float]:
    """The policy as it would go into service: trained on the whole history."""
    assert candidate.value is not None
    if candidate.kind == candidates.THRESHOLD:
        sign, column = 1 if candidate.detail["direction"] == "rising" else -1, "ab".index(candidate.detail["channel"])
        return [sign * one.readings[:, column] for one in lives], sign * candidate.value
    if candidate.kind == candidates.HAZARD:
        return list(map(train_hazards(history.monitored).hazard, lives)), candidate.value
    model = remaining.train(history.monitored, cap=candidate.detail["cap"])
    return critical_zone_scores(
        model.learners, lives, model.calibration.blend, model.calibration.end_say
    ), -candidate.value


def true_cost(candidate: Candidate, history: PartHistory, fresh: list[MonitoredUnit]) -> float:
    """By brute force, on new lives that all run to their end."""
    ends, planned = np.array([one.end_age for one in fresh]), candidate.value or np.inf
    if candidate.kind in candidates.BY_SENSOR:
        scores, level = scores_of(candidate, history, fresh)
        planned = Alarms.of([one.ages for one in fresh], scores, 0).removals(np.array([level]))[:, 0]
    return float(np.where(planned < ends, *COSTS).sum() / np.minimum(planned, ends).sum())


def regret(truth: Truth, history: PartHistory, found: Comparison, fresh: list[MonitoredUnit]) -> float:
    """How much dearer the chosen policy truly is than the best of those on offer and of all intervals."""
    offered = [one.candidate for one in (found.today, *found.others) if not one.candidate.objection]
    costs = {one.kind: true_cost(one, history, fresh) for one in offered}
    ends = np.array([one.end_age for one in fresh])
    by_age = min(
        np.where(age < ends, *COSTS).sum() / np.minimum(age, ends).sum() for age in SCALE * np.arange(0.2, 3, 0.05)
    )
    return costs[found.chosen.candidate.kind] / min(by_age, *costs.values()) - 1
