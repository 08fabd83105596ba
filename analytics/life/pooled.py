"""The life of a part with few failures, estimated with the help of similar parts."""

from typing import TypedDict

import numpy as np

from analytics.common.wording import between
from analytics.life.fitting import data_of
from analytics.life.inputs import LifeInputs
from analytics.methods.life.pooling import fit_pooled
from analytics.methods.life.selection import MANY_FAILURES
from fleet.common.wording import counted, quantity


class PooledLife(TypedDict):
    """The Weibull is at the posterior means of its log parameters. The median life is its posterior median."""

    sentence: str
    # The number of similar parts.
    parts: int
    shape: float
    shape_bounds: list[float]
    scale: float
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
    shape_bounds = posterior.quantiles(posterior.points.shape, shares[1:])
    median, *median_bounds = posterior.quantiles(np.asarray(posterior.points.quantile(0.5)), shares)
    estimate = quantity(median, lives["unit"], 2)
    own = f"its {counted(data.failures, 'failure')}" if data.failures else "its running with no failure"
    return {
        "sentence": (
            f"Judged by {own} and by {similar['parts']:,} {similar['described']},"
            f" half fail by about {estimate} ({100 * confidence:g}% bounds {between([*median_bounds], 2)})."
        ),
        "parts": similar["parts"],
        "shape": posterior.distribution.shape,
        "shape_bounds": shape_bounds,
        "scale": posterior.distribution.scale,
        "median": median,
        "median_bounds": median_bounds,
    }
