"""Fits the generalised renewal process (Kijima, 1989), for this analysis and for the repair schedule."""

from typing import NamedTuple

import numpy as np

from analytics.common.parameters import Parameters
from analytics.methods import repairable
from analytics.methods.life import NoEstimate
from analytics.methods.repairable import Renewal, Spells
from analytics.methods.repairable.frailty import fit_with_frailty, frailty_p_value
from analytics.repairable.inputs import RepairInputs
from analytics.repairable.results import RenewalSummary, frailty_summary, headline, history_warnings
from fleet.common.wording import number

# Bounds on q that cover more of the range from 0 to 1 than this leave the question open.
WIDEST_USEFUL_BOUNDS = 0.6
# The p-value below which units are taken to differ.
UNITS_DIFFER = 0.025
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

    frailty = None
    if (frail := fit_with_frailty(renewal)) and (p_value := frailty_p_value(renewal, frail)) < UNITS_DIFFER:
        frailty = frailty_summary(renewal, frail, p_value)
        warnings.insert(0, frailty["sentence"])
        renewal = frail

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
        "frailty": frailty,
        "improvement": 1 / renewal.q if renewal.q else None,
    }
    return RepairFit(renewal, summary, warnings)
