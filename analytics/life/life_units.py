"""Whether wear follows hours, cycles or the calendar."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from analytics.life.findings import LifeFinding, finding
from analytics.life.fitting import data_of
from analytics.life.inputs import LifeInputs
from analytics.life.leads import LOG_SIGNIFICANCE, finest_groups
from analytics.life.traits import OTHER_UNIT
from analytics.methods.life import LifeData, NoEstimate, differences, fit_data
from fleet.common.arrays import Rows

DAYS = "days"
# The lead in log-likelihood by which the other life unit must fit better.
OTHER_UNIT_LEAD = 3.0
# Unless some aircraft fly this many times as much as others, what parts their lives is not the calendar.
LEAST_SPREAD_OF_PACE = 1.2


class UnitOfWear(NamedTuple):
    unit: str
    found: LifeFinding
    # In log-likelihood, over the unit that the lives are in.
    lead: float


def in_other_unit(inputs: LifeInputs, unit: str = "") -> LifeInputs:
    """The same lives in days if that `unit` is asked for, or else in cycles if they were in hours, and the reverse."""
    traits = inputs["traits"]
    if unit == DAYS:
        entry, time = traits["entry_days"], traits["age_days"]
        share = (inputs["lower"] - inputs["entry"]) / (inputs["time"] - inputs["entry"])
        return {**inputs, "unit": DAYS, "entry": entry, "time": time, "lower": entry + share * (time - entry)}
    factor = traits["to_other_unit"]
    recounted: LifeInputs = {**inputs, "time": inputs["time"] * factor, "unit": _other_unit(inputs)}
    if "entry" in inputs:
        recounted["entry"] = inputs["entry"] * factor
    if "lower" in inputs:
        recounted["lower"] = inputs["lower"] * factor
    return recounted


def _other_unit(inputs: LifeInputs) -> str:
    """A file that states no unit is taken to be in hours."""
    return OTHER_UNIT.get(inputs["unit"], "cycles")


def _other_units(lives: LifeInputs) -> list[str]:
    """Those in which every life is known."""
    traits = lives.get("traits", {})
    ages = {_other_unit(lives): traits.get("to_other_unit"), DAYS: traits.get("age_days")}
    return [unit for unit, known in ages.items() if known is not None and not np.isnan(known).any()]


def in_every_unit(lives: LifeInputs) -> list[LifeData]:
    """Their own comes first. What stands out in only some may be no more than wear in another."""
    recounted = (in_other_unit(lives, unit) for unit in _other_units(lives))
    return [data_of(one).at_midpoints() for one in (lives, *recounted)]


def unit_of_wear(lives: LifeInputs) -> UnitOfWear | None:
    """None if it is their own. Where aircraft fly as many cycles a day, days must fit better than cycles too."""
    best = None
    for unit in _other_units(lives):
        other = _as_unit_of_wear(lives, unit)
        if other and other.lead >= OTHER_UNIT_LEAD + (best.lead if best else 0):
            best = other
    return best


def _as_unit_of_wear(lives: LifeInputs, unit: str) -> UnitOfWear | None:
    """Life in their own unit must depend on how fast the other runs beside it."""
    data = data_of(lives).at_midpoints()
    other = data_of(in_other_unit(lives, unit)).at_midpoints()
    if unit == DAYS:
        # A long life is the likelier to include storage, so each goes by its aircraft's pace and not by its own.
        aircraft = pd.factorize(lives["traits"]["registration"])[0]
        factor = (np.bincount(aircraft, other.time) / np.bincount(aircraft, data.time))[aircraft]
        if factor.max() < LEAST_SPREAD_OF_PACE * factor.min():
            return None
    else:
        factor = lives["traits"]["to_other_unit"]
    above = np.log(factor) > np.log(factor).mean()
    test = differences.between_groups(data, above)
    if test.log_p > LOG_SIGNIFICANCE:
        return None
    # An operator with short flights may also be hard on its units. Where groups differ in the other unit too, that unit
    # has not explained them, and must fit better within them.
    groups = finest_groups(lives)
    if differences.between_groups(other, groups).log_p > LOG_SIGNIFICANCE:
        groups = np.zeros_like(groups)
    lead = sum(_lead_of_other_unit(data, other, groups == group) for group in np.unique(groups))

    own = lives["unit"]
    if unit == DAYS:
        samples = {"units on aircraft that fly little": data.rows(above), "those on the others": data.rows(~above)}
        claim = f"Wear follows the calendar rather than {own}, so count this part's life in days"
        return UnitOfWear(unit, finding("calendar", claim, test.log_p, samples, own), lead)
    short = above if unit == "cycles" else ~above
    samples = {"units on short flights": data.rows(short), "those on long flights": data.rows(~short)}
    claim = f"Wear follows {unit} rather than {OTHER_UNIT[unit]}, so count this part's life in {unit}"
    return UnitOfWear(unit, finding("unit", claim, test.log_p, samples, own), lead)


def _lead_of_other_unit(own: LifeData, other: LifeData, rows: Rows) -> float:
    """In log-likelihood. A density in the other unit is turned into one in this unit by the ratio of the two ages."""
    own, other = own.rows(rows), other.rows(rows)
    try:
        lead = fit_data(other).log_likelihood - fit_data(own).log_likelihood
    except NoEstimate:
        return 0.0
    return lead + float(np.log(other.time / own.time) @ (own.count * own.failed))
