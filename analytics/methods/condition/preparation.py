"""From raw readings to comparable signals of wear. Everything here is learnt from the training units."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Self

import numpy as np
from scipy.ndimage import median_filter

from analytics.methods.condition.lives import FEWEST_READINGS, LoggedChange, MonitoredLife, NotEnoughData, typical_life
from analytics.methods.condition.regimes import Regimes
from analytics.methods.condition.sensor_faults import SensorStep, StepFinder, logged_step, stuck_readings, usual_repeats
from analytics.methods.condition.windows import Windows, last_seen
from fleet.common.arrays import Floats, Rows

__all__ = ["Doubt", "Preparation", "Signals"]

MOST_CHANNELS = 24
FEWEST_FAILED_UNITS = 3
# Beyond this many standard deviations a signal grows only as its logarithm.
KNEE = 5.0
# Shares of the typical life: a unit's own baseline, and the window that gives its present level.
EARLY = 0.15
RECENT = 0.12
# The readings over which a level must last to count as steady.
STEADY_READINGS = 5
# The square of the t statistic at which a channel's change, or its link to life, is believed.
SIGNIFICANT_T_SQUARED = 12
# A reading stands for at least this share of the typical life.
LEAST_FRESH = 0.03
# A reading is doubted beyond these multiples of the greatest distance and age in training, or when more than this
# share of the channels' trend is missing.
DISTANCE_MARGIN = 2.5
AGE_MARGIN = 1.25
MOST_MISSING = 0.4


class Doubt(IntEnum):
    """Why a reading is unlike those in training.

    A channel is out of RANGE, the channels are in a strange COMBINATION, too many are MISSING, the unit is too OLD,
    its readings began too LATE to give it a baseline, or one channel alone took a STEP towards failure.
    """

    NONE = 0
    RANGE = 1
    COMBINATION = 2
    MISSING = 3
    OLD = 4
    LATE = 5
    STEP = 6


@dataclass(frozen=True)
class Signals:
    """A life on the kept channels, with regimes removed and no gaps.

    Attributes:
        ages: Of the readings.
        values: Ages by kept channels, in standard deviations.
        doubts: A `Doubt` for each reading.
    """

    ages: Floats
    values: Floats
    # False where a value was filled in.
    measured: Rows
    doubts: Rows
    end_age: float
    failed: bool
    # Sudden changes in single channels. Those that were logged, or are towards health, have been taken out of `values`.
    steps: tuple[SensorStep, ...] = ()


def _compress(values: Floats) -> Floats:
    """Standardised values, growing only logarithmically beyond KNEE, so that a wild one cannot swamp the rest."""
    beyond = np.abs(values) > KNEE
    values = values.copy()
    values[beyond] = np.sign(values[beyond]) * (KNEE + np.log1p(np.abs(values[beyond]) - KNEE))
    return values


def decompress(values: Floats) -> Floats:
    """The inverse of that compression: standardised values again."""
    size = np.abs(values)
    return np.where(size > KNEE, np.sign(values) * (KNEE + np.expm1(np.maximum(size - KNEE, 0))), values)


def _column_means(values: Floats) -> Floats:
    """The mean of each column, passing over gaps; NaN where there is nothing else."""
    seen = ~np.isnan(values)
    count = seen.sum(axis=0)
    return np.add.reduce(values, axis=0, where=seen) / np.where(count, count, np.nan)


def _correlation(x: Floats, columns: Floats) -> Floats:
    """Pearson's correlation of `x` with each column, passing over gaps. Zero where there is none."""
    paired_x = np.where(np.isnan(columns), np.nan, x[:, None])
    centred_x = paired_x - _column_means(paired_x)
    centred_y = columns - _column_means(columns)
    covariance = _column_means(centred_x * centred_y)
    return np.nan_to_num(covariance / np.sqrt(_column_means(centred_x**2) * _column_means(centred_y**2) + 1e-18))


def _running_medians(values: Floats, life: Rows) -> Floats:
    """Over STEADY_READINGS, for lives laid end to end. Each is mirrored at its ends, so that none reaches the next."""
    reach = STEADY_READINGS // 2
    counts = np.bincount(life)
    counts = counts[counts > 0]
    owner = np.repeat(np.arange(len(counts)), counts + 2 * reach)
    place = np.arange(len(owner)) - (np.cumsum(counts + 2 * reach) - counts - reach)[owner]
    last = counts[owner] - 1
    mirrored = np.abs(last - np.abs(last - np.abs(place)))
    padded = values[(np.cumsum(counts) - counts)[owner] + np.minimum(mirrored, last)]
    return median_filter(padded, STEADY_READINGS)[(place >= 0) & (place <= last)]


