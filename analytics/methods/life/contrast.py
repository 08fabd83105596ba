"""Whether one group's units fail sooner than the others', such as a shop's or those with a modification.

Within each stratum the group has O of the T failures, where E would be expected if all units of an age were alike. The
log-rank score is Σ(O − E), and the ratio of the hazards is Σ O(T − E)/T ÷ Σ (T − O)E/T (Mantel and Haenszel, 1959).
All these sums add up over parts, so that a shop can be judged on all its work together.
"""

from dataclasses import astuple, dataclass

import numpy as np
from scipy import special

from analytics.methods.life.data import LifeData
from analytics.methods.life.differences import expected_failures
from fleet.common.arrays import Rows

__all__ = ["Contrast", "contrast"]

# With less variance than this, which takes about four failures among two equal groups, nothing can be said.
LEAST_VARIANCE = 1.0
Z_90 = 1.6449


@dataclass(frozen=True)
class Contrast:
    """One group against the rest.

    Attributes:
        observed: Its failures, in the strata that have others to compare with.
        expected: The failures expected of it there.
        variance: Of the difference between those two.
        above: The numerator of the ratio of hazards.
        below: Its denominator.
    """

    observed: float = 0.0
    expected: float = 0.0
    variance: float = 0.0
    above: float = 0.0
    below: float = 0.0

    def __add__(self, other: "Contrast") -> "Contrast":
        return Contrast(*(own + its for own, its in zip(astuple(self), astuple(other), strict=True)))

    @property
    def is_informative(self) -> bool:
        return self.variance >= LEAST_VARIANCE

    @property
    def ratio(self) -> float | None:
        """How many times as often its units fail as others of the same age. None if the others never have."""
        return self.above / self.below if self.is_informative and self.below else None

    @property
    def bounds(self) -> tuple[float | None, float | None]:
        """Two-sided 90% bounds on the ratio, from the score's variance. None with no failure on either side."""
        if not self.ratio:
            return None, None
        score = self.observed - self.expected
        # Test-based (Miettinen, 1976), so that they agree with the p-value. At a ratio of one that has this limit.
        error = np.log(self.ratio) / score * np.sqrt(self.variance) if abs(score) > 1e-6 else self.variance**-0.5
        return float(self.ratio * np.exp(-Z_90 * error)), float(self.ratio * np.exp(Z_90 * error))

    def p_value(self, *, worse: bool) -> float:
        """One-sided, with a correction for continuity: that its units fail sooner, or else that they last longer."""
        if not self.is_informative:
            return 1.0
        excess = self.observed - self.expected if worse else self.expected - self.observed
        return float(special.ndtr(-(excess - 0.5) / np.sqrt(self.variance)))


def contrast(data: LifeData, member: Rows, strata: Rows, serials: Rows) -> Contrast:
    """Compare the lives in a group with the others.

    The variance is the binomial one, Σ E(T − E)/T, or where it is greater the one that treats each serial's lives as
    a cluster (Lin and Wei, 1989). So one rogue unit that keeps going to the same shop does not condemn the shop.

    Args:
        data: Lives whose failures are at known ages.
        member: A mask of the group's rows.
        strata: A whole number for each row. Only rows with the same number are compared.
        serials: The name or number of each row's serial.

    Returns:
        The sums.
    """
    stratum = np.unique(strata, return_inverse=True)[1]
    failures = data.count * data.failed
    expected = expected_failures(data, stratum)
    total = np.bincount(stratum, failures)
    own = np.bincount(stratum, failures * member)
    share = np.bincount(stratum, expected * member) / np.maximum(total, 1e-12)
    is_mixed = (share > 1e-9) & (share < 1 - 1e-9)
    residuals = (member - share[stratum]) * (failures - expected) * is_mixed[stratum]
    clustered = np.sum(np.bincount(np.unique(serials, return_inverse=True)[1], residuals) ** 2)
    total, own, share = total[is_mixed], own[is_mixed], share[is_mixed]
    return Contrast(
        observed=float(own.sum()),
        expected=float(total @ share),
        variance=max(float(total @ (share * (1 - share))), float(clustered)),
        above=float(own @ (1 - share)),
        below=float((total - own) @ share),
    )
