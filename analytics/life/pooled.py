"""The life of a part with few failures, estimated with the help of similar parts."""

from typing import TypedDict

import numpy as np

from analytics.life.fitting import data_of
from analytics.life.inputs import LifeInputs
from analytics.methods.life.pooling import fit_pooled
from analytics.methods.life.selection import MANY_FAILURES
from fleet.common.wording import counted, quantity


class PooledLife(TypedDict):
    """Each figure is a posterior median, with its bounds."""

    sentence: str
    # The number of similar parts.
    parts: int
    shape: float
    shape_bounds: list[float]
    median: float
    median_bounds: list[float]


def pooled_life(lives: LifeInputs, confidence: float) -> PooledLife | None:
    """None if the part has no similar parts, no life of its own, or failures enough."""
    similar = lives.get("similar")
    data = data_of(lives)
    if not (similar and data.units and data.failures < MANY_FAILURES):
        return None
    posterior = fit_pooled(data, similar)
    shares = (0.5, 0.5 - confidence / 2, 0.5 + confidence / 2)
    shape, *shape_bounds = posterior.quantiles(posterior.points.shape, shares)
    median, *median_bounds = posterior.quantiles(np.asarray(posterior.points.quantile(0.5)), shares)
    estimate, low, high = (quantity(age, lives["unit"], 2) for age in (median, *median_bounds))
    return {
        "sentence": (
            f"Judged by its {counted(data.failures, 'failure')} and by {similar['parts']:,} {similar['described']},"
            f" half fail by about {estimate} ({100 * confidence:g}% bounds {low} to {high})."
        ),
        "parts": similar["parts"],
        "shape": shape,
        "shape_bounds": shape_bounds,
        "median": median,
        "median_bounds": median_bounds,
    }
