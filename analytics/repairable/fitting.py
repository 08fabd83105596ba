"""Fits the generalised renewal process (Kijima, 1989), for this analysis and for the repair schedule."""

from typing import NamedTuple

import numpy as np

from analytics.common.parameters import Parameters
from analytics.methods import repairable
from analytics.methods.life import NoEstimate
from analytics.methods.repairable import Renewal, Spells
from analytics.repairable.inputs import RepairInputs
from analytics.repairable.results import RenewalSummary, headline, history_warnings
from fleet.common.wording import number

# Bounds on q that cover more of the range from 0 to 1 than this leave the question open.
WIDEST_USEFUL_BOUNDS = 0.6
NOT_ENOUGH_DATA = "Not enough data to tell what a repair does. More repairs, on units that fly on, would change that."


class RepairFit(NamedTuple):
    # None if there is no estimate.
    renewal: Renewal | None
    summary: RenewalSummary
    warnings: list[str]


def fit_repairs(inputs: RepairInputs, spells: Spells, parameters: Parameters, q: float | None) -> RepairFit:
    """q is estimated unless it is given."""
    warnings = [*history_warnings(spells), *inputs["warnings"]]
    no_estimate: RenewalSummary = {
        "parameters": None,
        "bounds": None,
        "log_likelihood": None,
        "kijima": parameters["kijima"],
        "confidence": parameters["confidence"],
        "unit": inputs["unit"],
        "units": len(np.unique(spells.unit)),
        "events": int(spells.events[spells.observed].sum()),
        "headline": NOT_ENOUGH_DATA,
    }
    try:
        renewal = repairable.fit(spells, parameters["kijima"], q)
    except NoEstimate as reason:
        return RepairFit(None, no_estimate, [str(reason), *warnings])

    bounds = renewal.bounds(parameters["confidence"])
    low, high = bounds["q"]
    q_known = renewal.q_is_given or min(high, 1) - low <= WIDEST_USEFUL_BOUNDS
    if not q_known:
        span = f"above {number(low, 2)}" if high == np.inf else f"from {number(low, 2)} to {number(high, 2)}"
        warnings.insert(0, f"The data cannot tell what q is: it could be anything {span}.")
    summary: RenewalSummary = {
        **no_estimate,
        "parameters": renewal.parameters,
        "bounds": bounds,
        "log_likelihood": renewal.log_likelihood,
        "headline": headline(renewal, bounds, q_known),
        "q_known": q_known,
        "improvement": 1 / renewal.q if renewal.q else None,
    }
    return RepairFit(renewal, summary, warnings)
