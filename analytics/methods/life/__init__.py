"""Life distributions fitted to censored and truncated data."""

from analytics.methods.life.data import LifeData, NoEstimate
from analytics.methods.life.distributions import LifeDistribution, Weibull
from analytics.methods.life.estimate import LifeFit
from analytics.methods.life.fitting import fit, fit_data

__all__ = ["LifeData", "LifeDistribution", "LifeFit", "NoEstimate", "Weibull", "fit", "fit_data"]
