"""Remaining life. The wear curve gives a first estimate, and two learners correct it from the channels.

Near failure, where a policy acts, a third learner that has seen only such readings may take over from those two.
Each part's cross-validation decides how far it does.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import nnls

from analytics.methods.condition.calibration import Calibration
from analytics.methods.condition.lives import (
    FEWEST_READINGS,
    MonitoredLife,
    NotEnoughData,
    censoring_weights,
    folds,
    in_order,
    require_failures,
    split,
    spread_rows,
    typical_life,
)
from analytics.methods.condition.preparation import EARLY, RECENT, Doubt, Preparation, Prepared, Signals
from analytics.methods.condition.wear import WearIndex
from analytics.methods.condition.windows import Windows
from analytics.methods.kaplan_meier import KaplanMeier
from fleet.common.arrays import Floats, Rows
from fleet.common.progress import Progress, unwatched

__all__ = ["LEARNERS", "Forecast", "RemainingLifeModel", "Validation", "choose_blend", "horizons", "train"]

LEARNERS = ("Age alone", "Wear curve", "Gradient boosting", "Kernel regression")
USUAL_BLEND = np.array([0, 0, 0.5, 0.5])
ROWS = 12_000
QUICK_ROWS = 4000
# The folds only set the blend and the bounds, which need fewer. That errs a little towards wider bounds.
FOLD_ROWS = 8000
MOST_ROWS_A_LIFE = 100
FOLDS = 5
QUICK_FOLDS = 3
# With so many failures a fold hardly moves the preparation, so all folds share one; and fewer folds will do.
MANY_FAILURES = 150
COMPONENTS = 3
# In the blend's least squares: the weights of the pull toward the usual blend, and of the shares adding to one.
PRIOR_WEIGHT = 0.3
SUM_WEIGHT = 100
# The default cap and critical life, as shares of the typical life.
CAP_SHARE = 0.6
CRITICAL_SHARE = 0.15
# To tell removal on condition: the units that it takes, their least share of a life's wear, and how many times more
# their wear may vary than their ages.
FEWEST_REMOVED = 8
LEAST_WORN = 0.25
MOST_SPREAD = 1.2
# Bounds are this much wider after a step in a channel has been taken out.
STEP_WIDENING = 1.5
# Shares of the cap. The learner for the end of life has all its say below the first, and none above the second.
NEAR_END = (0.2, 0.35)
FEWEST_NEAR_END = 100
# The says that it may be given, from none to the whole. A tie goes to the first.
END_SAYS = (0.0, 0.5, 1.0)
# A policy's replay chooses again in every fold, so to save time it holds out no more failures than it takes.
FAILURES_TO_CHOOSE = 20


def features(preparation: Preparation, wear: WearIndex, signals: Signals, rows: Rows, cap: float) -> Floats:
    """The learners' inputs at each of `rows`. The first column is the wear curve's estimate, as a share of the cap."""
    chances = wear.chances(signals, rows)
    left = np.minimum(wear.left / cap, 1)
    life = preparation.life
    mean = chances @ left
    spread = np.sqrt(np.maximum(chances @ left**2 - mean**2, 0))
    axes = np.linalg.eigh(preparation.covariance)[1][:, ::-1][:, :COMPONENTS]
    windows = Windows(signals.ages, np.c_[wear.index(signals), signals.values @ axes], rows)
    early = windows.early(EARLY * life)
    columns = [mean, spread, chances @ np.log(wear.left / life), signals.ages[rows] / life, early]
    for span in (RECENT, 3 * RECENT):
        level, rise = windows.recent(span * life)
        columns += [level - early, rise]
    return np.column_stack([*columns, preparation.departures(signals, rows)])


def _end_features(preparation: Preparation, signals: Signals, rows: Rows, x: Floats) -> Floats:
    """The wear curve's part of the features `x`, and each channel's own level: it is at a level that a unit fails."""
    life = preparation.life
    windows = Windows(signals.ages, signals.values, rows)
    level, _ = windows.recent(RECENT * life)
    return np.column_stack([x[:, :3], level, *windows.recent(2 * RECENT * life), windows.early(EARLY * life)])


def _kernel_ridge(x: Floats, y: Floats, units: int, width: float, components: int, seed: int) -> Any:
    """With fewer units, the penalty is heavier. `width` is the kernel's γ times the number of features."""
    from sklearn.kernel_approximation import Nystroem
    from sklearn.linear_model import Ridge
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler

    kernel = Nystroem(gamma=width / x.shape[1], n_components=min(len(x), components), random_state=seed)
    return make_pipeline(StandardScaler(), kernel, Ridge(0.1 * max(1, 100 / units))).fit(x, y)


