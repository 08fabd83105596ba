"""The next time between removals, from those before it (Baptista et al., 2016, and a pooled model).

`predict` runs every model over a fleet's `Intervals` by rolling origin, and `metrics` scores the predictions.
`fit_pooled` and `remaining` give the usage left to the units now installed. `series` holds the ARMA and the SVR.
"""

from analytics.methods.next_removal.pooled import Pooled, fit_pooled
from analytics.methods.next_removal.rolling import Intervals, RollingPredictions, metrics, predict, remaining

__all__ = ["Intervals", "Pooled", "RollingPredictions", "fit_pooled", "metrics", "predict", "remaining"]
