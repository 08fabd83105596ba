"""Recognising the critical zone: regression with a cut-off against classification weighted by the loss."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from analytics.methods.condition.curves import smoothed_so_far
from analytics.methods.condition.lives import MonitoredLife, folds, in_order, spread_rows
from analytics.methods.condition.preparation import Preparation
from fleet.common.arrays import Floats, Rows
from fleet.common.progress import Progress, unwatched

SCORES = ("simple", "linear", "complex")
# The penalty C, and the kernel's γ times the number of features.
SETTINGS = tuple(product((1.0, 10.0), (0.1, 0.5)))
CUT_OFFS = np.linspace(0.6, 1.6, 21)
ROWS, CHANNELS = 2400, 12
# The complex score's constants, 13 and 10, are taken to suit a critical life of this many of the data's units.
COMPLEX_CRITICAL = 30


@dataclass(frozen=True)
class Outcome:
    score_name: str
    method: str
    false_alarms: int
    missed: int
    accuracy: float
    score: float
    # Of the remaining life, which only regression gives.
    relative_error: float | None


def error_costs(score: str, truth: Floats, critical: float) -> Floats:
    """What a wrong call would cost at each reading."""
    inside, gap = truth <= critical, np.abs(truth - critical)
    if score == "complex":
        return np.expm1(np.minimum(gap / critical * COMPLEX_CRITICAL / np.where(inside, 10, 13), 50))
    return np.where(inside, 2.0, 1.0) * (gap if score == "linear" else 1)


def total_score(score: str, called: Rows, truth: Floats, critical: float) -> float:
    return float(error_costs(score, truth, critical) @ (called != (truth <= critical)))


def smoothed(preparation: Preparation, life: MonitoredLife, rows: Rows) -> Floats:
    time = life.ages / preparation.life
    return np.column_stack([time[rows], *smoothed_so_far(time, preparation.signals(life).values[:, :CHANNELS], rows)])


def known_rows(lives: Sequence[MonitoredLife], cap: float) -> list[Rows]:
    """A unit that did not fail counts only while it is known to have had the whole cap ahead of it."""
    return [
        rows[life.failed | (life.ages[rows] + cap <= life.end_age)]
        for life, rows in zip(lives, spread_rows(lives, ROWS), strict=True)
    ]


def compare(
    lives: Sequence[MonitoredLife],
    tests: Sequence[tuple[MonitoredLife, Rows, Floats]],
    cap: float,
    critical: float,
    seed: int = 0,
    progress: Progress = unwatched,
) -> list[Outcome]:
    """Tune on `lives` by cross-validation, then score `tests`: each a life, some of its rows, and their true lives."""
    from sklearn.preprocessing import StandardScaler
    from sklearn.svm import SVC, SVR

    lives = in_order(lives)
    preparation, rows = Preparation.learn(lives), known_rows(lives, cap)
    x = np.vstack([smoothed(preparation, life, own) for life, own in zip(lives, rows, strict=True)])
    left = np.concatenate(
        [np.minimum(life.end_age - life.ages[own], cap) for life, own in zip(lives, rows, strict=True)]
    )
    fold, scaler = np.repeat(folds(lives, 3, seed), [len(own) for own in rows]), StandardScaler().fit(x)
    x, unseen = scaler.transform(x), scaler.transform(np.vstack([smoothed(preparation, *test[:2]) for test in tests]))
    truth, everything = np.concatenate([test[2] for test in tests]), np.ones(len(x), dtype=bool)

    def regress(setting: tuple[float, float], learn: Rows, ask: Floats) -> Floats:
        machine = SVR(C=setting[0], gamma=setting[1] / x.shape[1], epsilon=0.05)
        return np.clip(machine.fit(x[learn], left[learn] / cap).predict(ask), 0, 1) * cap

    def classify(setting: tuple[float, float], learn: Rows, ask: Floats, score: str) -> Rows:
        if len(set(inside := left[learn] <= critical)) == 1:
            return np.full(len(ask), inside[0])
        # Far from the boundary the costs grow without limit, though no call there is in doubt.
        weight = error_costs(score, np.minimum(left[learn], 2 * critical), critical) + 1e-9
        machine = SVC(C=setting[0], gamma=setting[1] / x.shape[1])
        return machine.fit(x[learn], inside, sample_weight=weight / weight.mean()).predict(ask)

    def held_out(machine: Any, setting: tuple[float, float], *more: str) -> Floats:
        answers = np.zeros(len(x))
        for number in np.unique(fold):
            answers[fold == number] = machine(setting, fold != number, x[fold == number], *more)
        return answers

    def outcome(score: str, method: str, called: Rows, error: float | None = None) -> Outcome:
        inside = truth <= critical
        counts = int(np.sum(called & ~inside)), int(np.sum(~called & inside)), float(np.mean(called == inside))
        return Outcome(score, method, *counts, total_score(score, called, truth, critical), error)

    progress(0, "Comparing SVR and SVC")
    regressed, outcomes = {setting: held_out(regress, setting) for setting in SETTINGS}, []
    for number, score in enumerate(SCORES):
        progress((number + 1) / 4, f"Comparing SVR and SVC on the {score} score")
        tried = product(SETTINGS, CUT_OFFS * critical)
        _, setting, cut = min((total_score(score, regressed[s] <= c, left, critical), s, c) for s, c in tried)
        estimate, capped = regress(setting, everything, unseen), np.minimum(truth, cap)
        error = np.abs(estimate - capped)[capped > 0] / capped[capped > 0]
        outcomes.append(outcome(score, "SVR", estimate <= cut, float(error.mean()) if len(error) else None))
        _, setting = min((total_score(score, held_out(classify, s, score) > 0, left, critical), s) for s in SETTINGS)
        outcomes.append(outcome(score, "SVC", classify(setting, everything, unseen, score)))
    return outcomes


def compare_on_a_third(
    lives: Sequence[MonitoredLife], cap: float, critical: float, seed: int, progress: Progress
) -> list[Outcome]:
    """Holds out a third of the units for the scores."""
    lives = in_order(lives)
    held = folds(lives, 3, seed) == 0
    others, tested = ([life for life, own in zip(lives, held, strict=True) if own == side] for side in (False, True))
    pairs = zip(tested, known_rows(tested, cap), strict=True)
    tests = [(life, rows, life.end_age - life.ages[rows]) for life, rows in pairs]
    return compare(others, tests, cap, critical, seed, progress)
