"""Advice by age: finds the units that it is about, advises on them, and weighs the evidence."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from analytics.common.parameters import Parameters
from analytics.common.warnings import coded, without
from analytics.history.summary import FlownLife
from analytics.life.fitting import data_of
from analytics.life.inputs import groupings_of, take_lives
from analytics.life.population import Population, find_population, in_other_unit, whole_population
from analytics.methods.life import LifeDistribution, NoEstimate, fit_data
from fleet.common.arrays import Floats, Rows
from fleet.common.progress import Progress
from planning.intervals.choice import Practice
from planning.intervals.evidence import reasons_for
from planning.intervals.figures import check_yearly_figures, refuse, withhold_yearly_figures
from planning.intervals.groups import advise_by_group, group_headline
from planning.intervals.hindsight import check_in_time
from planning.intervals.inputs import BY_GROUP, IntervalInputs, soft_removals
from planning.intervals.parameters import ADVISED_BY
from planning.intervals.proposal import INTERVAL, proposal_of
from planning.intervals.results import ON_ONE_INTERVAL, AdviceByGroup, CheckInTime, IntervalResult
from planning.intervals.single import Advised, Recounted, advise, is_typed
from planning.review.evidence import graded

# Today's interval, once it is recounted, is taken at this many quantiles of the fleet's lengths of flight.
FLIGHT_LENGTHS = 10


@dataclass(frozen=True)
class AgeStudy:
    advised: Advised
    # None for a typed life.
    population: Population | None
    # The life of each unit that flew last year, for the check of yearly figures.
    flown: FlownLife | None

    @property
    def result(self) -> IntervalResult:
        return self.advised.result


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


def study(inputs: IntervalInputs, parameters: Parameters, progress: Progress) -> AgeStudy:
    progress(0.2, "Fitting")
    checks_last_year = "service" in inputs and not parameters["yearly_usage"]
    inputs = _with_typed_figures(inputs, parameters)
    parameters = parameters | {"current_interval": None, "yearly_usage": None}
    population = None
    recounted = None
    lives = inputs
    if not is_typed(inputs, parameters):
        population = find_population(inputs) if parameters["find_causes"] else whole_population(inputs)
        if population.follows_other_unit and _may_recount(inputs, parameters):
            inputs, recounted = _recounted(inputs)
        lives = _lives_of(population, inputs)

    progress(0.5, "Optimising")
    advised = advise(lives, parameters, recounted)
    result = advised.result
    _add_findings(result, population)
    flown = _flown_life(inputs, population, advised)
    if advised.policy and advised.today and flown and checks_last_year:
        result["warnings"] += check_yearly_figures(advised.policy, result, inputs, advised.today, flown)
    if population and advised.policy and not recounted:
        _add_groups(lives, parameters, population, advised, progress)

    result["headline"] += population.caveat if population else ""
    # One interval is never set against intervals by group that it was not weighed against.
    result["proposal"] = None if lives.get("group_intervals") and not result["by_group"] else proposal_of(result)
    if result["proposal"]:
        if result["proposal"]["kind"] == BY_GROUP and result["by_group"]:
            result["check_in_time"] = _check_of_main_group(lives, parameters, result["by_group"])
        elif advised.model and not result["trial"]:
            result["check_in_time"] = check_in_time(lives, parameters, advised)
        result["evidence"] = graded(reasons_for(advised, population))
    return AgeStudy(advised, population, flown)


def _check_of_main_group(lives: IntervalInputs, parameters: Parameters, by_group: AdviceByGroup) -> CheckInTime | None:
    """The check in time, for the group that brings most of the saving."""
    pairs = zip(by_group["rows"], by_group["policy"]["intervals"], strict=True)
    row, (name, _) = max(pairs, key=lambda pair: pair[0]["usage_share"] * (pair[0]["saving_share"] or 0))
    own = take_lives(lives, groupings_of(lives)[by_group["by"]] == name)
    own["current_interval"] = row["current_interval"]
    check = check_in_time(own, parameters, advise(own, parameters))
    return check and {**check, "sentence": f"{check['sentence']} That is for {row['name']}."}


def _with_typed_figures(inputs: IntervalInputs, parameters: Parameters) -> IntervalInputs:
    """They take the place of the part's own, and are then recounted or shared among groups as those would be."""
    inputs = inputs.copy()
    if "former_intervals" in inputs:
        inputs["soft"] = soft_removals(inputs)
    elif (today := cast(Any, inputs).get("today")) and today["kind"] == INTERVAL:
        # That is where comparisons of earlier releases kept it.
        inputs["current_interval"] = today["value"]
    if parameters["current_interval"]:
        inputs["current_interval"] = parameters["current_interval"]
        inputs["group_intervals"] = None
    if parameters["yearly_usage"]:
        inputs["yearly_usage"] = parameters["yearly_usage"]
    return inputs


