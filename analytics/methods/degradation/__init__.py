"""A signal that wears toward a failure level: a drift that differs by unit, Brownian noise and reading error."""

from analytics.methods.degradation.fitting import NoWear, WearFit, fit_wear
from analytics.methods.degradation.model import State, WearModel

__all__ = ["NoWear", "State", "WearFit", "WearModel", "fit_wear"]
