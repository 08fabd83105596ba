"""Exact derivatives of the log-likelihoods of two Weibulls. They are far quicker than finite differences."""

from collections.abc import Callable

import numpy as np

from analytics.methods.life.likelihood import Likelihood
from analytics.methods.newton import Derivatives
from fleet.common.arrays import Floats

__all__ = ["mixture_slopes", "two_modes_slopes"]


def mixture_slopes(likelihood: Likelihood, reference_age: float) -> Callable[[Floats], Derivatives]:
    """The derivatives for a mixture of two populations (Louis, 1982). The first call compiles them with numba.

    Args:
        likelihood: Of lives that have no failure within an interval.
        reference_age: That of the mixture's `Family`, whose coordinates these are.

    Returns:
        A function that gives the value, gradient and Hessian at a point, as `newton_maximise` needs.
    """
    from analytics.methods.life import kernels

    # A failure's log hazard is its log density less its log reliability, which mostly cancels one of the ends.
    ends, which = np.unique(np.concatenate([likelihood.exact, likelihood.ends]), return_inverse=True)
    count = np.bincount(which, np.concatenate([-likelihood.exact_count, likelihood.end_count]))
    return _slopes(kernels.mixture, likelihood, ends[count != 0] / reference_age, count[count != 0], reference_age)


def two_modes_slopes(likelihood: Likelihood, reference_age: float) -> Callable[[Floats], Derivatives]:
    """The same for two failure modes, in the coordinates of `two_causes.TwoModes`."""
    from analytics.methods.life import kernels

    return _slopes(kernels.two_modes, likelihood, likelihood.ends / reference_age, likelihood.end_count, reference_age)


def _slopes(
    kernel: Callable[..., Derivatives], likelihood: Likelihood, ends: Floats, end_count: Floats, reference_age: float
) -> Callable[[Floats], Derivatives]:
    log_ages = np.log(np.concatenate([likelihood.exact / reference_age, ends]))
    count = np.concatenate([likelihood.exact_count, end_count])
    constant = -float(likelihood.exact_count @ np.log(likelihood.exact))

    def slopes(point: Floats) -> Derivatives:
        value, gradient, lower = kernel(np.array(point, dtype=float), log_ages, count, len(likelihood.exact))
        return constant + value, gradient, np.where(lower == 0, lower.T, lower)

    return slopes