def _may_recount(inputs: IntervalInputs, parameters: Parameters) -> bool:
    """Not if the unit was asked for, or if figures that must stay in it bear on the answer."""
    limited = parameters["mandatory_limit"] or inputs.get("mandatory_limit") or inputs.get("group_intervals")
    limited = limited or (inputs.get("safety_critical") and inputs.get("current_interval"))
    return not (limited or parameters["unit"] or parameters["shape"]) and parameters["objective"] == "cost"


def _recounted(inputs: IntervalInputs) -> tuple[IntervalInputs, Recounted]:
    """The inputs in the other life unit, in which today's interval is another age on each aircraft."""
    factor = inputs["traits"]["to_other_unit"]
    usage = inputs["traits"].get("flying_usage", np.zeros(1))
    if not usage.any():
        usage = inputs.get("count", 1) * (inputs["time"] - inputs.get("entry", 0))
    recounted = cast(IntervalInputs, in_other_unit(inputs))
    recounted["current_interval"] = None
    # Similar parts' lives are in the part's own unit.
    recounted.pop("similar", None)
    if yearly_usage := inputs.get("yearly_usage"):
        recounted["yearly_usage"] = yearly_usage * np.average(factor, weights=usage)

    interval = inputs.get("current_interval")
    today = Practice((np.inf,))
    if interval:
        order = np.argsort(factor)
        flown = np.cumsum((usage * factor)[order])
        middles = flown[-1] * (np.arange(FLIGHT_LENGTHS) + 0.5) / FLIGHT_LENGTHS
        ages = interval * factor[order[np.searchsorted(flown, middles)]]
        today = Practice(tuple(ages.tolist()), (1 / FLIGHT_LENGTHS,) * FLIGHT_LENGTHS)
    return recounted, ({"unit": inputs["unit"] or "hours", "current_interval": interval}, today)


def _lives_of(population: Population, inputs: IntervalInputs) -> IntervalInputs:
    """In time every position holds a unit like today's, so the usage is the whole fleet's, less any by rogues."""
    lives = take_lives(inputs, population.rows)
    traits = inputs.get("traits", {})
    rogues = [serial for found in population.findings for serial in found.get("serials", ())]
    if rogues and (yearly_usage := inputs.get("yearly_usage")) and np.any(traits.get("flying_usage", 0)):
        is_sound = ~np.isin(traits["serial"], rogues)
        lives["yearly_usage"] = yearly_usage * np.average(is_sound, weights=traits["flying_usage"])
    return lives


def _add_findings(result: IntervalResult, population: Population | None) -> None:
    result["findings"] = list(population.findings) if population else []
    result["population"] = population.described if population else ""
    result["by_group"] = result["check_in_time"] = result["evidence"] = None
    result["warnings"][:0] = [coded(found["cause"], found["sentence"]) for found in result["findings"]]
    if recount := result["recounted_from"]:
        result["headline"] = f"Count its life in {result['unit']}, not {recount['unit']}. {result['headline']}"


def _flown_life(inputs: IntervalInputs, population: Population | None, advised: Advised) -> FlownLife | None:
    if not advised.policy:
        return None
    life = advised.policy.life
    rows = inputs["last_year"].get("row") if "last_year" in inputs else None
    if not (population and population.findings) or rows is None:
        return life
    earlier = life
    with suppress(NoEstimate):
        earlier = fit_data(data_of(inputs, ~population.rows)).distribution
    factor = inputs["traits"]["to_other_unit"][rows] if advised.result["recounted_from"] else np.ones(len(rows))
    return _LifeOfEach(population.rows[rows], life, earlier, factor)


def _add_groups(
    lives: IntervalInputs, parameters: Parameters, population: Population, whole: Advised, progress: Progress
) -> None:
    """Advice by group takes the place of the one interval if it is worth having, or is in force already."""
    result = whole.result
    change = result["change"]
    in_force = lives.get("group_intervals")
    by = in_force["by"] if in_force else parameters["group_by"] or population.differs_by
    if not (by in ADVISED_BY and change) or change["doubt"] == "survivors" or parameters["objective"] != "cost":
        return
    by_group = result["by_group"] = advise_by_group(lives, parameters, by, whole, progress)
    checked = result.get("reconciliation")
    if checked and not checked["agrees"] and not in_force:
        withhold_yearly_figures(by_group["change"])
    if by_group["change"]["recommended"] or in_force:
        refuse(change, "groups")
        result["trial"] = None
        result["headline"] = group_headline(by_group, result["unit"])
        result["warnings"] = without(result["warnings"], *ON_ONE_INTERVAL)
