"""How lumpy a part's removals are from one month to the next, whatever their level is doing."""

import numpy as np

from fleet.common.arrays import Floats

__all__ = ["short_run_dispersion"]

# In months. Lumps are rare, so they are forgotten slowly.
HALF_LIFE = 48


def short_run_dispersion(counts: Floats, exposure: Floats, included: Floats | float = 1.0) -> Floats:
    """Each part's variance over its mean, from successive differences (von Neumann, 1941). It is at least 1.

    If two months share a rate, the first's count is binomial given their sum. A trend or a step therefore hardly
    enters. For removals that come in lumps of size Y, this estimates E[Y²] ÷ E[Y].

    Args:
        counts: Parts by months, the latest last.
        exposure: To match, with the seasons in it.
        included: Parts by pairs of successive months: zero for a pair to leave out.
    """
    both = counts[:, :-1] + counts[:, 1:]
    share = exposure[:, :-1] / np.maximum(exposure[:, :-1] + exposure[:, 1:], 1e-12)
    weights = included * (share > 0) * (share < 1) * 0.5 ** (np.arange(both.shape[1])[::-1] / HALF_LIFE)
    poisson = weights * both * share * (1 - share)
    total = np.maximum(poisson.sum(1), 1e-12)
    excess = np.maximum((weights * (counts[:, :-1] - share * both) ** 2).sum(1) / total - 1, 0)
    # For Poisson counts the estimate has a variance of 3 over the months. The non-negative garrote (Breiman, 1995)
    # puts that much down to chance, and leaves a large excess whole.
    months = np.maximum((poisson > 0).sum(1), 1)
    return 1 + np.maximum(excess - 3 / months / np.maximum(excess, 1e-12), 0)
