"""Recognising the critical zone: regression with a cut-off against classification weighted by the loss."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import Any

import numpy as np

from analytics.methods.condition.curves import smoothed_so_far
from analytics.methods.condition.lives import MonitoredLife, folds, in_order, spread_rows
from analytics.methods.condition.preparation import Preparation
from fleet.common.arrays import Floats, Rows
from fleet.common.progress import Progress, unwatched

__all__ = ["SCORES", "Outcome", "compare", "compare_on_a_third", "total_score"]

SCORES = ("simple", "linear", "complex")
FOLDS = 3
# The penalty C, and the kernel's γ times the number of features.
PENALTIES = (1.0, 10.0)
GAMMAS = (0.1, 0.5)
SETTINGS = tuple(product(PENALTIES, GAMMAS))
CUT_OFFS = np.linspace(0.6, 1.6, 21)
ROWS = 2400
CHANNELS = 12
# The complex score's constants, 13 and 10, are taken to suit a critical life of this many of the data's units.
COMPLEX_CRITICAL = 30
MISSED_SCALE = 10
FALSE_ALARM_SCALE = 13
# In the simple and linear scores, a missed unit costs this many false alarms.
MISSED_WEIGHT = 2.0
# The SVR's ε, as a share of the cap.
MARGIN = 0.05


@dataclass(frozen=True)
class Outcome:
    """How one method did on the test readings, when tuned for one score.

    Attributes:
        score_name: One of SCORES.
        method: "SVR" or "SVC".
        false_alarms: Readings wrongly called critical.
        missed: Critical readings that were not called.
        accuracy: The share of correct calls.
        score: The `total_score`. Lower is better.
    """

    score_name: str
    method: str
    false_alarms: int
    missed: int
    accuracy: float
    score: float
    # Of the remaining life, which only regression gives.
    relative_error: float | None


def _error_costs(score: str, truth: Floats, critical: float) -> Floats:
    """What a wrong call would cost at each reading."""
    inside = truth <= critical
    gap = np.abs(truth - critical)
    if score == "complex":
        scale = np.where(inside, MISSED_SCALE, FALSE_ALARM_SCALE)
        return np.expm1(np.minimum(gap / critical * COMPLEX_CRITICAL / scale, 50))
    weight = np.where(inside, MISSED_WEIGHT, 1.0)
    return weight * gap if score == "linear" else weight


def total_score(score: str, called: Rows, truth: Floats, critical: float) -> float:
    """The summed cost of the wrong calls (Bluvband, eq. 18–20, where eq. 20 omits the −1).

    With g = |true remaining life − critical|, a false alarm and a miss cost 1 and 2 under the "simple" score, g and
    2g under the "linear", and e^(g/13) − 1 and e^(g/10) − 1 under the "complex". For that last, g is rescaled so
    that the critical life is 30.

    Args:
        score: One of SCORES.
        called: True where a reading was called critical.
        truth: The true remaining life at each.
        critical: The remaining life at which the critical zone begins.

    Returns:
        The total. Lower is better.
    """
    return float(_error_costs(score, truth, critical) @ (called != (truth <= critical)))


def _smoothed(preparation: Preparation, life: MonitoredLife, rows: Rows) -> Floats:
    """The machines' inputs at each of `rows`: age, then the best channels' smoothed levels and rises."""
    time = life.ages / preparation.life
    return np.column_stack([time[rows], *smoothed_so_far(time, preparation.signals(life).values[:, :CHANNELS], rows)])


def _known_rows(lives: Sequence[MonitoredLife], cap: float) -> list[Rows]:
    """Each life's rows to learn from. One that did not fail counts only while it had the whole cap ahead of it."""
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
    """Compare support vector regression and classification at recognising the critical zone (Bluvband, section 6).

    Each is tuned for each of SCORES by cross-validation over whole units.

    Args:
        lives: The lives to tune and train on.
        tests: Each is a life, some of its rows, and the true remaining life at those.
        cap: The greatest remaining life to tell apart.
        critical: The remaining life at which the critical zone begins.
        seed: Of the folds.
        progress: Is called with the share that is done, and a message.

    Returns:
        An outcome for each score and method.

    Raises:
        NotEnoughData: Too few units failed, or no channel shows wear.
    """
    from sklearn.metrics.pairwise import rbf_kernel
    from sklearn.preprocessing import StandardScaler
    from sklearn.svm import SVC, SVR

    lives = in_order(lives)
    preparation = Preparation.learn(lives)
    rows = _known_rows(lives, cap)
    x = np.vstack([_smoothed(preparation, life, own) for life, own in zip(lives, rows, strict=True)])
    left = np.concatenate(
        [np.minimum(life.end_age - life.ages[own], cap) for life, own in zip(lives, rows, strict=True)]
    )
    fold = np.repeat(folds(lives, FOLDS, seed), [len(own) for own in rows])
    scaler = StandardScaler().fit(x)
    x = scaler.transform(x)
    unseen = scaler.transform(np.vstack([_smoothed(preparation, *test[:2]) for test in tests]))
    truth = np.concatenate([test[2] for test in tests])
    # The machines share their kernels, which take far longer to work out inside each fit.
    inputs = np.vstack([x, unseen])
    kernels = {gamma: rbf_kernel(inputs, x, gamma=gamma / x.shape[1]) for gamma in GAMMAS}
    everything = np.arange(len(x))
    tested = np.arange(len(x), len(inputs))

    def decide(machine: Any, gamma: float, training: Rows, asked: Rows, target: Any, weight: Any = None) -> Floats:
        """Fit on the rows in `training`, and give the decision function at those `asked`."""
        machine.fit(kernels[gamma].take(training, axis=0).take(training, axis=1), target, sample_weight=weight)
        coefficients = np.zeros(len(x))
        coefficients[training[machine.support_]] = machine.dual_coef_[0]
        return (kernels[gamma] @ coefficients)[asked] + machine.intercept_[0]

    def regress(setting: tuple[float, float], training: Rows, asked: Rows) -> Floats:
        penalty, gamma = setting
        machine = SVR(C=penalty, kernel="precomputed", epsilon=MARGIN)
        return np.clip(decide(machine, gamma, training, asked, left[training] / cap), 0, 1) * cap

    def classify(setting: tuple[float, float], training: Rows, asked: Rows, score: str) -> Rows:
        inside = left[training] <= critical
        if len(set(inside)) == 1:
            return np.full(len(asked), inside[0])
        # Far from the boundary the costs grow without limit, though no call there is in doubt.
        weight = _error_costs(score, np.minimum(left[training], 2 * critical), critical) + 1e-9
        penalty, gamma = setting
        return decide(SVC(C=penalty, kernel="precomputed"), gamma, training, asked, inside, weight / weight.mean()) > 0

    def held_out(machine: Any, setting: tuple[float, float], *more: str) -> Floats:
        answers = np.zeros(len(x))
        for number in np.unique(fold):
            own = fold == number
            answers[own] = machine(setting, everything[~own], everything[own], *more)
        return answers

    def outcome(score: str, method: str, called: Rows, error: float | None = None) -> Outcome:
        inside = truth <= critical
        false_alarms = int(np.sum(called & ~inside))
        missed = int(np.sum(~called & inside))
        accuracy = float(np.mean(called == inside))
        total = total_score(score, called, truth, critical)
        return Outcome(score, method, false_alarms, missed, accuracy, total, error)

    progress(0, "Comparing SVR and SVC")
    regressed = {setting: held_out(regress, setting) for setting in SETTINGS}
    estimate_tested = cache(lambda setting: regress(setting, everything, tested))
    outcomes = []
    for number, score in enumerate(SCORES):
        progress((number + 1) / 4, f"Comparing SVR and SVC on the {score} score")
        tried = product(SETTINGS, CUT_OFFS * critical)
        _, setting, cut = min((total_score(score, regressed[s] <= c, left, critical), s, c) for s, c in tried)
        estimate = estimate_tested(setting)
        capped = np.minimum(truth, cap)
        error = np.abs(estimate - capped)[capped > 0] / capped[capped > 0]
        outcomes.append(outcome(score, "SVR", estimate <= cut, float(error.mean()) if len(error) else None))
        _, setting = min((total_score(score, held_out(classify, s, score) > 0, left, critical), s) for s in SETTINGS)
        outcomes.append(outcome(score, "SVC", classify(setting, everything, tested, score)))
    return outcomes


def compare_on_a_third(
    lives: Sequence[MonitoredLife], cap: float, critical: float, seed: int, progress: Progress
) -> list[Outcome]:
    """`compare`, with a third of the `lives` held out as its tests. The rest is the same."""
    lives = in_order(lives)
    held = folds(lives, 3, seed) == 0
    others = [life for life, is_held in zip(lives, held, strict=True) if not is_held]
    tested = [life for life, is_held in zip(lives, held, strict=True) if is_held]
    pairs = zip(tested, _known_rows(tested, cap), strict=True)
    tests = [(life, rows, life.end_age - life.ages[rows]) for life, rows in pairs]
    return compare(others, tests, cap, critical, seed, progress)