def _fences(series: list[Floats]) -> Floats:
    """The low and high limits of each channel: well beyond any level that lasted for several readings."""
    limits = np.full((2, series[0].shape[1]), np.nan)
    life = np.repeat(np.arange(len(series)), [len(values) for values in series])
    for channel, column in enumerate(np.vstack(series).T):
        seen = ~np.isnan(column)
        if seen.any():
            steady = _running_medians(column[seen], life[seen])
            noise = np.quantile(np.abs(column[seen] - steady), 0.9)
            margin = max(3 * noise + 0.25 * np.ptp(steady), 2)
            limits[:, channel] = steady.min() - margin, steady.max() + margin
    return limits


def _without_spikes(values: Floats, limits: Floats) -> tuple[Floats, Rows]:
    """One value beyond the fences is dropped. If the next is too, the channel is held at the fence."""
    outside = (values < limits[0]) | (values > limits[1])
    if not outside.any():
        return values, outside
    previous = np.vstack([np.full(values.shape[1], -1), last_seen(~np.isnan(values))[:-1]])
    again = np.take_along_axis(outside, previous, axis=0) & (previous >= 0)
    return np.where(outside & ~again, np.nan, np.clip(values, *limits)), outside


def _informative_channels(lives: Sequence[MonitoredLife], series: list[Floats]) -> tuple[Rows, Rows]:
    """The channels that move far more by the end of a life than early in it, and those whose level foretells life."""
    failed = [(life.end_age, values) for life, values in zip(lives, series, strict=True) if life.failed]
    failed = [(end, values) for end, values in failed if len(values) >= FEWEST_READINGS]
    stretches = []
    for _, values in failed:
        count = max(len(values) // 7, 1)
        stretches.append([_column_means(part) for part in (values[:count], values[count : 2 * count], values[-count:])])
    first, second, last = np.array(stretches).transpose(1, 0, 2)
    moves = _column_means((last - first) ** 2) > (1.5 + 6 / np.sqrt(len(failed))) * _column_means((second - first) ** 2)
    change = _column_means(last - first)
    one_way = change**2 * (len(failed) - 1) > SIGNIFICANT_T_SQUARED * _column_means((last - first - change) ** 2)
    life_correlation = _correlation(np.log([end for end, _ in failed]), (first + second) / 2)
    foretells = life_correlation**2 * (len(failed) - 2) > SIGNIFICANT_T_SQUARED * (1 - life_correlation**2)
    return moves | one_way, foretells


def _with_squares(conditions: Floats) -> Floats:
    """The regressors for standardised conditions: each one and its centred square, with gaps as zero."""
    known = np.nan_to_num(conditions)
    return np.hstack([known, known**2 - 1])


def _condition_effects(series: list[Floats], conditions: Rows) -> Floats:
    """What load, weather and the like add to each channel. Wear hardly shows from one reading to the next."""
    steps = np.vstack([np.diff(values, axis=0) for values in series])
    causes = np.vstack([np.diff(_with_squares(values[:, conditions]), axis=0) for values in series])
    effects = np.zeros((causes.shape[1], steps.shape[1]))
    for channel in np.setdiff1d(np.arange(steps.shape[1]), conditions):
        seen = ~np.isnan(steps[:, channel])
        x = causes[seen]
        y = steps[seen, channel]
        slopes = np.linalg.solve(x.T @ x + np.eye(x.shape[1]), x.T @ y)
        if np.sum((y - x @ slopes) ** 2) < (0.9 - 3 * x.shape[1] / max(len(y), 1)) * (y @ y):
            effects[:, channel] = slopes
    return effects


def _true_conditions(lives: Sequence[MonitoredLife], series: list[Floats], still: Rows) -> Rows:
    """Of the channels that seem not to wear, those that show none even with the others' effect taken out."""
    age_correlations = [_correlation(one.ages, x[:, still]) for one, x in zip(lives, series, strict=True) if one.failed]
    # A load and the channel that it swamps each explain the other, so the one that follows age best is tried first.
    for channel in still[np.argsort(-np.abs(np.mean(age_correlations, axis=0)), kind="stable")[:MOST_CHANNELS]]:
        others = still[still != channel]
        if not len(others):
            break
        own = [values[:, np.r_[others, channel]] for values in series]
        effect = _condition_effects(own, np.arange(len(others)))[:, -1:]
        if (
            effect.any()
            and _informative_channels(lives, [x[:, -1:] - _with_squares(x[:, :-1]) @ effect for x in own])[0][0]
        ):
            still = others
    return still


@dataclass
class Preparation:
    """What the training units show about their channels. Build it with `learn`, and apply it with `signals`.

    Attributes:
        life: The typical life.
        regimes: The operating regimes, within which channels are standardised.
        limits: The low and high fence of each channel.
        fresh_for: The usage for which a reading of each kept channel stands.
        oldest: The greatest age in training.
        latest_start: The greatest age at a first reading.
        furthest: The `distance` beyond which a reading is doubted.
    """

    life: float
    regimes: Regimes
    limits: Floats
    # Channels that vary but say nothing of wear, and their effect on the others.
    conditions: Rows
    effects: Floats
    # The channels that are used, best first.
    kept: Rows
    # For every channel: the mean size of its correlation with age over a life, and the mean with its sign.
    trend: Floats
    direction: Floats
    # These describe the kept channels.
    mean: Floats
    covariance: Floats
    fresh_for: Floats
    oldest: float
    latest_start: float
    furthest: float = np.inf
    step_finder: StepFinder | None = None
    # For every channel, the most equal readings in a row that do not make it stuck.
    most_repeats: Floats | None = None

    @classmethod
    def learn(cls, lives: Sequence[MonitoredLife]) -> Self:
        """Find the regimes, the fences and the channels that show wear in the training `lives`.

        Raises:
            NotEnoughData: Fewer than three units failed, or no channel changes as units near failure.
        """
        if sum(life.failed and len(life.ages) >= FEWEST_READINGS for life in lives) < FEWEST_FAILED_UNITS:
            raise NotEnoughData("It takes more failed units with at least three readings each.")
        stage = np.concatenate([(np.arange(len(life.ages)) + 0.5) / len(life.ages) for life in lives])
        readings = np.vstack([life.readings for life in lives])
        regimes = Regimes.find(readings, stage)
        typical = typical_life(lives)
        series = np.split(_compress(regimes.standardise(readings)), np.cumsum([len(life.ages) for life in lives])[:-1])
        limits = _fences(series)
        series = [_without_spikes(values, limits)[0] for values in series]
        varies = (~np.isnan(regimes.scales)).mean(axis=0) > 0.5
        moves, foretells = _informative_channels(lives, series)
        conditions = _true_conditions(lives, series, np.flatnonzero(varies & ~moves))
        moves = ~np.isin(np.arange(len(moves)), conditions)
        effects = _condition_effects(series, conditions)
        series = [values - _with_squares(values[:, conditions]) @ effects for values in series]
        age_correlations = np.array(
            [_correlation(one.ages, x) for one, x in zip(lives, series, strict=True) if one.failed]
        )
        trend = np.abs(age_correlations).mean(axis=0)
        ranked = np.argsort(-trend, kind="stable")
        useful = varies & (moves | foretells)
        kept = ranked[useful[ranked]][:MOST_CHANNELS]
        if not len(kept):
            raise NotEnoughData("No channel changes as units near failure. It takes one that does, or more failures.")

        gaps = [
            np.concatenate([np.diff(one.ages[~np.isnan(one.readings[:, channel])]) for one in lives])
            for channel in kept
        ]
        fresh_for = np.array([max(LEAST_FRESH * typical, 2 * np.median(gap) if len(gap) else 0) for gap in gaps])
        held = np.vstack(
            [_carried_forward(one.ages, x[:, kept], fresh_for) for one, x in zip(lives, series, strict=True)]
        )
        mean = _column_means(held)
        seen = (~np.isnan(held)).astype(float)
        centred = np.nan_to_num(held - mean)
        eigenvalues, eigenvectors = np.linalg.eigh(centred.T @ centred / np.maximum(seen.T @ seen, 1))
        covariance = eigenvectors * np.maximum(eigenvalues, 1e-3 * eigenvalues.max()) @ eigenvectors.T
        learnt = cls(
            life=typical,
            regimes=regimes,
            limits=limits,
            conditions=conditions,
            effects=effects,
            kept=kept,
            trend=trend,
            direction=age_correlations.mean(axis=0),
            mean=mean,
            covariance=covariance,
            fresh_for=fresh_for,
            oldest=max(one.end_age for one in lives),
            latest_start=max(one.ages[0] for one in lives),
        )
        filled = [
            learnt.filled(_carried_forward(one.ages, x[:, kept], fresh_for))
            for one, x in zip(lives, series, strict=True)
        ]
        ages = [one.ages for one in lives]
        learnt.furthest = DISTANCE_MARGIN * max(learnt.distance(*pair).max() for pair in zip(ages, filled, strict=True))
        learnt.step_finder = StepFinder.learn(ages, filled, [one.failed for one in lives])
        learnt.most_repeats = usual_repeats([one.readings for one in lives])
        return learnt

    @property
    def scale(self) -> Floats:
        """One standard deviation of each kept channel in its own unit, on average over the regimes."""
        return _column_means(self.regimes.scales[:, self.kept])

    def filled(self, values: Floats) -> Floats:
        """A channel that has gone quiet takes the value that the others imply, so that silence is not health."""
        missing = np.isnan(values)
        values = values.copy()
        if not missing.any():
            return values
        partial = np.flatnonzero(missing.any(axis=1))
        patterns, which = np.unique(missing[partial], axis=0, return_inverse=True)
        for number, lacks in enumerate(patterns):
            rows = partial[which == number]
            slopes = np.linalg.solve(self.covariance[~lacks][:, ~lacks], self.covariance[~lacks][:, lacks])
            values[np.ix_(rows, lacks)] = self.mean[lacks] + (values[rows][:, ~lacks] - self.mean[~lacks]) @ slopes
        return values

    def distance(self, ages: Floats, values: Floats) -> Floats:
        """The squared Mahalanobis distance of the present levels from those in training."""
        level = Windows(ages, values, np.arange(len(ages))).recent(RECENT * self.life)[0] - self.mean
        return np.sum(level @ np.linalg.inv(self.covariance) * level, axis=1)

    def signals(self, life: MonitoredLife) -> Signals:
        """The life's readings as signals of wear, with any doubt about each."""
        values = self.regimes.standardise(life.readings)
        if self.most_repeats is not None:
            kept = self.kept
            stuck = stuck_readings(life.readings[:, kept], self.most_repeats[kept])
            values[:, kept] = np.where(stuck, np.nan, values[:, kept])
        values, logged = self._without_logged_steps(life, values)
        values, outside = _without_spikes(_compress(values), self.limits)
        values = (values - _with_squares(values[:, self.conditions]) @ self.effects)[:, self.kept]
        held = _carried_forward(life.ages, values, self.fresh_for)
        filled = self.filled(held)
        steps: list[SensorStep] = []
        jumped = np.zeros(len(life.ages), dtype=bool)
        if self.step_finder:
            filled, steps = self.step_finder.corrected(life.ages, filled)
            # With one channel there is no other to say that a jump is not simply damage.
            if steps and len(self.kept) > 1 and self.step_finder.is_towards_failure(steps[-1]):
                jumped[steps[-1].row :] = True
        importance = self.trend[self.kept] ** 2
        doubts = {
            Doubt.RANGE: outside[:, np.r_[self.kept, self.conditions]].any(axis=1),
            Doubt.MISSING: np.isnan(held) @ importance > MOST_MISSING * importance.sum(),
            Doubt.COMBINATION: self.distance(life.ages, filled) > self.furthest,
            Doubt.OLD: life.ages > AGE_MARGIN * self.oldest,
            Doubt.LATE: np.full(len(life.ages), life.ages[0] > self.latest_start + 2 * EARLY * self.life),
            Doubt.STEP: jumped,
        }
        doubt = np.select(list(doubts.values()), list(doubts), Doubt.NONE)
        return Signals(life.ages, filled, ~np.isnan(values), doubt, life.end_age, life.failed, (*logged, *steps))

    def _without_logged_steps(self, life: MonitoredLife, values: Floats) -> tuple[Floats, list[SensorStep]]:
        """Standardised values, as each channel's first sensor would have read them, and the steps taken out."""
        kept = self.kept.tolist()
        changes = sorted(LoggedChange(*change) for change in getattr(life, "changes", ()))
        if not changes:
            return values, []
        values = values.copy()
        of_conditions = _with_squares(_compress(values[:, self.conditions])) @ self.effects
        steps = []
        for change in changes:
            channel = change.channel
            step = logged_step(life.ages, values[:, channel] - of_conditions[:, channel], change)
            if step and channel in kept:
                values[step.row :, channel] -= step.size
                steps.append(step._replace(channel=kept.index(channel)))
        return values, steps

    def departures(self, signals: Signals, rows: Rows) -> Floats:
        """How far each channel's smoothed level now stands from the unit's own early baseline."""
        windows = Windows(signals.ages, signals.values, rows)
        return windows.recent(RECENT * self.life)[0] - windows.early(EARLY * self.life)


def _carried_forward(ages: Floats, values: Floats, fresh_for: Floats) -> Floats:
    """A reading stands until the next, but not for ever."""
    if not np.isnan(values).any():
        return values
    latest = last_seen(~np.isnan(values))
    fresh = (latest >= 0) & (ages[:, None] - ages[latest] <= fresh_for)
    return np.where(fresh, np.take_along_axis(values, latest, axis=0), np.nan)


class Prepared:
    """A preparation, with the signals of the lives that it was learnt from."""

    def __init__(self, lives: Sequence[MonitoredLife]) -> None:
        self.preparation = Preparation.learn(lives)
        self._signals = {id(life): (life, self.preparation.signals(life)) for life in lives}

    def signals(self, life: MonitoredLife) -> Signals:
        """Of any life."""
        return self._signals[id(life)][1] if id(life) in self._signals else self.preparation.signals(life)
