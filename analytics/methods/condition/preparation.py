"""From raw readings to comparable signals of wear. Everything here is learnt from the training units."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Self

import numpy as np
from scipy.ndimage import median_filter

from analytics.methods.condition.lives import MonitoredLife, NotEnoughData, typical_life
from analytics.methods.condition.regimes import Regimes
from analytics.methods.condition.windows import Windows, last_seen
from fleet.common.arrays import Floats, Rows

MOST_CHANNELS = 24
# Beyond this many standard deviations a signal grows only as its logarithm.
KNEE = 5.0
# Shares of the typical life: a unit's own baseline, and the window that gives its present level.
EARLY, RECENT = 0.15, 0.12


class Doubt(IntEnum):
    """Why a reading is unlike those in training."""

    NONE = 0
    RANGE = 1
    COMBINATION = 2
    MISSING = 3
    OLD = 4
    LATE = 5


@dataclass(frozen=True)
class Signals:
    """A life on the kept channels, in standard deviations, with regimes removed and no gaps."""

    ages: Floats
    values: Floats
    # False where a value was filled in.
    measured: Rows
    doubts: Rows
    end_age: float
    failed: bool


def compress(values: Floats) -> Floats:
    size = np.abs(values)
    return np.where(size > KNEE, np.sign(values) * (KNEE + np.log1p(np.maximum(size - KNEE, 0))), values)


def expand(values: Floats) -> Floats:
    size = np.abs(values)
    return np.where(size > KNEE, np.sign(values) * (KNEE + np.expm1(np.maximum(size - KNEE, 0))), values)


def mean_of(values: Floats) -> Floats:
    """Of each column, passing over gaps; NaN where there is nothing else."""
    count = (~np.isnan(values)).sum(axis=0)
    return np.nansum(values, axis=0) / np.where(count, count, np.nan)


def correlation(x: Floats, columns: Floats) -> Floats:
    first = np.where(np.isnan(columns), np.nan, x[:, None])
    first, second = first - mean_of(first), columns - mean_of(columns)
    return np.nan_to_num(mean_of(first * second) / np.sqrt(mean_of(first**2) * mean_of(second**2) + 1e-18))


def fences(series: list[Floats]) -> Floats:
    """The low and high limits of each channel: well beyond any level that lasted for several readings."""
    limits = np.full((2, series[0].shape[1]), np.nan)
    for channel in range(limits.shape[1]):
        if columns := [seen for values in series if len(seen := values[~np.isnan(values[:, channel]), channel])]:
            steady = np.concatenate([median_filter(column, 5, mode="mirror") for column in columns])
            noise = np.quantile(np.abs(np.concatenate(columns) - steady), 0.9)
            margin = max(3 * noise + 0.25 * np.ptp(steady), 2)
            limits[:, channel] = steady.min() - margin, steady.max() + margin
    return limits


def without_spikes(values: Floats, limits: Floats) -> tuple[Floats, Rows]:
    """One value beyond the fences is dropped. If the next is too, the channel is held at the fence."""
    outside = (values < limits[0]) | (values > limits[1])
    if not outside.any():
        return values, outside
    previous = np.vstack([np.full(values.shape[1], -1), last_seen(~np.isnan(values))[:-1]])
    again = np.take_along_axis(outside, previous, axis=0) & (previous >= 0)
    return np.where(outside & ~again, np.nan, np.clip(values, *limits)), outside


def wearing(lives: Sequence[MonitoredLife], series: list[Floats]) -> tuple[Rows, Rows]:
    """The channels that move far more by the end of a life than early in it, and those whose level foretells life."""
    failed = [(life.end_age, values) for life, values in zip(lives, series, strict=True) if life.failed]
    failed = [(end, values) for end, values in failed if len(values) >= 3]
    stretches = []
    for _, values in failed:
        count = max(len(values) // 7, 1)
        stretches.append([mean_of(part) for part in (values[:count], values[count : 2 * count], values[-count:])])
    first, second, last = np.array(stretches).transpose(1, 0, 2)
    moves = mean_of((last - first) ** 2) > (1.5 + 6 / np.sqrt(len(failed))) * mean_of((second - first) ** 2)
    change = mean_of(last - first)
    one_way = change**2 * (len(failed) - 1) > 12 * mean_of((last - first - change) ** 2)
    link = correlation(np.log([end for end, _ in failed]), (first + second) / 2)
    return moves | one_way, link**2 * (len(failed) - 2) > 12 * (1 - link**2)


def with_squares(conditions: Floats) -> Floats:
    known = np.nan_to_num(conditions)
    return np.hstack([known, known**2 - 1])


def condition_effects(series: list[Floats], conditions: Rows) -> Floats:
    """What load, weather and the like add to each channel. Wear hardly shows from one reading to the next."""
    steps = np.vstack([np.diff(values, axis=0) for values in series])
    causes = np.vstack([np.diff(with_squares(values[:, conditions]), axis=0) for values in series])
    effects = np.zeros((causes.shape[1], steps.shape[1]))
    for channel in np.setdiff1d(np.arange(steps.shape[1]), conditions):
        seen = ~np.isnan(steps[:, channel])
        x, y = causes[seen], steps[seen, channel]
        slopes = np.linalg.solve(x.T @ x + np.eye(x.shape[1]), x.T @ y)
        if np.sum((y - x @ slopes) ** 2) < (0.9 - 3 * x.shape[1] / max(len(y), 1)) * (y @ y):
            effects[:, channel] = slopes
    return effects


def true_conditions(lives: Sequence[MonitoredLife], series: list[Floats], still: Rows) -> Rows:
    """Of the channels that seem not to wear, those that show none even with the others' effect taken out."""
    links = [correlation(one.ages, x[:, still]) for one, x in zip(lives, series, strict=True) if one.failed]
    # A load and the channel that it swamps each explain the other, so the one that follows age best is tried first.
    for channel in still[np.argsort(-np.abs(np.mean(links, axis=0)), kind="stable")[:MOST_CHANNELS]]:
        if not len(others := still[still != channel]):
            break
        own = [values[:, np.r_[others, channel]] for values in series]
        effect = condition_effects(own, np.arange(len(others)))[:, -1:]
        if effect.any() and wearing(lives, [x[:, -1:] - with_squares(x[:, :-1]) @ effect for x in own])[0][0]:
            still = others
    return still


