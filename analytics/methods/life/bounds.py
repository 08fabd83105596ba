"""Confidence bounds on anything that can be worked out from a fitted distribution."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from analytics.methods.life.distributions import LifeDistribution
from analytics.methods.life.families import Family
from analytics.methods.newton import Optimum
from fleet.common.arrays import Floats

__all__ = ["Quantity", "Region", "normal_score", "standard_errors"]

RAYS_IN_A_PLANE = 96
RAYS_A_COORDINATE = 200
MOST_SECANT_STEPS = 40
EDGE_TOLERANCE = 1e-7
# Takes distributions whose parameters are columns. Gives a row for each, on a scale that has no ends, such as log age.
Quantity = Callable[[LifeDistribution], Any]
# In standard errors. A region that reaches this far is open on that side.
FARTHEST = 60.0
# Of the delta method's central differences, in standard errors.
DIFFERENCE_STEP = 1e-4


def normal_score(confidence: float) -> float:
    """The z for which a standard normal value lies within ±z with this `confidence`: 1.96 for 0.95."""
    return float(special.ndtri(0.5 + confidence / 2))


def evaluate(quantity: Quantity, family: Family, points: Floats) -> Floats:
    """The quantity at each of the family's points, one to a row."""
    with np.errstate(all="ignore"):
        return quantity(family.at(points[:, None]))


def standard_errors(quantity: Quantity, family: Family, peak: Optimum) -> tuple[Floats, Floats]:
    """Standard errors by the delta method, √(∇gᵀ Σ ∇g) (Meeker and Escobar, 1998).

    Args:
        quantity: g, a function of the distribution.
        family: Turns coordinates into distributions.
        peak: The likelihood's maximum, with the covariance Σ.

    Returns:
        The quantity's values at the maximum, and their standard errors.
    """
    size = len(peak.point)
    steps = DIFFERENCE_STEP * np.linalg.cholesky(peak.covariance).T
    values = evaluate(quantity, family, peak.point + np.concatenate([steps, -steps, 0 * steps[:1]]))
    with np.errstate(invalid="ignore"):
        differences = values[:size] - values[size:-1]
        return values[-1], np.sqrt((differences**2).sum(axis=0)) / (2 * DIFFERENCE_STEP)


class Region:
    """The parameters that a likelihood-ratio test does not reject, held as points on its edge.

    The edge is where 2·(ln L̂ − ln L) = z², and is found along rays from the maximum. A quantity's extremes over the
    region are its profile-likelihood bounds (Meeker and Escobar, 1998).

    Args:
        log_likelihood: Gives a value for each row of points.
        family: Turns coordinates into distributions.
        peak: The likelihood's maximum.
        confidence: Two-sided, such as 0.9.
    """

    def __init__(self, log_likelihood: Callable[[Floats], Floats], family: Family, peak: Optimum, confidence: float):
        self.log_likelihood = log_likelihood
        self.family = family
        self.centre = peak.point
        self.axes = np.linalg.cholesky(peak.covariance).T
        self.score = normal_score(confidence)
        self.top = log_likelihood(peak.point[None])[0]
        self.size = len(peak.point)
        if self.size <= 2:
            angles = np.linspace(0, 2 * np.pi, RAYS_IN_A_PLANE if self.size == 2 else 2, endpoint=False)
            self.rays = np.c_[np.cos(angles), np.sin(angles)][:, : self.size]
        else:
            directions = np.random.default_rng(0).standard_normal((RAYS_A_COORDINATE * self.size, self.size))
            self.rays = _unit_length(directions)
        self.edge = self.edge_along(self.rays)

    def edge_along(self, rays: Floats) -> Floats:
        """The point at which each ray leaves the region.

        The root of the deviance is nearly linear along a ray, so the secant method needs few steps.
        """
        steps = rays @ self.axes
        count = len(rays)
        inside = np.zeros(count)
        outside = np.full(count, np.inf)
        last_radius = np.zeros(count)
        last_residual = np.full(count, -self.score)
        radius = np.full(count, self.score)
        pending = np.arange(count)
        for _ in range(MOST_SECANT_STEPS):
            here = radius[pending]
            drop = self.top - self.log_likelihood(self.centre + here[:, None] * steps[pending])
            residual = np.sqrt(2 * np.maximum(drop, 0)) - self.score
            low = inside[pending] = np.where(residual < EDGE_TOLERANCE, here, inside[pending])
            high = outside[pending] = np.where(residual < EDGE_TOLERANCE, outside[pending], here)
            with np.errstate(all="ignore"):
                secant = here - residual * (here - last_radius[pending]) / (residual - last_residual[pending])
            use_secant = (secant > low) & (secant < np.minimum(high, 3 * here)) & (np.abs(residual) < 2 * self.score)
            radius[pending] = np.where(use_secant, secant, np.minimum((low + high) / 2, 2 * here))
            last_radius[pending] = here
            last_residual[pending] = residual
            pending = pending[(np.abs(residual) > EDGE_TOLERANCE) & (high - low > EDGE_TOLERANCE) & (low < FARTHEST)]
            if not len(pending):
                break
        return self.centre + inside[:, None] * steps

    def extremes(self, quantity: Quantity, *, refine: bool = True) -> tuple[Floats, Floats]:
        """The least and the greatest values of the quantity over the region.

        To `refine` is to send further rays round each extreme. A band on a chart can do without.
        """
        values = evaluate(quantity, self.family, self.edge)
        if not refine or self.size == 1:
            return np.fmin.reduce(values), np.fmax.reduce(values)
        offsets = np.concatenate([share * np.eye(self.size) for share in (-1, -1 / 3, 1 / 3, 1)])
        spreads = 0.04 / 4.0 ** np.arange(3) if self.size == 2 else 0.3 / 1.5 ** np.arange(6)
        for spread in spreads:
            extreme_rays = (np.where(np.isnan(values), np.inf, sign * values).argmin(axis=0) for sign in (1, -1))
            rays = _unit_length((self.rays[np.union1d(*extreme_rays), None] + spread * offsets).reshape(-1, self.size))
            edge = self.edge_along(rays)
            self.rays = np.r_[self.rays, rays]
            self.edge = np.r_[self.edge, edge]
            values = np.r_[values, evaluate(quantity, self.family, edge)]
        return np.fmin.reduce(values), np.fmax.reduce(values)


def _unit_length(rays: Floats) -> Floats:
    """Each row, scaled to length one."""
    return rays / np.linalg.norm(rays, axis=1, keepdims=True)
