"""The outcomes of inspections, each with the time since the one before."""

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Self

import numpy as np
from numpy.typing import NDArray

from fleet.common.arrays import Floats


class Found(IntEnum):
    """What an inspection found."""

    NONE = 0
    FINDING = 1
    FAILED = 2


def share_bound(found: float, total: float, confidence: float) -> float:
    """The exact upper bound on a binomial share (Clopper and Pearson, 1934). Below 0.5 it is a lower bound."""
    from scipy.special import betaincinv

    if confidence < 0.5:
        return 1 - share_bound(total - found, total, 1 - confidence)
    return 1.0 if found >= total else float(betaincinv(found + 1, total - found, confidence))


@dataclass(frozen=True)
class Inspections:
    """Columns: the time since the one before, what was found, and how many inspections the row stands for."""

    time: Floats
    outcome: NDArray[np.int_]
    count: Floats

    def where(self, chosen: NDArray[np.bool_]) -> Self:
        return replace(self, time=self.time[chosen], outcome=self.outcome[chosen], count=self.count[chosen])

    def with_clean(self, count: float, time: float) -> Self:
        return replace(
            self,
            time=np.append(self.time, time),
            outcome=np.append(self.outcome, Found.NONE),
            count=np.append(self.count, count),
        )

    @property
    def total(self) -> float:
        return float(self.count.sum())

    @property
    def exposure(self) -> float:
        return float(self.count @ self.time)

    @property
    def found(self) -> float:
        """Findings and failures together."""
        return float(self.count[self.outcome != Found.NONE].sum())

    @property
    def failures(self) -> float:
        return float(self.count[self.outcome == Found.FAILED].sum())

    def quantile(self, share: float) -> float:
        return float(np.quantile(self.time, share, weights=self.count, method="inverted_cdf"))

    def chance_of_excess(self, group: NDArray[np.bool_]) -> float:
        """How often luck gives a group as many of the findings, if findings go by the time that was run."""
        from scipy.special import bdtrc

        own = self.where(group)
        if not own.found:
            return 1.0
        return float(bdtrc(int(own.found) - 1, int(self.found), min(own.exposure / self.exposure, 1)))
