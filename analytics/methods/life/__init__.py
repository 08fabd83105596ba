"""Life distributions fitted to censored and truncated data.

`fit` takes arrays, and `fit_data` takes checked `LifeData`. Both give a `LifeFit`, which holds a `LifeDistribution`
such as `Weibull` and gives its confidence bounds, or raise `NoEstimate`. There is more in these modules:

    distributions  the lognormal, the gamma, the three-parameter Weibull, mixtures and competing modes
    fitting        the bias correction, and the Weibayes bound where nothing has failed
    comparison     the choice of distribution, lack of fit, failure modes and groups
    empirical      Kaplan–Meier, Turnbull and plotting positions
    model_free     the Kaplan–Meier curve as a life distribution
    check          whether a distribution agrees with that curve
    two_causes     two failure modes or two populations, where the records name neither
    selection      the model of life that the data support
    soft_time      the age at which units come off on schedule though no rule says so
    differences    tests for units that differ, by group, by date or by serial
    contrast       whether one group, such as a shop's units, fails sooner than the rest
    pooling        what similar parts say of a part with few failures
"""

from analytics.methods.life.data import LifeData, NoEstimate
from analytics.methods.life.distributions import LifeDistribution, Weibull
from analytics.methods.life.estimate import LifeFit
from analytics.methods.life.fitting import fit, fit_data

__all__ = ["LifeData", "LifeDistribution", "LifeFit", "NoEstimate", "Weibull", "fit", "fit_data"]
