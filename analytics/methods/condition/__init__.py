"""Prognostics from sensor readings. Whatever is said of a reading uses only that reading and earlier ones.

Describe each life as a `MonitoredUnit`, or as anything that is a `MonitoredLife`. Then use one of these modules, which
raise `NotEnoughData` where the lives cannot teach a model:

    remaining  `train` a model of remaining life, with bounds and the chance of being in the critical zone
    survival   `train` survival curves from patterns and proportional hazards
    backtest   compare those survival models on units that they never saw
    zone       compare regression with classification, for recognising the critical zone
    hazards    fit Weibull proportional hazards to covariates of your own
    curves     smooth one channel by a monotone curve
"""

from analytics.methods.condition.lives import MonitoredLife, MonitoredUnit, NotEnoughData

__all__ = ["MonitoredLife", "MonitoredUnit", "NotEnoughData"]
