"""A signal that wears toward a failure level: a drift that differs by unit, Brownian noise and reading error."""

from analytics.methods.degradation.fitting import NoWear, WearFit, fit_wear
from analytics.methods.degradation.model import WearModel, WearState

__all__ = ["NoWear", "WearFit", "WearModel", "WearState", "fit_wear"]
