"""The lives that advice by age is about, once the causes that were found are allowed for."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from analytics.common.parameters import Parameters
from analytics.history.summary import FlownLife
from analytics.life.fitting import data_of
from analytics.life.inputs import take_lives
from analytics.life.life_units import DAYS, in_other_unit
from analytics.life.population import Population
from analytics.methods.life import LifeDistribution, NoEstimate, fit_data
from fleet.common.arrays import Floats, Rows
from planning.intervals.choice import Practice
from planning.intervals.inputs import IntervalInputs
from planning.intervals.single import Advised, Recounted

# Today's interval, once it is recounted, is taken at this many quantiles of the fleet's lengths of flight.
FLIGHT_LENGTHS = 10


@dataclass(frozen=True)
class _LifeOfEach:
    """Of last year's units, some have today's life and the others an earlier one."""

    is_current: Rows
    current: LifeDistribution
    earlier: LifeDistribution
    # Turns each unit's age into the unit of the two lives.
    factor: Floats

    def cumulative_hazard(self, age: Any) -> Any:
        age = age * self.factor
        return np.where(self.is_current, self.current.cumulative_hazard(age), self.earlier.cumulative_hazard(age))


def may_recount(inputs: IntervalInputs, parameters: Parameters) -> bool:
    """Not if the unit was asked for, or if figures that must stay in it bear on the answer."""
    limited = parameters["mandatory_limit"] or inputs.get("mandatory_limit") or inputs.get("group_intervals")
    limited = limited or (inputs.get("safety_critical") and inputs.get("current_interval"))
    return not (limited or parameters["unit"] or parameters["shape"]) and parameters["objective"] == "cost"


def in_the_unit_of_wear(inputs: IntervalInputs, population: Population) -> tuple[IntervalInputs, Recounted]:
    """The inputs in the life unit that wear follows, in which today's interval is another age on each aircraft."""
    traits = inputs["traits"]
    factor = _to_unit_of_wear(inputs, population)
    usage = traits.get("flying_usage", np.zeros(1))
    is_flying = usage.any()
    if not is_flying:
        usage = inputs.get("count", 1) * (inputs["time"] - inputs.get("entry", 0))
    # A unit on a stored aircraft flies nothing, but ages by a day each day like the rest.
    wear = traits["on_wing"] if is_flying and population.unit_of_wear == DAYS else usage * factor
    recounted = cast(IntervalInputs, in_other_unit(inputs, population.unit_of_wear))
    recounted["current_interval"] = None
    # Similar parts' lives are in the part's own unit.
    recounted.pop("similar", None)
    if yearly_usage := inputs.get("yearly_usage"):
        recounted["yearly_usage"] = yearly_usage * wear.sum() / usage.sum()

    interval = inputs.get("current_interval")
    today = Practice((np.inf,))
    if interval:
        order = np.argsort(factor)
        flown = np.cumsum(wear[order])
        middles = flown[-1] * (np.arange(FLIGHT_LENGTHS) + 0.5) / FLIGHT_LENGTHS
        ages = interval * factor[order[np.searchsorted(flown, middles)]]
        today = Practice(tuple(ages.tolist()), (1 / FLIGHT_LENGTHS,) * FLIGHT_LENGTHS)
    return recounted, ({"unit": inputs["unit"] or "hours", "current_interval": interval}, today)


def _to_unit_of_wear(inputs: IntervalInputs, population: Population) -> Floats:
    traits = inputs["traits"]
    return traits["age_days"] / inputs["time"] if population.unit_of_wear == DAYS else traits["to_other_unit"]


def lives_of(population: Population, inputs: IntervalInputs) -> IntervalInputs:
    """In time every position holds a unit like today's.

    So the usage is the whole fleet's, less any by rogues, or in a place that eats units.
    """
    lives = take_lives(population.with_suspensions(inputs), population.rows)
    if population.has("shock"):
        # It may have struck similar parts too, whose lives have not been cleared of it.
        lives.pop("similar", None)
    apart = population.set_apart(inputs)
    usage = inputs.get("traits", {}).get("flying_usage", np.zeros(1))
    if apart.any() and usage.any() and (yearly_usage := inputs.get("yearly_usage")):
        lives["yearly_usage"] = yearly_usage * np.average(~apart, weights=usage)
    return lives


def flown_life(inputs: IntervalInputs, population: Population | None, advised: Advised) -> FlownLife | None:
    if not advised.policy:
        return None
    life = advised.policy.life
    rows = inputs["last_year"].get("row") if "last_year" in inputs else None
    if not (population and population.findings) or rows is None:
        return life
    earlier = life
    with suppress(NoEstimate):
        earlier = fit_data(data_of(inputs, ~population.rows)).distribution
    factor = _to_unit_of_wear(inputs, population)[rows] if advised.result["recounted_from"] else np.ones(len(rows))
    return _LifeOfEach(population.rows[rows], life, earlier, factor)