def _targets(wear: WearIndex, signals: Signals, rows: Rows, cap: float) -> Floats:
    """The remaining life to learn at each of `rows`, as a share of the cap.

    A unit that did not fail had the life that it was seen to run, and what its wear curve expects beyond that.
    """
    seen = signals.end_age - signals.ages[rows]
    if signals.failed:
        return np.minimum(seen / cap, 1)
    return np.minimum((seen[:, None] + wear.left) / cap, 1) @ wear.chances_at_end(signals)


class Learners:
    """The four LEARNERS, trained on about `most_rows` readings. The last two learn the wear curve's error."""

    def __init__(
        self, lives: Sequence[MonitoredLife], cap: float, most_rows: int, seed: int, prepared: Prepared | None = None
    ) -> None:
        from sklearn.ensemble import HistGradientBoostingRegressor

        self.cap = cap
        self.by_age = KaplanMeier.of_lives(lives)
        prepared = prepared or Prepared(lives)
        self.preparation = prepared.preparation
        signals = [prepared.signals(life) for life in lives]
        self.wear = WearIndex.learn(signals, self.preparation.life)
        pairs = list(zip(signals, spread_rows(lives, min(most_rows, MOST_ROWS_A_LIFE * len(lives))), strict=True))
        x, end_x = self._features(pairs)
        residuals = np.concatenate([_targets(self.wear, one, rows, cap) for one, rows in pairs]) - x[:, 0]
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
        kernel_ridge = _kernel_ridge(x, residuals, len(lives), 0.3, 400, seed)
        self.corrections: list[Any] = [boosting.fit(x, residuals), kernel_ridge]
        near = x[:, 0] < NEAR_END[1]
        self.end_correction = None
        if near.sum() >= FEWEST_NEAR_END:
            self.end_correction = _kernel_ridge(end_x[near], residuals[near], len(lives), 0.1, 150, seed)

    def _features(self, pairs: Sequence[tuple[Signals, Rows]]) -> tuple[Floats, Floats]:
        """For the whole of life, and for its end."""
        xs = [features(self.preparation, self.wear, signals, rows, self.cap) for signals, rows in pairs]
        end_xs = [_end_features(self.preparation, *pair, x) for pair, x in zip(pairs, xs, strict=True)]
        return np.vstack(xs), np.vstack(end_xs)

    def estimates(self, signals: Signals, rows: Rows) -> Floats:
        """The remaining life at each of `rows`, with a column for each of LEARNERS."""
        return self.estimates_of([(signals, rows)])[0]

    def estimates_of(self, pairs: Sequence[tuple[Signals, Rows]], end_say: float = 1.0) -> list[Floats]:
        """`estimates` for many lives, which is far quicker than one by one. `end_say` is that of a `Calibration`."""
        return [_with_say(both, end_say) for both in self.alternatives_of(pairs)]

    def alternatives_of(self, pairs: Sequence[tuple[Signals, Rows]]) -> list[Floats]:
        """For each life, readings by LEARNERS by two: without the learner for the end of life, and with it."""
        if not pairs:
            return []
        x, end_x = self._features(pairs)
        by_wear = x[:, :1]
        corrections = np.column_stack([model.predict(x) for model in self.corrections])
        taken_over = corrections.copy()
        near = by_wear[:, 0] < NEAR_END[1]
        if self.end_correction and near.any():
            say = np.interp(by_wear[near], NEAR_END, (1, 0))
            taken_over[near] += say * (self.end_correction.predict(end_x[near])[:, None] - corrections[near])
        by_age = self.by_age.mean_left(np.concatenate([signals.ages[rows] for signals, rows in pairs]), self.cap)
        shares = (np.clip(np.hstack([by_wear, by_wear + own]), 0, 1) for own in (corrections, taken_over))
        estimates = np.dstack([np.c_[by_age, self.cap * own] for own in shares])
        return np.split(estimates, np.cumsum([len(rows) for _, rows in pairs])[:-1])


