"""What every search for a cause shares: how strong a difference must be, and what follows from one."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from analytics.life.findings import LifeFinding
from analytics.life.inputs import LifeInputs, groupings_of
from fleet.common.arrays import Rows

# Of each test. Up to nine are made, so that at most about one part in thirty is given a false cause (Bonferroni).
LOG_SIGNIFICANCE = np.log(0.004)
# A trait is tested only if this share of the lives have it.
KNOWN_SHARE = 0.8


class Lead(NamedTuple):
    """A difference that has passed its test. Masks are of the rows that were tested."""

    found: LifeFinding
    log_p: float
    # The rows that speak for today's unit, and what to call them.
    kept: Rows | None = None
    described: str = ""
    # Groups that stay in the population, and that later tests must compare separately.
    groups: Rows | None = None
    # Failures that say nothing of wear, and so count as suspensions.
    suspended: Rows | None = None


def crossed(groups: Rows, names: Rows) -> Rows:
    """A number for each combination of a numbered group and a name."""
    named = np.unique(names, return_inverse=True)[1]
    return np.unique(groups * len(names) + named, return_inverse=True)[1]


def finest_groups(lives: LifeInputs) -> Rows:
    """A number for each combination of operator, aircraft type and P/N."""
    return reduce(crossed, groupings_of(lives).values(), np.zeros(len(lives["time"]), dtype=int))
