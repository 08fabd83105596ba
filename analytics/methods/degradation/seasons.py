"""Readings that swing with the seasons, while the wear beneath them does not.

A life's readings are a Gaussian process (Rasmussen and Williams, 2006, ch. 2 and 5): a trend of its own, noise, and
perhaps a sinusoid. Dates give every reading's place in the year. Without them, each life has a phase of its own.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from analytics.methods.degradation.signal import Readings, evenly, thinned
from fleet.common.arrays import Floats

DAYS_A_YEAR = 365.25
# Aircraft fly more or less than one another, so the usage in a year varies by this share.
PERIOD_SPREAD = 0.1
# The test needs only the shape of the paths, which this many lives and readings show.
MOST_LIVES = 60
MOST_READINGS = 20
FEWEST_LIVES = 6
FEWEST_READINGS = 4
# The readings from which one life's own phase is found.
READINGS_FOR_PHASE = 60
# A smaller swing than this share of a life's wear moves the cost by less than the 2% that is worth a change.
LEAST_SWING = 0.02
# Of the deviance: about the 99.99% point of χ² with two degrees, which allows for the search over periods.
LEAST_GAIN = 18.0
# The periods that are tried, in long lives.
PERIODS = np.geomspace(0.15, 4, 20)
LOG_VARIANCE_LIMITS = (-16.0, 4.0)


@dataclass(frozen=True)
class Swing:
    """What `find_swing` gives.

    Attributes:
        amplitude: How far the readings stray to either side of the wear.
        period: The usage in a year.
        offsets: For each life, the part of each reading that is the season's.
    """

    amplitude: float
    period: float
    offsets: list[Floats]


def swing_covariance(lag: Floats, amplitude: float, period: float, turned: float = 0.0) -> Floats:
    """Of a sinusoid of any phase and a roughly known period (Wilson and Adams, 2013, eq. 12).

    With `turned`, the later of the two values is that of a sinusoid which leads by this angle.
    """
    angle = 2 * np.pi * lag / period
    return amplitude**2 / 2 * np.cos(angle + turned) * np.exp(-((PERIOD_SPREAD * angle) ** 2) / 2)


def _lags(ages: Floats) -> Floats:
    return ages[..., :, None] - ages[..., None, :]


def _trend_covariances(ages: Floats) -> Floats:
    """For unit variances of the start, the drift, its curvature, Brownian noise, a wandering drift, and error."""
    first, second = ages[..., :, None], ages[..., None, :]
    product, earlier = first * second, np.minimum(first, second)
    wandering = earlier * product / 2 - earlier**3 / 6
    return np.stack(np.broadcast_arrays(1.0, product, product**2, earlier, wandering, np.eye(ages.shape[-1])), -1)


def _powers(ages: Floats) -> Floats:
    """The fleet's mean path is a cubic, so that wear which speeds up is not taken for a season."""
    return ages[..., None] ** np.arange(4)


class _Sample:
    """Some lives, thinned and padded to one length. Each has rows of ages, readings and angles in the year."""

    def __init__(self, lives: list[Floats]) -> None:
        padded = np.full((len(lives), 3, MOST_READINGS), np.nan)
        for row, life in zip(padded, lives, strict=True):
            kept = life[:, evenly(life.shape[1], MOST_READINGS)]
            row[:, : kept.shape[1]] = kept
        self.read = ~np.isnan(padded[:, 0])
        self.ages, self.values, self.angles = np.nan_to_num(padded).swapaxes(0, 1)
        self.paired = self.read[:, :, None] & self.read[:, None, :]
        self.trends = _trend_covariances(self.ages)

    def fit(self, point: Floats, *, dated: bool = False) -> tuple[float, Floats]:
        """The deviance, and the mean's coefficients by generalised least squares.

        `point` has the logarithms of the trend's variances, and then of any undated swing's amplitude and period.
        """
        figures = np.exp(point)
        covariance = self.trends @ figures[:6]
        if len(point) > 6:
            covariance += swing_covariance(_lags(self.ages), *figures[6:])
        factor = np.linalg.cholesky(np.where(self.paired, covariance, np.eye(MOST_READINGS)))
        seasons = [np.sin(self.angles), np.cos(self.angles)] if dated else []
        columns = np.dstack([_powers(self.ages), *seasons, self.values]) * self.read[:, :, None]
        white = np.linalg.solve(factor, columns).reshape(-1, columns.shape[2])
        coefficients = np.linalg.lstsq(white[:, :-1], white[:, -1])[0]
        residual = white[:, -1] - white[:, :-1] @ coefficients
        return residual @ residual + 2 * np.log(np.diagonal(factor, axis1=1, axis2=2)).sum(), coefficients

    def likeliest(self, start: Floats, *, dated: bool = False) -> tuple[float, Floats]:
        """The least deviance, and its point."""
        bounds = [*[LOG_VARIANCE_LIMITS] * 6, (-6.0, 1.0), tuple(np.log(PERIODS[[0, -1]]))][: len(start)]
        found = optimize.minimize(
            lambda point: self.fit(point, dated=dated)[0], start, bounds=bounds, options={"ftol": 1e-4, "maxiter": 40}
        )
        return found.fun, found.x


