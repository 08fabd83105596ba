"""Remaining life. The wear curve gives a first estimate, and two learners correct it from the channels."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import nnls

from analytics.methods.condition.calibration import Calibration
from analytics.methods.condition.lives import (
    MonitoredLife,
    NotEnoughData,
    folds,
    in_order,
    known_weights,
    require_failures,
    split,
    spread_rows,
    typical_life,
)
from analytics.methods.condition.preparation import EARLY, RECENT, Doubt, Preparation, Signals
from analytics.methods.condition.wear import WearIndex
from analytics.methods.condition.windows import Windows
from analytics.methods.kaplan_meier import KaplanMeier
from fleet.common.arrays import Floats, Rows
from fleet.common.progress import Progress, unwatched

LEARNERS = ("Age alone", "Wear curve", "Gradient boosting", "Kernel regression")
USUAL_BLEND = np.array([0, 0, 0.5, 0.5])
ROWS, QUICK_ROWS = 16_000, 4000


def features(preparation: Preparation, wear: WearIndex, signals: Signals, rows: Rows, cap: float) -> Floats:
    """The first column is the wear curve's estimate, as a share of the cap."""
    chances, left, life = wear.chances(signals, rows), np.minimum(wear.left / cap, 1), preparation.life
    mean = chances @ left
    spread = np.sqrt(np.maximum(chances @ left**2 - mean**2, 0))
    axes = np.linalg.eigh(preparation.covariance)[1][:, ::-1][:, :3]
    windows = Windows(signals.ages, np.c_[wear.index(signals), signals.values @ axes], rows)
    early = windows.early(EARLY * life)
    columns = [mean, spread, chances @ np.log(wear.left / life), signals.ages[rows] / life, early]
    for span in (RECENT, 3 * RECENT):
        level, rise = windows.recent(span * life)
        columns += [level - early, rise]
    return np.column_stack([*columns, preparation.departures(signals, rows)])


def targets(wear: WearIndex, signals: Signals, rows: Rows, cap: float) -> Floats:
    """A unit that did not fail had the life that it was seen to run, and what its wear curve expects beyond that."""
    seen = signals.end_age - signals.ages[rows]
    if signals.failed:
        return np.minimum(seen / cap, 1)
    return np.minimum((seen[:, None] + wear.left) / cap, 1) @ wear.chances_at_end(signals)


