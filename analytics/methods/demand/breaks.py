"""Finds the parts whose rate of removals has lately broken with its past.

Each of the last months is tried as the start of a new rate, by the likelihood ratio for a Poisson change point
(Worsley, 1986). The ratio is divided by the part's dispersion, so that one lump is no break.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from analytics.methods.demand.lumps import short_run_dispersion
from fleet.common.arrays import Floats, Integers

__all__ = ["RateBreaks", "find_breaks"]

# The months since a break, and the months before it that it is set against.
LENGTHS = np.arange(3, 13)
BASELINE_MONTHS = 24
FEWEST_BASELINE_MONTHS = 9
# A break is as likely as not at this deviance, which a steady part reaches on about one look in 500.
EVEN_DEVIANCE = 13
# Real rates wander. A change by less than this factor is left to the discounted rates, however sure it is.
LEAST_FACTOR = 1.5
# The likelihood ratio is not to be trusted on a difference of fewer independent events than this.
FEWEST_LUMPS = 8
# The months since a break are uneven if the part's usual scatter would give theirs this seldom.
UNEVEN_CHANCE = 0.02
# An uneven rise is taken for a campaign until it has lasted this many months.
LONGEST_CAMPAIGN = 6


class RateBreaks(NamedTuple):
    """Each is by parts, and is of the likeliest break."""

    # The chance that it is real.
    chance: Floats
    months: Integers
    # The removals since, and those that the same flying would have had at the rate before.
    removals: Floats
    usual: Floats
    # The flying since.
    exposure: Floats


def _log_likelihood(removals: Floats, exposure: Floats) -> Floats:
    return special.xlogy(removals, removals / np.maximum(exposure, 1e-12))


def find_breaks(counts: Floats, exposure: Floats) -> RateBreaks:
    """Find each part's likeliest break.

    Args:
        counts: Parts by months, the latest last. There are at least 36 months.
        exposure: To match, with the seasons in it.
    """

    def since_and_before(values: Floats) -> tuple[Floats, Floats]:
        sums = values[:, ::-1].cumsum(1)
        return sums[:, LENGTHS - 1], sums[:, LENGTHS + BASELINE_MONTHS - 1] - sums[:, LENGTHS - 1]

    removals, earlier_removals = since_and_before(counts * (exposure > 0))
    flown, earlier_flown = since_and_before(exposure)
    months, earlier_months = since_and_before((exposure > 0).astype(float))
    deviance = 2 * (
        _log_likelihood(removals, flown)
        + _log_likelihood(earlier_removals, earlier_flown)
        - _log_likelihood(removals + earlier_removals, flown + earlier_flown)
    )
    deviance *= (months >= LENGTHS[0]) & (earlier_months >= FEWEST_BASELINE_MONTHS)
    best = np.arange(len(counts)), deviance.argmax(1)
    lengths = LENGTHS[best[1]]
    usual = (earlier_removals * flown / np.maximum(earlier_flown, 1e-12))[best]

    since = np.arange(counts.shape[1])[::-1] < lengths[:, None]
    # A campaign is uneven, so the months since the break are also judged by their own scatter (Pearson's χ²).
    fitted = since * exposure * (removals / np.maximum(flown, 1e-12))[best][:, None]
    scatter = ((fitted > 0) * (counts - fitted) ** 2 / np.maximum(fitted, 1e-12)).sum(1) / (lengths - 1)
    usual_scatter = short_run_dispersion(counts, exposure, ~since[:, 1:])
    is_uneven = special.chdtrc(lengths - 1, (lengths - 1) * scatter / usual_scatter) < UNEVEN_CHANCE
    # The step itself is no evidence of lumps.
    elsewhere = since[:, 1:] == since[:, :-1]
    dispersion = np.maximum(short_run_dispersion(counts, exposure, elsewhere), is_uneven * scatter)
    chance = special.expit((deviance[best] / dispersion - EVEN_DEVIANCE) / 2)
    is_large = (removals[best] > LEAST_FACTOR * usual) | (usual > LEAST_FACTOR * removals[best])
    is_large &= np.abs(removals[best] - usual) >= FEWEST_LUMPS * dispersion
    is_campaign = is_uneven & (removals[best] > usual) & (lengths < LONGEST_CAMPAIGN)
    return RateBreaks(chance * (is_large & ~is_campaign) * (chance > 0.1), lengths, removals[best], usual, flown[best])