def _with_say(alternatives: Floats, end_say: float) -> Floats:
    return alternatives @ np.array([1 - end_say, end_say])


@dataclass(frozen=True)
class Forecast:
    """A unit's remaining life, with an item for each reading.

    Attributes:
        ages: Of the readings.
        remaining: The estimate, up to the cap.
        lower: Its lower 90% bound, which is zero where there is a doubt.
        upper: Its upper 90% bound, which is the cap where there is a doubt.
        critical: Whether the estimate is within the critical life.
        critical_chance: The chance that the truth is. NaN where there is a doubt.
        doubts: A `Doubt`, which says why a reading is unlike those in training.
    """

    ages: Floats
    remaining: Floats
    lower: Floats
    upper: Floats
    critical: Rows
    critical_chance: Floats
    doubts: Rows


@dataclass(frozen=True)
class Validation:
    """Readings whose outcome is known, each predicted by a model that never saw its unit.

    Attributes:
        truth: The remaining life, up to the cap.
        weight: Makes up for the readings whose outcome was censored.
        predicted: The blend's estimate.
        lower: Its lower 90% bound.
        upper: Its upper 90% bound.
        estimates: A column for each of LEARNERS.
        on_condition: Units were removed for their wear, so only those that failed are here.
    """

    truth: Floats
    weight: Floats
    predicted: Floats
    lower: Floats
    upper: Floats
    estimates: Floats
    on_condition: bool = False


@dataclass(frozen=True)
class RemainingLifeModel:
    """What `train` gives.

    Attributes:
        learners: The trained estimators.
        calibration: Their blend, and its bounds.
        critical: The remaining life at which the critical zone begins.
        validation: None if the model was rebuilt from an earlier calibration.
    """

    learners: Learners
    calibration: Calibration
    critical: float
    validation: Validation | None

    @property
    def cap(self) -> float:
        """The greatest remaining life that the model tells apart."""
        return self.learners.cap

    def predict(self, life: MonitoredLife, rows: Rows | None = None) -> Forecast:
        """The life's forecast at the readings in `rows`, or by default at every one."""
        if rows is None:
            rows = np.arange(len(life.ages))
        return self.forecast(self.learners.preparation.signals(life), rows)

    def forecast(self, signals: Signals, rows: Rows) -> Forecast:
        """`predict`, for a life that is already prepared."""
        return self.forecasts([(signals, rows)])[0]

    def forecasts(self, pairs: Sequence[tuple[Signals, Rows]]) -> list[Forecast]:
        """`forecast` for many lives, which is far quicker than one by one."""
        pairs = [(signals, rows % len(signals.ages)) for signals, rows in pairs]
        estimates = self.learners.estimates_of(pairs, self.calibration.end_say)
        return [self._blended(*pair, own) for pair, own in zip(pairs, estimates, strict=True)]

    def _blended(self, signals: Signals, rows: Rows, estimates: Floats) -> Forecast:
        remaining = np.minimum(estimates @ self.calibration.blend, self.cap)
        lower, upper = self.calibration.bounds(remaining, self.cap)
        if signals.steps:
            # A step's size is only estimated.
            widening = np.where(rows >= min(step.row for step in signals.steps), STEP_WIDENING, 1)
            lower = np.maximum(remaining - widening * (remaining - lower), 0)
            upper = np.minimum(remaining + widening * (upper - remaining), self.cap)
        chance = self.calibration.critical_chance(remaining, self.critical)
        doubts = signals.doubts[rows]
        doubted = doubts != Doubt.NONE
        lower[doubted] = 0
        upper[doubted] = self.cap
        chance[doubted] = np.nan
        return Forecast(signals.ages[rows], remaining, lower, upper, remaining <= self.critical, chance, doubts)