def find_swing(histories: list[Readings], days: list[Floats] | None = None) -> Swing | None:
    """The swing, if a likelihood-ratio test shows one. `days` has the day of each reading, or NaN."""
    days = days or [np.full(len(ages), np.nan) for ages, _ in histories]
    usable = [index for index, (ages, _) in enumerate(histories) if len(ages) >= FEWEST_READINGS]
    if len(usable) < FEWEST_LIVES:
        return None
    life = float(np.quantile([histories[index][0][-1] for index in usable], 0.9))
    wear = float(np.quantile([np.ptp(histories[index][1]) for index in usable], 0.9))
    firsts = np.array([histories[index][1][0] for index in usable])
    # Units are fitted all the year round, so a swing spreads their first readings.
    if not wear or 2**0.5 * firsts.std() < LEAST_SWING * wear:
        return None
    lives = [
        np.array([ages / life, (values - firsts.mean()) / wear, 2 * np.pi * day / DAYS_A_YEAR])
        for (ages, values), day in zip(histories, days, strict=True)
    ]
    dated = [index for index in usable if np.isfinite(days[index]).all() and np.ptp(days[index])]
    start = np.log([1e-3, 1e-2, 1e-3, 1e-3, 1e-3, 1e-4])

    def sample_of(indices: list[int]) -> _Sample:
        return _Sample([lives[indices[place]] for place in evenly(len(indices), MOST_LIVES)])

    if len(dated) >= FEWEST_LIVES:
        sample = sample_of(dated)
        deviance, point = sample.likeliest(start, dated=True)
        *mean, sine, cosine = sample.fit(point, dated=True)[1]
        amplitude = float(np.hypot(sine, cosine))
        if amplitude >= LEAST_SWING and sample.likeliest(point)[0] - deviance > LEAST_GAIN:
            period = DAYS_A_YEAR * float(np.median([np.ptp(lives[index][0]) / np.ptp(days[index]) for index in dated]))
            offsets = [
                sine * np.sin(own[2]) + cosine * np.cos(own[2])
                if np.isfinite(own[2]).all()
                else _own_offsets(own, np.array(mean), np.exp(point), amplitude, period)
                for own in lives
            ]
            return Swing(wear * amplitude, life * period, [wear * own for own in offsets])

    sample = sample_of(usable)
    without, point = sample.likeliest(start)
    # The search for the period starts as if the swing made most of the first readings' spread.
    start[5] = point[5]
    tries = (np.r_[start, np.log([firsts.std() / wear, period])] for period in PERIODS)
    deviance, point = sample.likeliest(min(tries, key=lambda point: sample.fit(point)[0]))
    amplitude, period = np.exp(point[6:]).tolist()
    if amplitude < LEAST_SWING or without - deviance < LEAST_GAIN:
        return None
    coefficients = sample.fit(point)[1]
    offsets = [wear * _own_offsets(own, coefficients, np.exp(point[:6]), amplitude, period) for own in lives]
    # The process lets each life's amplitude differ, and so understates one that they all share.
    amplitude = max(wear * amplitude, float(np.sqrt(2 * np.mean(np.concatenate(offsets) ** 2))))
    return Swing(amplitude, life * period, offsets)


def _own_offsets(life: Floats, mean: Floats, variances: Floats, amplitude: float, period: float) -> Floats:
    """The posterior mean of the swing at each reading of a life that has no dates."""
    ages, values = thinned(life[0], life[1], READINGS_FOR_PHASE)
    covariance = _trend_covariances(ages) @ variances + swing_covariance(_lags(ages), amplitude, period)
    weights = np.linalg.solve(covariance, values - _powers(ages) @ mean)
    return swing_covariance(life[0][:, None] - ages, amplitude, period) @ weights
