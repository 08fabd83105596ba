"""One index of wear, and what its path so far says of the age at failure.

The index runs from A when new to F at the failure age T, along (e^(Ct) − 1)/(e^(CT) − 1). Over the fleet,
(ln T, ln C, A, F) is normal. Given T and C the path is linear in A and F, which therefore integrate out, and a
unit's posterior is a sum over a grid of T and C.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from analytics.methods.condition.curves import least_squares_lines
from analytics.methods.condition.lives import FEWEST_READINGS
from analytics.methods.condition.preparation import Signals
from fleet.common.arrays import Floats, Rows

RIDGE = 0.3
EM_ROUNDS = 8
ROWS_AT_ONCE = 1000
LARGEST_AUTOCORRELATION = 0.98
LEAST_NOISE = 1e-4
# Remaining lives on the grid, in typical lives: closest together where it matters most.
EDGES = 3 * np.linspace(0, 1, 49) ** 2
LEFT = (EDGES[1:] + EDGES[:-1]) / 2
WIDTHS = np.diff(EDGES)
RATES = 13
LARGEST_EXPONENT = 100
# The index is taught to fall by a factor of e over this share of the typical life before failure.
NEARNESS_SCALE = 0.25
# The values of C·T that are tried for each failed unit.
TRIED_EXPONENTS = np.geomspace(0.3, 40, 60)
# Standard deviations of (ln T, ln C, A, F) that are added to those of five units, and less to those of more.
PRIOR_DEVIATIONS = (0.1, 0.2, 0.05, 0.05)


def _growth(exponent: Floats) -> Floats:
    """e^x − 1, short of overflow."""
    return np.expm1(np.minimum(exponent, LARGEST_EXPONENT))


def _index_weights(failed: Sequence[Signals], life: float) -> Floats:
    """The mix of channels, and a constant, that best tracks nearness to failure."""
    x = np.vstack([np.c_[one.values, np.ones(len(one.ages))] / np.sqrt(len(one.ages)) for one in failed])
    y = np.concatenate(
        [np.exp((one.ages - one.end_age) / (NEARNESS_SCALE * life)) / np.sqrt(len(one.ages)) for one in failed]
    )
    ridge = np.diag([*np.full(x.shape[1] - 1, RIDGE), 0])
    return np.linalg.solve(x.T @ x + ridge, x.T @ y)


@dataclass(frozen=True)
class WearIndex:
    """The fleet's index of wear, and the prior of its path.

    Attributes:
        life: The typical life, which is the unit of T and of 1/C.
        weights: Of each channel in the index, then a constant.
        mean: Of (ln T, ln C, A, F).
        covariance: Of the same.
        noise: The variance of a reading about the path, enlarged for autocorrelation.
    """

    life: float
    weights: Floats
    mean: Floats
    covariance: Floats
    noise: float

    @classmethod
    def learn(cls, lives: Sequence[Signals], life: float) -> Self:
        """Fit a path to each failed unit, and the prior to those paths. `life` is the typical life."""
        failed = [one for one in lives if one.failed and len(one.ages) >= FEWEST_READINGS]
        weights = _index_weights(failed, life)
        paths = []
        residuals = []
        for one in failed:
            index = one.values @ weights[:-1] + weights[-1]
            rates = TRIED_EXPONENTS / one.end_age
            basis = _growth(rates[:, None] * one.ages) / _growth(rates[:, None] * one.end_age)
            start, rise, error = least_squares_lines(basis, index)
            best = np.argmin(error)
            paths.append(
                [np.log(one.end_age / life), np.log(rates[best] * life), start[best], start[best] + rise[best]]
            )
            residuals.append(index - start[best] - rise[best] * basis[best])
        residual = np.concatenate(residuals)
        # Readings that stray together carry less evidence than their number suggests.
        squares = residual @ residual
        autocorrelation = np.clip(residual[1:] @ residual[:-1] / max(squares, 1e-300), 0, LARGEST_AUTOCORRELATION)
        variance = squares / max(len(residual) - 3 * len(failed), 1)
        noise = max(variance * (1 + autocorrelation) / (1 - autocorrelation), LEAST_NOISE)
        known: Floats = np.array(paths)
        floor = np.diag(PRIOR_DEVIATIONS) ** 2 * 5 / len(known)
        wear = cls(life, weights, known.mean(axis=0), np.cov(known.T) + floor, float(noise))

        # Failures alone are the shorter lives. Expectation–maximisation adds those that have not ended.
        unfailed = [one for one in lives if not one.failed]
        for _ in range(EM_ROUNDS if unfailed else 0):
            moments = [wear.moments(one) for one in unfailed]
            count = len(known) + len(moments)
            mean = (known.sum(axis=0) + sum(first for first, _ in moments)) / count
            square = (known.T @ known + sum(second for _, second in moments)) / count
            wear = replace(wear, mean=mean, covariance=square - np.outer(mean, mean) + floor * len(known) / count)
        return wear

    def index(self, signals: Signals) -> Floats:
        """The index at each reading."""
        return signals.values @ self.weights[:-1] + self.weights[-1]

    def posterior(self, signals: Signals, rows: Rows, alive_at: Floats) -> tuple[Floats, list[Floats], list[Floats]]:
        """Over rows × rates × remaining lives: the chances, (ln T, ln C, A, F), and the covariance of A and F."""
        log_rate = self.mean[1] + np.sqrt(self.covariance[1, 1]) * np.linspace(-3, 3, RATES)[:, None]
        rate = np.exp(log_rate)
        index = self.index(signals)[:, None]
        path = _growth(signals.ages[:, None] / self.life * rate.T)
        end = alive_at[:, None, None] / self.life + LEFT
        log_end = np.log(end)

        def so_far(term: Floats) -> Floats:
            """The sum over the readings up to each of the rows, each weighted by its precision."""
            return np.cumsum(term, axis=0)[rows][:, :, None] / self.noise

        # The index is A·(1 − g) + F·g, where g is the share of the path that is run. These are its normal equations.
        to_share = 1 / _growth(rate * end)
        share_sum = so_far(path) * to_share
        information_end = so_far(path**2) * to_share**2
        information_start = so_far(np.ones_like(index)) - 2 * share_sum + information_end
        information_cross = share_sum - information_end
        evidence_end = so_far(path * index) * to_share
        evidence_start = so_far(index) - evidence_end

        # The normal prior of A and F, given T and C.
        grid_precision = np.linalg.inv(self.covariance[:2, :2])
        slopes = self.covariance[2:, :2] @ grid_precision
        prior_precision = np.linalg.inv(self.covariance[2:, 2:] - slopes @ self.covariance[:2, 2:])
        end_offset = log_end - self.mean[0]
        rate_offset = log_rate - self.mean[1]
        prior_start = self.mean[2] + slopes[0, 0] * end_offset + slopes[0, 1] * rate_offset
        prior_end = self.mean[3] + slopes[1, 0] * end_offset + slopes[1, 1] * rate_offset

        # Their posterior, with its 2 × 2 precision inverted by hand over the whole grid at once.
        score_start = evidence_start - information_start * prior_start - information_cross * prior_end
        score_end = evidence_end - information_cross * prior_start - information_end * prior_end
        precision_start = information_start + prior_precision[0, 0]
        precision_cross = information_cross + prior_precision[0, 1]
        precision_end = information_end + prior_precision[1, 1]
        determinant = np.maximum(precision_start * precision_end - precision_cross**2, 1e-300)
        shift_start = (precision_end * score_start - precision_cross * score_end) / determinant
        shift_end = (precision_start * score_end - precision_cross * score_start) / determinant

        # The deviance is −2 ln of the density of T and C: first the readings' part, then the prior's.
        squared_error = (
            so_far(index**2) - prior_start * (evidence_start + score_start) - prior_end * (evidence_end + score_end)
        )
        deviance = squared_error - score_start * shift_start - score_end * shift_end + np.log(determinant)
        deviance += (
            grid_precision[0, 0] * end_offset**2
            + 2 * grid_precision[0, 1] * end_offset * rate_offset
            + grid_precision[1, 1] * rate_offset**2
            + 2 * log_end
        )
        chance = np.exp((deviance.min(axis=(1, 2), keepdims=True) - deviance) / 2) * WIDTHS
        chance /= chance.sum(axis=(1, 2), keepdims=True)
        covariance = [term / determinant for term in (precision_end, -precision_cross, precision_start)]
        return chance, [log_end, log_rate, prior_start + shift_start, prior_end + shift_end], covariance

    def moments(self, signals: Signals) -> tuple[Floats, Floats]:
        """The first and second posterior moments of (ln T, ln C, A, F), for a unit that has not failed."""
        chance, parameters, covariance = self.posterior(signals, np.array([-1]), np.array([signals.end_age]))
        flat = np.array([np.broadcast_to(parameter, chance.shape).ravel() for parameter in parameters])
        second = flat * chance.ravel() @ flat.T
        start_variance, cross_covariance, end_variance = (np.sum(chance * term) for term in covariance)
        second[2:, 2:] += [[start_variance, cross_covariance], [cross_covariance, end_variance]]
        return flat @ chance.ravel(), second

    def chances(self, signals: Signals, rows: Rows) -> Floats:
        """For each of these readings, the chance of each remaining life in `left`."""
        blocks = np.array_split(rows, len(rows) // ROWS_AT_ONCE + 1)
        return np.vstack([self.posterior(signals, block, signals.ages[block])[0].sum(axis=1) for block in blocks])

    def chances_at_end(self, signals: Signals) -> Floats:
        """The same for the life that a unit still had when it was last known to work."""
        return self.posterior(signals, np.array([-1]), np.array([signals.end_age]))[0].sum(axis=1)[0]

    @property
    def left(self) -> Floats:
        """The grid of remaining lives, in the units of age."""
        return LEFT * self.life