def _blend_of(estimates: Floats, truth: Floats, weight: Floats) -> Floats:
    """Shares that add to one. The learners are much alike, so a light pull toward the usual blend steadies them."""
    errors = (estimates - truth[:, None]) * np.sqrt(weight / weight.sum())[:, None]
    size = np.linalg.norm(errors, axis=0).min() + 1e-12
    design = np.vstack([errors / size, PRIOR_WEIGHT * np.eye(len(LEARNERS)), np.full(len(LEARNERS), SUM_WEIGHT)])
    shares = nnls(design, np.r_[np.zeros(len(truth)), PRIOR_WEIGHT * USUAL_BLEND, SUM_WEIGHT])[0]
    return shares / shares.sum()


def removed_on_condition(lives: Sequence[MonitoredLife]) -> bool:
    """Whether units that did not fail mostly came off at about one stage of wear, whatever their ages."""
    unfailed = [life for life in lives if not life.failed and len(life.ages) >= FEWEST_READINGS]
    if len(unfailed) < max(FEWEST_REMOVED, (len(lives) - len(unfailed)) / 4):
        return False
    preparation = Preparation.learn(lives)
    assert preparation.step_finder
    wear = preparation.step_finder.wear
    series = (preparation.signals(life).values for life in unfailed)
    shares = np.array(
        [(values[-3:].mean(axis=0) - values[:3].mean(axis=0)) @ wear / (wear @ wear) for values in series]
    )
    # Units that are still in service, and little worn, say nothing either way.
    worn = shares > LEAST_WORN
    if worn.sum() < max(FEWEST_REMOVED, len(unfailed) / 2):
        return False
    ages = np.array([life.end_age for life in unfailed])
    # Under removal by age it is the ages that are alike, and the wear that varies.
    return bool(np.std(np.log(shares[worn])) < np.std(np.log(ages[worn])) * MOST_SPREAD)


class _HeldOut(NamedTuple):
    """Readings whose outcome is known, with the `alternatives` of learners that never saw their fold."""

    fold: Floats
    truth: Floats
    weight: Floats
    alternatives: Floats
    on_condition: bool

    def choice(self, rows: Rows | slice = slice(None)) -> tuple[Floats, float]:
        """The blend, and the say of the learner for the end of life, with the least squared error on these rows."""
        truth, weight = self.truth[rows], self.weight[rows]
        tried = []
        for say in END_SAYS:
            estimates = _with_say(self.alternatives[rows], say)
            blend = _blend_of(estimates, truth, weight)
            tried.append((weight @ (estimates @ blend - truth) ** 2, blend, say))
        return min(tried, key=lambda one: one[0])[1:]


def _held_out(
    lives: Sequence[MonitoredLife],
    cap: float,
    quick: bool,
    seed: int,
    progress: Progress,
    shared: Prepared | None,
    enough: float = np.inf,
) -> _HeldOut:
    """Predict each fold of whole units from the others, or only as many folds as hold `enough` failures."""
    count = QUICK_FOLDS if quick or shared else FOLDS
    most_rows = QUICK_ROWS if quick else FOLD_ROWS
    fold = folds(lives, count, seed)
    rows = spread_rows(lives, min(most_rows, MOST_ROWS_A_LIFE * len(lives)))
    censoring = KaplanMeier.of_lives(lives, censoring=True)
    on_condition = removed_on_condition(lives)
    outcomes = []
    alternatives = []
    for number, (others, held) in enumerate(split(lives, fold)):
        progress(number / (count + 1), f"Validating, fold {number + 1} of {count}")
        prepared = shared or Prepared(others)
        learners = Learners(others, cap, most_rows, seed, prepared)
        pairs = []
        for position in held:
            life = lives[position]
            weight = censoring_weights(life, life.ages[rows[position]], cap, censoring)
            if on_condition:
                # Weights by age assume that removal tells nothing of wear, so only the failed lives count.
                weight = np.full(len(weight), float(life.failed))
            known = rows[position][weight > 0]
            if len(known):
                truth = np.minimum(life.end_age - life.ages[known], cap)
                pairs.append((prepared.signals(life), known))
                outcomes.append(np.c_[np.full(len(known), number), truth, weight[weight > 0]])
        alternatives += learners.alternatives_of(pairs)
        enough -= sum(lives[position].failed for position in held)
        if enough <= 0:
            break
    row_fold, truths, weights = np.vstack(outcomes).T
    return _HeldOut(row_fold, truths, weights, np.vstack(alternatives), on_condition)


