"""Each distribution in the coordinates in which it is fitted.

The second coordinate is the log cumulative hazard at an age within the data, not the log scale. Under heavy
censoring the scale lies far beyond the data and swings with the shape; this coordinate does neither.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from analytics.methods.life.distributions import (
    Exponential,
    Gamma,
    LifeDistribution,
    Lognormal,
    Mixture,
    Weibull,
    Weibull3,
)
from fleet.common.arrays import Floats

__all__ = ["LABELS", "TWO_PARAMETER", "Family"]

LABELS = {
    "weibull": "Weibull",
    "weibull3": "Three-parameter Weibull",
    "exponential": "Exponential",
    "lognormal": "Lognormal",
    "gamma": "Gamma",
    "mixture": "Two-Weibull mixture",
}
TWO_PARAMETER: dict[str, Callable[[Any, Any], LifeDistribution]] = {
    "weibull": Weibull,
    "lognormal": Lognormal,
    "gamma": Gamma,
}


@dataclass(frozen=True)
class Family:
    """Maps the unbounded coordinates of a search to a distribution.

    Attributes:
        name: A key of LABELS.
        reference_age: The age whose log cumulative hazard is a coordinate. A mixture's scales are multiples of it.
    """

    name: str
    reference_age: float
    # Of the three-parameter Weibull, whose location lies below it.
    first_failure: float = 0.0
    # Where it is not estimated: the exponential and Weibayes.
    known_shape: float | None = None

    def at(self, points: Floats) -> LifeDistribution:
        """The distributions at these points. The last axis holds the coordinates."""
        if self.name == "mixture":
            shape, scale, shape_2, scale_2 = (np.exp(points[..., i]) for i in range(4))
            age = self.reference_age
            return Mixture(shape, scale * age, shape_2, scale_2 * age, special.expit(points[..., 4]))
        values = np.exp(points)
        if self.known_shape:
            scale = self.reference_age / values[..., 0] ** (1 / self.known_shape)
            fixed_shape = Exponential if self.name == "exponential" else Weibull
            # Adding zeros gives the shape as many items as the scale.
            return fixed_shape(self.known_shape + 0 * scale, scale)
        shape = values[..., 0]
        hazard = values[..., 1]
        if self.name == "weibull3":
            location = self.first_failure * np.maximum(1 - values[..., 2], 0)
            return Weibull3(shape, (self.reference_age - location) / hazard ** (1 / shape), location)
        kind = TWO_PARAMETER[self.name]
        return kind(shape, self.reference_age / kind(shape, 1.0).age_at(hazard))
