"""Life distributions fitted to censored and truncated data."""

from analytics.methods.life.data import LifeData
from analytics.methods.life.fitting import LifeFit, NoEstimate, fit
from analytics.methods.life.weibull import Weibull

__all__ = ["LifeData", "LifeFit", "NoEstimate", "Weibull", "fit"]
