from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special


@dataclass(frozen=True)
class Weibull:
    """The parameters may be arrays, which broadcast against the ages."""

    shape: Any
    scale: Any

    def cumulative_hazard(self, age: Any) -> Any:
        with np.errstate(over="ignore"):
            return (age / self.scale) ** self.shape

    def reliability(self, age: Any) -> Any:
        return np.exp(-self.cumulative_hazard(age))

    def hazard(self, age: Any) -> Any:
        return self.shape / age * self.cumulative_hazard(age)

    def quantile(self, share: Any) -> Any:
        return self.scale * (-np.log1p(-share)) ** (1 / self.shape)

    def mean_use(self, age: Any) -> Any:
        """The expected life of a unit that is replaced at this age at the latest."""
        return (
            self.scale
            * special.gamma(1 + 1 / self.shape)
            * special.gammainc(1 / self.shape, self.cumulative_hazard(age))
        )
