"""How far to trust each model: by its past errors on the part, and on the fleet.

With errors of unknown spread, a model's likelihood is its mean squared error to the power −n/2 (Bates and Granger,
1969, is the case n = 2). Errors are taken between square roots, where a Poisson count's variance is ¼ at any size.
The last model is the age model, and the others are rate models.
"""

from typing import NamedTuple

import numpy as np

from fleet.common.arrays import Floats

__all__ = ["Scores", "fleet_losses", "model_weights", "past_scores"]

# Added to each mean squared error, in Poisson variances, so that one lucky hit does not decide.
LUCK = 0.3
# The fleet's record counts for at most this many years of a part's own.
FLEET_YEARS = 8


class Scores(NamedTuple):
    """Each is parts by models."""

    # The logarithm of the mean squared error, less the mean of that over the part's models.
    losses: Floats
    # How many independent years that rests on.
    years: Floats


def past_scores(forecasts: Floats, outcomes: Floats, years: Floats) -> Scores:
    """Score earlier forecasts.

    Args:
        forecasts: Checks by parts by models. NaN where a model made none.
        outcomes: Checks by parts. NaN where it is unknown.
        years: What each check is worth, since they overlap.
    """
    errors = 4 * (np.sqrt(forecasts + 3 / 8) - np.sqrt(outcomes + 3 / 8)[..., None]) ** 2
    made = ~np.isnan(errors)
    errors = np.where(made, errors, 0)
    # A model that made no forecast neither gains nor loses by it.
    typical = errors.sum(2, keepdims=True) / np.maximum(made.sum(2, keepdims=True), 1)
    worth = years[:, None, None] * made.any(2, keepdims=True)
    squared_error = (worth * np.where(made, errors, typical)).sum(0) / np.maximum(worth.sum(0), 1e-12)
    losses = np.log(squared_error + LUCK)
    return Scores(losses - losses.mean(1, keepdims=True), (worth * made).sum(0))


def fleet_losses(scores: Scores, importance: Floats) -> Floats:
    """For each model, its mean loss over the parts, times the years that the fleet's record is worth."""
    weights = scores.years * importance[:, None]
    mean = (weights * scores.losses).sum(0) / np.maximum(weights.sum(0), 1e-12)
    # A part's own years count already, so a fleet of one part adds nothing.
    return mean * np.minimum(scores.years.sum(0) - scores.years.max(0), FLEET_YEARS)


def model_weights(scores: Scores, fleet: Floats, available: Floats, age_odds: Floats) -> Floats:
    """Parts by models, with rows that sum to 1.

    Args:
        scores: Of each part.
        fleet: From `fleet_losses`.
        available: Parts by models: which have a forecast.
        age_odds: On the age model against all the rate models, before any score. Infinite if it alone can know.
    """
    prior = available / np.maximum(available[:, :-1].sum(1, keepdims=True), 1)
    prior[:, -1] = available[:, -1] * np.minimum(age_odds, 1e100)
    years = scores.years.max(1, keepdims=True)
    weights = prior * np.exp(-(years * scores.losses + fleet) / 2)
    return weights / weights.sum(1, keepdims=True)
