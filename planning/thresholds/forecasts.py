"""One unit's forecast, for a run's result and for the unit's own page."""

import numpy as np

from analytics.common.charts import thinned
from analytics.common.description import Result
from analytics.methods.degradation import WearModel
from analytics.methods.degradation.signal import Readings


def forecast(model: WearModel, readings: Readings, threshold: float | None, seed: int = 0) -> Result:
    """Usage is counted from the last reading, and is infinite where the level is probably never reached."""
    ages, values = readings
    state = model.posterior(ages, values)
    found: Result = {"age": ages[-1], "reading": values[-1], "wearing": not state.healthy}
    found |= {"drift": model.turn * state.drift, "drift_variance": state.drift_variance}
    for name, level in (("threshold", threshold), ("failure", model.failure_level)):
        reached = level is not None and bool((model.sign * values >= model.sign * level).any())
        band = [np.nan] * 3 if level is None else np.zeros(3) if reached else model.usage_band(state, level, seed)
        found |= dict(zip((f"to_{name}_lower", f"to_{name}", f"to_{name}_upper"), band, strict=True))
        found[f"reached_{name}"] = reached
    return found


def fan(model: WearModel, readings: Readings, seed: int = 0) -> Result:
    ages, values = readings
    state = model.posterior(ages, values)
    _, median, latest = model.usage_band(state, model.failure_level, seed)
    reach = max(min(latest, 2 * median), 0.1 * ages[-1]) if median < np.inf else ages[-1]
    ahead, kept = np.linspace(0, reach or 1, 25), thinned(len(ages), 200)
    band = dict(zip(("lower", "median", "upper"), model.fan(state, ahead, seed), strict=True))
    return {"ages": ages[kept], "values": values[kept], "ahead": state.age + ahead, **band}
