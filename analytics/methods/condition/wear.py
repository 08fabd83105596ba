"""One index of wear, and what its path so far says of the age at failure.

The index runs from A when new to F at the failure age T, along (e^(Ct) − 1)/(e^(CT) − 1). Over the fleet,
(ln T, ln C, A, F) is normal. Given T and C the path is linear in A and F, which therefore integrate out, and a
unit's posterior is a sum over a grid of T and C.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from analytics.methods.condition.curves import lines
from analytics.methods.condition.preparation import Signals
from fleet.common.arrays import Floats, Rows

# Remaining lives on the grid, in typical lives: closest together where it matters most.
EDGES = 3 * np.linspace(0, 1, 49) ** 2
LEFT, WIDTHS = (EDGES[1:] + EDGES[:-1]) / 2, np.diff(EDGES)
RATES = 13
LARGEST_EXPONENT = 100


def growth(exponent: Floats) -> Floats:
    return np.expm1(np.minimum(exponent, LARGEST_EXPONENT))


def index_weights(failed: Sequence[Signals], life: float) -> Floats:
    """The mix of channels, and a constant, that best tracks nearness to failure."""
    x = np.vstack([np.c_[one.values, np.ones(len(one.ages))] / np.sqrt(len(one.ages)) for one in failed])
    y = np.concatenate([np.exp((one.ages - one.end_age) / (0.25 * life)) / np.sqrt(len(one.ages)) for one in failed])
    ridge = np.diag([*np.full(x.shape[1] - 1, 0.3), 0])
    return np.linalg.solve(x.T @ x + ridge, x.T @ y)


@dataclass(frozen=True)
class WearIndex:
    life: float
    weights: Floats
    mean: Floats
    covariance: Floats
    noise: float

    @classmethod
    def learn(cls, lives: Sequence[Signals], life: float) -> Self:
        failed = [one for one in lives if one.failed and len(one.ages) >= 3]
        weights, paths, residuals = index_weights(failed, life), [], []
        for one in failed:
            index, rates = one.values @ weights[:-1] + weights[-1], np.geomspace(0.3, 40, 60) / one.end_age
            basis = growth(rates[:, None] * one.ages) / growth(rates[:, None] * one.end_age)
            start, rise, error = lines(basis, index)
            at = np.argmin(error)
            paths.append([np.log(one.end_age / life), np.log(rates[at] * life), start[at], start[at] + rise[at]])
            residuals.append(index - start[at] - rise[at] * basis[at])
        residual = np.concatenate(residuals)
        # Readings that stray together carry less evidence than their number suggests.
        echo = np.clip(residual[1:] @ residual[:-1] / max(residual @ residual, 1e-300), 0, 0.98)
        noise = max(residual @ residual / max(len(residual) - 3 * len(failed), 1) * (1 + echo) / (1 - echo), 1e-4)
        known: Floats = np.array(paths)
        floor = np.diag([0.1, 0.2, 0.05, 0.05]) ** 2 * 5 / len(known)
        wear = cls(life, weights, known.mean(axis=0), np.cov(known.T) + floor, float(noise))

        # Failures alone are the shorter lives. Expectation–maximisation adds those that have not ended.
        unfailed = [one for one in lives if not one.failed]
        for _ in range(8 if unfailed else 0):
            moments = [wear.moments(one) for one in unfailed]
            count = len(known) + len(moments)
            mean = (known.sum(axis=0) + sum(first for first, _ in moments)) / count
            square = (known.T @ known + sum(second for _, second in moments)) / count
            wear = replace(wear, mean=mean, covariance=square - np.outer(mean, mean) + floor * len(known) / count)
        return wear

    def index(self, signals: Signals) -> Floats:
        return signals.values @ self.weights[:-1] + self.weights[-1]

    def posterior(self, signals: Signals, rows: Rows, alive_at: Floats) -> tuple[Floats, list[Floats], list[Floats]]:
        """Over rows × rates × remaining lives: the chances, (ln T, ln C, A, F), and the covariance of A and F."""
        log_rate = self.mean[1] + np.sqrt(self.covariance[1, 1]) * np.linspace(-3, 3, RATES)[:, None]
        index, rate = self.index(signals)[:, None], np.exp(log_rate)
        path = growth(signals.ages[:, None] / self.life * rate.T)
        end = alive_at[:, None, None] / self.life + LEFT
        reach = 1 / growth(rate * end)
        count, y, yy, u, uu, uy = (
            np.cumsum(term, axis=0)[rows][:, :, None] / self.noise
            for term in (np.ones_like(index), index, index**2, path, path**2, path * index)
        )
        g, gg, gy = u * reach, uu * reach**2, uy * reach

        inverse = np.linalg.inv(self.covariance[:2, :2])
        slopes = self.covariance[2:, :2] @ inverse
        prior = np.linalg.inv(self.covariance[2:, 2:] - slopes @ self.covariance[:2, 2:])
        log_end = np.log(end)
        dt, dc = log_end - self.mean[0], log_rate - self.mean[1]
        a, f = (self.mean[2 + k] + slopes[k, 0] * dt + slopes[k, 1] * dc for k in (0, 1))
        # The normal equations of A and F, whose regressors are 1 − g and g.
        aa, af, ay = count - 2 * g + gg, g - gg, y - gy
        pull_a, pull_f = ay - aa * a - af * f, gy - af * a - gg * f
        misfit = yy - a * (ay + pull_a) - f * (gy + pull_f)
        paa, paf, pff = aa + prior[0, 0], af + prior[0, 1], gg + prior[1, 1]
        determinant = np.maximum(paa * pff - paf**2, 1e-300)
        move_a, move_f = (pff * pull_a - paf * pull_f) / determinant, (paa * pull_f - paf * pull_a) / determinant
        surprise = misfit - pull_a * move_a - pull_f * move_f + np.log(determinant)
        surprise += inverse[0, 0] * dt**2 + 2 * inverse[0, 1] * dt * dc + inverse[1, 1] * dc**2 + 2 * log_end
        chance = np.exp((surprise.min(axis=(1, 2), keepdims=True) - surprise) / 2) * WIDTHS
        chance /= chance.sum(axis=(1, 2), keepdims=True)
        spread = [term / determinant for term in (pff, -paf, paa)]
        return chance, [log_end, log_rate, a + move_a, f + move_f], spread

    def moments(self, signals: Signals) -> tuple[Floats, Floats]:
        chance, figures, spread = self.posterior(signals, np.array([-1]), np.array([signals.end_age]))
        flat = np.array([np.broadcast_to(figure, chance.shape).ravel() for figure in figures])
        second = flat * chance.ravel() @ flat.T
        aa, af, ff = (np.sum(chance * term) for term in spread)
        second[2:, 2:] += [[aa, af], [af, ff]]
        return flat @ chance.ravel(), second

    def chances(self, signals: Signals, rows: Rows) -> Floats:
        """For each of these readings, the chance of each remaining life in `left`."""
        blocks = np.array_split(rows, len(rows) // 1000 + 1)
        return np.vstack([self.posterior(signals, block, signals.ages[block])[0].sum(axis=1) for block in blocks])

    def chances_at_end(self, signals: Signals) -> Floats:
        """The same for the life that a unit still had when it was last known to work."""
        return self.posterior(signals, np.array([-1]), np.array([signals.end_age]))[0].sum(axis=1)[0]

    @property
    def left(self) -> Floats:
        return LEFT * self.life
