import numpy as np

from analytics.methods.life.data import Floats, LifeData


def kaplan_meier(data: LifeData) -> tuple[Floats, np.ndarray]:
    """The failure ages, and reliability just after each. A failure within an interval is put at its middle."""
    time = np.where(np.isnan(data.lower), data.time, (data.lower + data.time) / 2)
    ages, which = np.unique(time[data.failed], return_inverse=True)

    def below(values: Floats) -> Floats:
        order = np.argsort(values)
        return np.r_[0, np.cumsum(data.count[order])][np.searchsorted(values[order], ages)]

    return ages, np.cumprod(
        1 - np.bincount(which, data.count[data.failed], len(ages)) / (below(data.entry) - below(time))
    )