@dataclass
class Preparation:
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

    @classmethod
    def learn(cls, lives: Sequence[MonitoredLife]) -> Self:
        if sum(life.failed and len(life.ages) >= 3 for life in lives) < 3:
            raise NotEnoughData("It takes more failed units with at least three readings each.")
        stage = np.concatenate([(np.arange(len(life.ages)) + 0.5) / len(life.ages) for life in lives])
        readings = np.vstack([life.readings for life in lives])
        regimes, typical = Regimes.find(readings, stage), typical_life(lives)
        series = np.split(compress(regimes.standardise(readings)), np.cumsum([len(life.ages) for life in lives])[:-1])
        limits = fences(series)
        series = [without_spikes(values, limits)[0] for values in series]
        alive = (~np.isnan(regimes.scales)).mean(axis=0) > 0.5
        moves, foretells = wearing(lives, series)
        conditions = true_conditions(lives, series, np.flatnonzero(alive & ~moves))
        moves = ~np.isin(np.arange(len(moves)), conditions)
        effects = condition_effects(series, conditions)
        series = [values - with_squares(values[:, conditions]) @ effects for values in series]
        links = np.array([correlation(one.ages, x) for one, x in zip(lives, series, strict=True) if one.failed])
        trend = np.abs(links).mean(axis=0)
        ranked = np.argsort(-trend, kind="stable")
        if not len(kept := ranked[(alive & (moves | foretells))[ranked]][:MOST_CHANNELS]):
            raise NotEnoughData("No channel changes as units near failure. It takes one that does, or more failures.")

        gaps = [
            np.concatenate([np.diff(one.ages[~np.isnan(one.readings[:, channel])]) for one in lives])
            for channel in kept
        ]
        fresh_for = np.array([max(0.03 * typical, 2 * np.median(gap) if len(gap) else 0) for gap in gaps])
        held = np.vstack([carried(one.ages, x[:, kept], fresh_for) for one, x in zip(lives, series, strict=True)])
        mean, seen = mean_of(held), (~np.isnan(held)).astype(float)
        centred = np.nan_to_num(held - mean)
        sizes, axes = np.linalg.eigh(centred.T @ centred / np.maximum(seen.T @ seen, 1))
        covariance = axes * np.maximum(sizes, 1e-3 * sizes.max()) @ axes.T
        ages = max(one.end_age for one in lives), max(one.ages[0] for one in lives)
        found = kept, trend, links.mean(axis=0), mean, covariance, fresh_for
        learnt = cls(typical, regimes, limits, conditions, effects, *found, *ages)
        learnt.furthest = 2.5 * max(
            learnt.distance(one.ages, learnt.filled(carried(one.ages, x[:, kept], fresh_for))).max()
            for one, x in zip(lives, series, strict=True)
        )
        return learnt

    @property
    def scale(self) -> Floats:
        """One standard deviation of each kept channel in its own unit, on average over the regimes."""
        return mean_of(self.regimes.scales[:, self.kept])

    def filled(self, values: Floats) -> Floats:
        """A channel that has gone quiet takes the value that the others imply, so that silence is not health."""
        values, missing = values.copy(), np.isnan(values)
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
        values, outside = without_spikes(compress(self.regimes.standardise(life.readings)), self.limits)
        values = (values - with_squares(values[:, self.conditions]) @ self.effects)[:, self.kept]
        held = carried(life.ages, values, self.fresh_for)
        filled, worth = self.filled(held), self.trend[self.kept] ** 2
        doubts = {
            Doubt.RANGE: outside[:, np.r_[self.kept, self.conditions]].any(axis=1),
            Doubt.MISSING: np.isnan(held) @ worth > 0.4 * worth.sum(),
            Doubt.COMBINATION: self.distance(life.ages, filled) > self.furthest,
            Doubt.OLD: life.ages > 1.25 * self.oldest,
            Doubt.LATE: np.full(len(life.ages), life.ages[0] > self.latest_start + 2 * EARLY * self.life),
        }
        doubt = np.select(list(doubts.values()), list(doubts), Doubt.NONE)
        return Signals(life.ages, filled, ~np.isnan(values), doubt, life.end_age, life.failed)

    def departures(self, signals: Signals, rows: Rows) -> Floats:
        """How far each channel's smoothed level now stands from the unit's own early baseline."""
        windows = Windows(signals.ages, signals.values, rows)
        return windows.recent(RECENT * self.life)[0] - windows.early(EARLY * self.life)


def carried(ages: Floats, values: Floats, fresh_for: Floats) -> Floats:
    """A reading stands until the next, but not for ever."""
    latest = last_seen(~np.isnan(values))
    fresh = (latest >= 0) & (ages[:, None] - ages[latest] <= fresh_for)
    return np.where(fresh, np.take_along_axis(values, latest, axis=0), np.nan)
