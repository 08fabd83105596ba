"""Confidence bounds on anything that can be worked out from a fitted distribution."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from analytics.methods.life.distributions import LifeDistribution
from analytics.methods.life.families import Family
from analytics.methods.newton import Optimum
from fleet.common.arrays import Floats

# Takes distributions whose parameters are columns. Gives a row for each, on a scale that has no ends, such as log age.
Quantity = Callable[[LifeDistribution], Any]
# In standard errors. A region that reaches this far is open on that side.
FARTHEST = 60.0


def normal_score(confidence: float) -> float:
    return float(special.ndtri(0.5 + confidence / 2))


def evaluate(quantity: Quantity, family: Family, points: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return quantity(family.at(points[:, None]))


def standard_errors(quantity: Quantity, family: Family, peak: Optimum) -> tuple[Floats, Floats]:
    """The values at the peak, and their standard errors by the delta method."""
    size, steps = len(peak.point), 1e-4 * np.linalg.cholesky(peak.covariance).T
    values = evaluate(quantity, family, peak.point + np.concatenate([steps, -steps, 0 * steps[:1]]))
    with np.errstate(invalid="ignore"):
        return values[-1], np.sqrt(((values[:size] - values[size:-1]) ** 2).sum(axis=0)) / 2e-4


class Region:
    """The parameters that a likelihood-ratio test does not reject, held as points on its edge.

    A quantity's bounds are its extremes over this region. The edge is found along rays from the peak.
    """

    def __init__(self, log_likelihood: Callable[[Floats], Floats], family: Family, peak: Optimum, confidence: float):
        self.log_likelihood, self.family, self.centre = log_likelihood, family, peak.point
        self.axes, self.score = np.linalg.cholesky(peak.covariance).T, normal_score(confidence)
        self.top, self.size = log_likelihood(peak.point[None])[0], len(peak.point)
        if self.size <= 2:
            angles = np.linspace(0, 2 * np.pi, 96 if self.size == 2 else 2, endpoint=False)
            self.rays = np.c_[np.cos(angles), np.sin(angles)][:, : self.size]
        else:
            self.rays = unit_length(np.random.default_rng(0).standard_normal((200 * self.size, self.size)))
        self.edge = self.edge_along(self.rays)

    def edge_along(self, rays: Floats) -> Floats:
        """The root of the deviance is nearly linear along a ray, so the secant method needs few steps."""
        steps, count = rays @ self.axes, len(rays)
        inside, outside = np.zeros(count), np.full(count, np.inf)
        last, last_miss = np.zeros(count), np.full(count, -self.score)
        radius, todo = np.full(count, self.score), np.arange(count)
        for _ in range(40):
            here = radius[todo]
            drop = self.top - self.log_likelihood(self.centre + here[:, None] * steps[todo])
            miss = np.sqrt(2 * np.maximum(drop, 0)) - self.score
            low = inside[todo] = np.where(miss < 1e-7, here, inside[todo])
            high = outside[todo] = np.where(miss < 1e-7, outside[todo], here)
            with np.errstate(all="ignore"):
                secant = here - miss * (here - last[todo]) / (miss - last_miss[todo])
            sound = (secant > low) & (secant < np.minimum(high, 3 * here)) & (np.abs(miss) < 2 * self.score)
            radius[todo] = np.where(sound, secant, np.minimum((low + high) / 2, 2 * here))
            last[todo], last_miss[todo] = here, miss
            if not len(todo := todo[(np.abs(miss) > 1e-7) & (high - low > 1e-7) & (low < FARTHEST)]):
                break
        return self.centre + inside[:, None] * steps

    def extremes(self, quantity: Quantity, *, refine: bool = True) -> tuple[Floats, Floats]:
        """Refining sends further rays round each extreme. A band on a chart can do without."""
        values = evaluate(quantity, self.family, self.edge)
        nudges = np.concatenate([share * np.eye(self.size) for share in (-1, -1 / 3, 1 / 3, 1)])
        spreads = 0.04 / 4.0 ** np.arange(3) if self.size == 2 else 0.3 / 1.5 ** np.arange(6)
        for spread in spreads if refine and self.size > 1 else ():
            ends = (np.where(np.isnan(values), np.inf, sign * values).argmin(axis=0) for sign in (1, -1))
            rays = unit_length((self.rays[np.union1d(*ends), None] + spread * nudges).reshape(-1, self.size))
            edge = self.edge_along(rays)
            self.rays, self.edge = np.r_[self.rays, rays], np.r_[self.edge, edge]
            values = np.r_[values, evaluate(quantity, self.family, edge)]
        return np.fmin.reduce(values), np.fmax.reduce(values)


def unit_length(rays: Floats) -> Floats:
    return rays / np.linalg.norm(rays, axis=1, keepdims=True)
