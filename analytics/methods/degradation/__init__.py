"""A signal that wears toward a failure level: a drift that differs by unit, Brownian noise and reading error.

`fit_wear` takes a fleet's histories, and gives a `WearFit` or raises `NoWear`. Its `WearModel` turns one unit's
readings into a `WearState`, and forecasts from there. `planning.solvers.threshold` finds the reading to replace at.
"""

from analytics.methods.degradation.fitting import NoWear, WearFit, fit_wear
from analytics.methods.degradation.model import WearModel, WearState

__all__ = ["NoWear", "WearFit", "WearModel", "WearState", "fit_wear"]