def choose_blend(lives: Sequence[MonitoredLife], cap: float, seed: int, prepared: Prepared) -> tuple[Floats, float]:
    """The `blend` and `end_say` of a `Calibration`, by a quick cross-validation of lives that are `in_order`."""
    return _held_out(lives, cap, True, seed, unwatched, prepared, FAILURES_TO_CHOOSE).choice()


def _cross_validate(
    lives: list[MonitoredLife],
    cap: float,
    critical: float,
    quick: bool,
    seed: int,
    progress: Progress,
    shared: Prepared | None = None,
) -> tuple[Calibration, Validation]:
    """Choose among the learners, and calibrate, on their errors for units that they never saw."""
    held = _held_out(lives, cap, quick, seed, progress, shared)
    row_fold, truth, weight, alternatives, on_condition = held
    failures = sum(life.failed for life in lives)

    # The choice and the bounds are fitted too, so each fold is scored with those of the other folds.
    predicted, lower, upper = np.zeros((3, len(truth)))
    for own in (row_fold == number for number in np.unique(row_fold)):
        blend, end_say = held.choice(~own)
        predicted[own] = _with_say(alternatives[own], end_say) @ blend
    for own in (row_fold == number for number in np.unique(row_fold)):
        from_others = Calibration.of(USUAL_BLEND, predicted[~own], truth[~own], weight[~own], cap, critical, failures)
        lower[own], upper[own] = from_others.bounds(predicted[own], cap)
    blend, end_say = held.choice()
    calibration = replace(Calibration.of(blend, predicted, truth, weight, cap, critical, failures), end_say=end_say)
    estimates = _with_say(alternatives, end_say)
    return calibration, Validation(truth, weight, predicted, lower, upper, estimates, on_condition)


def horizons(lives: Sequence[MonitoredLife], cap: float | None, critical: float | None) -> tuple[float, float]:
    """Settle the cap and the critical life.

    Args:
        lives: The training lives.
        cap: The greatest remaining life to tell apart. By default about 60% of the typical life.
        critical: The remaining life at which the critical zone begins. By default about 15% of the typical life.

    Returns:
        The cap and the critical life.
    """
    life = typical_life(lives)
    cap = cap or max(float(f"{CAP_SHARE * life:.2g}"), 2 * (critical or 0))
    critical = critical or float(f"{min(CRITICAL_SHARE * life, cap / 4):.2g}")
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
    """Train a model of remaining life: a weighted mean of LEARNERS, whose weights and bounds are cross-validated.

    The weights come from non-negative least squares on held-out units, which is stacking (Breiman, 1996).

    Args:
        lives: The training lives, failed or not.
        cap: The greatest remaining life to tell apart. See `horizons` for its default.
        critical: The remaining life at which the critical zone begins. Likewise.
        quick: Take fewer readings and folds.
        seed: Of the folds and the learners.
        calibration: An earlier model's, to rebuild that model without validating it again.
        progress: Is called with the share that is done, and a message.

    Returns:
        The model, whose `predict` gives a unit's forecast.

    Raises:
        NotEnoughData: Too few units failed, most lives end at age zero, or no channel shows wear.
    """
    require_failures(lives)
    lives = in_order(lives)
    validation = None
    if typical_life(lives) <= 0:
        raise NotEnoughData("Most lives end at age zero.")
    cap, critical = horizons(lives, cap, critical)
    prepared = Prepared(lives)
    if calibration is None:
        shared = prepared if sum(life.failed for life in lives) >= MANY_FAILURES else None
        calibration, validation = _cross_validate(lives, cap, critical, quick, seed, progress, shared)
    progress(0.85, "Training on every unit")
    learners = Learners(lives, cap, QUICK_ROWS if quick else ROWS, seed, prepared)
    return RemainingLifeModel(learners, calibration, critical, validation)