class Learners:
    def __init__(self, lives: Sequence[MonitoredLife], cap: float, most_rows: int, seed: int) -> None:
        from sklearn.ensemble import HistGradientBoostingRegressor
        from sklearn.kernel_approximation import Nystroem
        from sklearn.linear_model import Ridge
        from sklearn.pipeline import make_pipeline
        from sklearn.preprocessing import StandardScaler

        self.cap, self.by_age, self.preparation = cap, KaplanMeier.of_lives(lives), Preparation.learn(lives)
        prepared = [self.preparation.signals(life) for life in lives]
        self.wear = WearIndex.learn(prepared, self.preparation.life)
        pairs = list(zip(prepared, spread_rows(lives, min(most_rows, 100 * len(lives))), strict=True))
        x = np.vstack([features(self.preparation, self.wear, one, rows, cap) for one, rows in pairs])
        miss = np.concatenate([targets(self.wear, one, rows, cap) for one, rows in pairs]) - x[:, 0]
        # A leaf is as large as a unit's share of the rows, so that it cannot learn one unit by heart.
        boosting = HistGradientBoostingRegressor(
            learning_rate=0.05,
            max_iter=160,
            max_depth=5,
            min_samples_leaf=max(len(x) // len(lives), 10),
            max_features=0.3,
            max_bins=63,
            early_stopping=False,
            random_state=seed,
        )
        kernel = Nystroem(gamma=0.3 / x.shape[1], n_components=min(len(x), 400), random_state=seed)
        smooth = make_pipeline(StandardScaler(), kernel, Ridge(0.1 * max(1, 100 / len(lives))))
        self.corrections: list[Any] = [boosting.fit(x, miss), smooth.fit(x, miss)]

    def estimates(self, signals: Signals, rows: Rows) -> Floats:
        """A column for each of LEARNERS."""
        x = features(self.preparation, self.wear, signals, rows, self.cap)
        shares = np.column_stack([x[:, 0], *(x[:, 0] + model.predict(x) for model in self.corrections)])
        return np.c_[self.by_age.mean_left(signals.ages[rows], self.cap), self.cap * np.clip(shares, 0, 1)]


@dataclass(frozen=True)
class Forecast:
    """One item for each reading. Where there is a `Doubt`, the bounds are zero and the cap, and the chance is NaN."""

    ages: Floats
    remaining: Floats
    lower: Floats
    upper: Floats
    critical: Rows
    critical_chance: Floats
    doubts: Rows


@dataclass(frozen=True)
class Validation:
    """Readings whose outcome is known, each predicted by a model that never saw its unit."""

    truth: Floats
    weight: Floats
    predicted: Floats
    lower: Floats
    upper: Floats
    estimates: Floats


@dataclass(frozen=True)
class RemainingLifeModel:
    learners: Learners
    calibration: Calibration
    critical: float
    validation: Validation | None

    @property
    def cap(self) -> float:
        return self.learners.cap

    def predict(self, life: MonitoredLife, rows: Rows | None = None) -> Forecast:
        """At the given readings, or at every one."""
        return self.forecast(
            self.learners.preparation.signals(life), np.arange(len(life.ages)) if rows is None else rows
        )

    def forecast(self, signals: Signals, rows: Rows) -> Forecast:
        rows = rows % len(signals.ages)
        remaining = np.minimum(self.learners.estimates(signals, rows) @ self.calibration.blend, self.cap)
        lower, upper = self.calibration.bounds(remaining, self.cap)
        chance, doubts = self.calibration.critical_chance(remaining, self.critical), signals.doubts[rows]
        doubted = doubts != Doubt.NONE
        lower[doubted], upper[doubted], chance[doubted] = 0, self.cap, np.nan
        return Forecast(signals.ages[rows], remaining, lower, upper, remaining <= self.critical, chance, doubts)


def blend_of(estimates: Floats, truth: Floats, weight: Floats) -> Floats:
    """Shares that add to one. The learners are much alike, so a light pull toward the usual blend steadies them."""
    errors = (estimates - truth[:, None]) * np.sqrt(weight / weight.sum())[:, None]
    size = np.linalg.norm(errors, axis=0).min() + 1e-12
    design = np.vstack([errors / size, 0.3 * np.eye(len(LEARNERS)), np.full(len(LEARNERS), 100)])
    shares = nnls(design, np.r_[np.zeros(len(truth)), 0.3 * USUAL_BLEND, 100])[0]
    return shares / shares.sum()


def cross_validate(
    lives: list[MonitoredLife], cap: float, critical: float, quick: bool, seed: int, progress: Progress
) -> tuple[Calibration, Validation]:
    count, most = (3, QUICK_ROWS) if quick else (5, ROWS)
    fold, rows = folds(lives, count, seed), spread_rows(lives, min(most, 100 * len(lives)))
    censoring, blocks = KaplanMeier.of_lives(lives, censoring=True), []
    for number, (others, held) in enumerate(split(lives, fold)):
        progress(number / (count + 1), f"Validating, fold {number + 1} of {count}")
        learners = Learners(others, cap, most, seed)
        for life, own in ((lives[i], rows[i]) for i in held):
            weight = known_weights(life, life.ages[own], cap, censoring)
            if len(own := own[weight > 0]):
                truth = np.minimum(life.end_age - life.ages[own], cap)
                estimates = learners.estimates(learners.preparation.signals(life), own)
                blocks.append(np.c_[np.full(len(own), number), truth, weight[weight > 0], estimates])
    table = np.vstack(blocks)
    part, truth, weight, estimates = table[:, 0], table[:, 1], table[:, 2], table[:, 3:]
    failures = sum(life.failed for life in lives)

    # The blend and the bounds are fitted too, so each fold is scored with those of the other folds.
    predicted, lower, upper = np.zeros((3, len(truth)))
    for own in (part == number for number in np.unique(part)):
        predicted[own] = estimates[own] @ blend_of(estimates[~own], truth[~own], weight[~own])
    for own in (part == number for number in np.unique(part)):
        theirs = Calibration.of(USUAL_BLEND, predicted[~own], truth[~own], weight[~own], cap, critical, failures)
        lower[own], upper[own] = theirs.bounds(predicted[own], cap)
    calibration = Calibration.of(blend_of(estimates, truth, weight), predicted, truth, weight, cap, critical, failures)
    return calibration, Validation(truth, weight, predicted, lower, upper, estimates)


def horizons(lives: Sequence[MonitoredLife], cap: float | None, critical: float | None) -> tuple[float, float]:
    """The cap and the critical life, with defaults drawn from the typical life."""
    life = typical_life(lives)
    cap = cap or max(float(f"{0.6 * life:.2g}"), 2 * (critical or 0))
    critical = critical or float(f"{min(0.15 * life, cap / 4):.2g}")
    # A cap far beyond any life is no cap, and would only squash the scale.
    return min(cap, max(3 * max(one.end_age for one in lives), 2 * critical)), critical


def train(
    lives: Sequence[MonitoredLife],
    *,
    cap: float | None = None,
    critical: float | None = None,
    quick: bool = False,
    seed: int = 0,
    calibration: Calibration | None = None,
    progress: Progress = unwatched,
) -> RemainingLifeModel:
    """`quick` takes fewer readings and folds. Given an earlier `calibration`, this rebuilds that model unvalidated."""
    require_failures(lives)
    lives, validation = in_order(lives), None
    if typical_life(lives) <= 0:
        raise NotEnoughData("Most lives end at age zero.")
    cap, critical = horizons(lives, cap, critical)
    if calibration is None:
        calibration, validation = cross_validate(lives, cap, critical, quick, seed, progress)
    progress(0.85, "Training on every unit")
    return RemainingLifeModel(
        Learners(lives, cap, QUICK_ROWS if quick else ROWS, seed), calibration, critical, validation
    )
