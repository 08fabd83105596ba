"""Exact derivatives of the two-Weibull log-likelihoods, compiled by numba. Import this only where it is called.

Each function returns the value, the gradient and the lower triangle of the Hessian. Ages are logarithms of shares of
the reference age.
"""

import math

import numpy as np
from numba import njit

from analytics.methods.newton import Derivatives
from fleet.common.arrays import Floats

# Beyond this log cumulative hazard a population has no survivors, and squares of its hazard would overflow.
GONE = 100.0


@njit(cache=True, error_model="numpy")
def mixture(point: Floats, log_ages: Floats, count: Floats, densities: int) -> Derivatives:
    """The first `densities` rows add their count times ln f, and the others their count times ln R.

    Each term is ln(exp g₁ + exp g₂), where g is the log of a population's share times its density or reliability.
    With r for the chance that the unit belongs to each, the gradient is Σ r ∇g, and the Hessian is
    Σ r ∇²g + r₁r₂ (∇g₁ − ∇g₂)(∇g₁ − ∇g₂)ᵀ (Louis, 1982).
    """
    value = 0.0
    gradient = np.zeros(5)
    hessian = np.zeros((5, 5))
    apart = np.zeros(5)
    shapes = math.exp(point[0]), math.exp(point[2])
    log_shares = -math.log1p(math.exp(-point[4])), -math.log1p(math.exp(point[4]))
    share = math.exp(log_shares[0])
    for row in range(len(log_ages)):
        is_density = 1.0 if row < densities else 0.0
        log_hazards = (
            min(shapes[0] * (log_ages[row] - point[1]), GONE),
            min(shapes[1] * (log_ages[row] - point[3]), GONE),
        )
        hazards = math.exp(log_hazards[0]), math.exp(log_hazards[1])
        first = log_shares[0] + is_density * (point[0] + log_hazards[0]) - hazards[0]
        second = log_shares[1] + is_density * (point[2] + log_hazards[1]) - hazards[1]
        odds = math.exp(-abs(first - second))
        value += count[row] * (max(first, second) + math.log1p(odds))
        belongs = (1 / (1 + odds), odds / (1 + odds)) if first > second else (odds / (1 + odds), 1 / (1 + odds))
        for population in range(2):
            at = 2 * population
            weight = count[row] * belongs[population]
            hazard_by_shape = hazards[population] * log_hazards[population]
            by_shape = is_density * (1 + log_hazards[population]) - hazard_by_shape
            by_scale = shapes[population] * (hazards[population] - is_density)
            gradient[at] += weight * by_shape
            gradient[at + 1] += weight * by_scale
            hessian[at, at] += weight * (by_shape - is_density - hazard_by_shape * log_hazards[population])
            hessian[at + 1, at] += weight * (by_scale + shapes[population] * hazard_by_shape)
            hessian[at + 1, at + 1] -= weight * shapes[population] * shapes[population] * hazards[population]
            apart[at] = (1 - at) * by_shape
            apart[at + 1] = (1 - at) * by_scale
        apart[4] = 1
        gradient[4] += count[row] * (belongs[0] - share)
        hessian[4, 4] -= count[row] * share * (1 - share)
        for one in range(5):
            for other in range(one + 1):
                hessian[one, other] += count[row] * belongs[0] * belongs[1] * apart[one] * apart[other]
    return value, gradient, hessian


@njit(cache=True, error_model="numpy")
def two_modes(point: Floats, log_ages: Floats, count: Floats, failures: int) -> Derivatives:
    """The first `failures` rows add their count times ln(t·h), and the others take off their count times H.

    A mode has ln H = a + β·x at the log age x, and t·h = β·H. The failures' terms are sums as in `mixture`.
    """
    value = 0.0
    gradient = np.zeros(4)
    hessian = np.zeros((4, 4))
    apart = np.zeros(4)
    shapes = math.exp(point[0]), math.exp(point[2])
    for row in range(failures):
        rises = shapes[0] * log_ages[row], shapes[1] * log_ages[row]
        first = point[0] + point[1] + rises[0]
        second = point[2] + point[3] + rises[1]
        odds = math.exp(-abs(first - second))
        value += count[row] * (max(first, second) + math.log1p(odds))
        causes = (1 / (1 + odds), odds / (1 + odds)) if first > second else (odds / (1 + odds), 1 / (1 + odds))
        for mode in range(2):
            at = 2 * mode
            gradient[at] += count[row] * causes[mode] * (1 + rises[mode])
            gradient[at + 1] += count[row] * causes[mode]
            hessian[at, at] += count[row] * causes[mode] * rises[mode]
            apart[at] = (1 - at) * (1 + rises[mode])
            apart[at + 1] = 1 - at
        for one in range(4):
            for other in range(one + 1):
                hessian[one, other] += count[row] * causes[0] * causes[1] * apart[one] * apart[other]
    for row in range(failures, len(log_ages)):
        for mode in range(2):
            at = 2 * mode
            rise = shapes[mode] * log_ages[row]
            term = -count[row] * math.exp(point[at + 1] + rise)
            value += term
            gradient[at] += term * rise
            gradient[at + 1] += term
            hessian[at, at] += term * rise * (1 + rise)
            hessian[at + 1, at] += term * rise
            hessian[at + 1, at + 1] += term
    return value, gradient, hessian
