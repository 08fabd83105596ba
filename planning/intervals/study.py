"""Advice by age: finds the units that it is about, advises on them, and weighs the evidence."""

from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from analytics.common.parameters import Parameters
from analytics.common.warnings import coded, without
from analytics.history.summary import FlownLife
from analytics.life.inputs import groupings_of, take_lives
from analytics.life.population import Population, find_population, whole_population
from fleet.common.progress import Progress
from planning.intervals import failure_share
from planning.intervals.evidence import reasons_for
from planning.intervals.extension import explore
from planning.intervals.figures import check_yearly_figures, refuse, withhold_money, withhold_yearly_figures
from planning.intervals.groups import advise_by_group, group_headline
from planning.intervals.hindsight import check_in_time
from planning.intervals.inputs import BY_GROUP, IntervalInputs, soft_removals
from planning.intervals.lessons import by_earlier_promises, improved_since_the_promise
from planning.intervals.parameters import ADVISED_BY
from planning.intervals.proposal import INTERVAL, proposal_of
from planning.intervals.results import ON_ONE_INTERVAL, AdviceByGroup, CheckInTime, IntervalResult
from planning.intervals.single import Advised, advise, is_typed
from planning.intervals.todays_units import flown_life, in_the_unit_of_wear, lives_of, may_recount
from planning.review.evidence import graded


@dataclass(frozen=True)
class AgeStudy:
    advised: Advised
    # None for a typed life.
    population: Population | None
    # The life of each unit that flew last year, for the check of yearly figures.
    flown: FlownLife | None
    # Those of the population.
    lives: IntervalInputs

    @property
    def result(self) -> IntervalResult:
        return self.advised.result


def study(
    inputs: IntervalInputs, parameters: Parameters, progress: Progress, *, under_sensors: bool = False
) -> AgeStudy:
    """With `under_sensors`, it is about the units as they fly under a rule on readings."""
    progress(0.2, "Fitting")
    checks_last_year = "service" in inputs and not parameters["yearly_usage"]
    inputs = _with_typed_figures(inputs, parameters)
    parameters = parameters | {"current_interval": None, "yearly_usage": None}
    population = None
    recounted = None
    lives = inputs
    if not is_typed(inputs, parameters):
        population = _population_of(inputs, parameters, under_sensors=under_sensors)
        if population.follows_other_unit and may_recount(inputs, parameters):
            inputs, recounted = in_the_unit_of_wear(inputs, population)
        lives = lives_of(population, inputs)

    progress(0.5, "Optimising")
    advised = advise(lives, parameters, recounted)
    is_one_interval = population and not (recounted or lives.get("group_intervals"))
    if is_one_interval:
        advised = explore(advised, lives, parameters)
    result = advised.result
    _add_findings(result, population)
    flown = flown_life(inputs, population, advised)
    if advised.policy and advised.today and flown and checks_last_year:
        result["warnings"] += check_yearly_figures(advised.policy, result, inputs, advised.today, flown)
    if population and advised.policy and not recounted:
        _add_groups(lives, parameters, population, advised, progress)

    result["headline"] += population.caveat if population else ""
    # One interval is never set against intervals by group that it was not weighed against.
    result["proposal"] = None if lives.get("group_intervals") and not result["by_group"] else proposal_of(result)
    if failure_share.is_unknown(inputs, parameters):
        _wait_for_the_share(result)
    elif result["failure_share"] not in (None, 1):
        result["warnings"].append(failure_share.note_on(result["failure_share"]))
    if result["proposal"]:
        if result["proposal"]["kind"] == BY_GROUP and result["by_group"]:
            result["check_in_time"] = _check_of_main_group(lives, parameters, result["by_group"])
        elif advised.model and not result["trial"] and advised.model.name != "hidden_wear":
            result["check_in_time"] = check_in_time(lives, parameters, advised)
        result["evidence"] = graded([*reasons_for(advised, population), *by_earlier_promises(inputs, result)])
    return AgeStudy(advised, population, flown, lives)


def _population_of(inputs: IntervalInputs, parameters: Parameters, *, under_sensors: bool) -> Population:
    if under_sensors:
        # Earlier failures may be of a kind that the readings now prevent, so the lives count from the last of those.
        last_days = np.nan_to_num(inputs["traits"]["last_day"])
        is_earlier = inputs["failed"] & (last_days <= (inputs.get("sensors_since") or 0))
        return Population(last_days > last_days[is_earlier].max(initial=-1))
    if not parameters["find_causes"]:
        return whole_population(inputs)
    inputs = _without_the_trial(inputs)
    population = find_population(inputs)
    improved = improved_since_the_promise(inputs, population)
    return find_population(inputs, improved) if improved else population


def _without_the_trial(inputs: IntervalInputs) -> IntervalInputs:
    """A sample is fitted at about one time. Its failures in the extra time must not be put down to that date."""
    if not ((sampled := inputs.get("trial_lives")) and (today := inputs.get("current_interval"))):
        return inputs
    extended = np.isin(inputs["traits"]["life_id"], sampled) & (inputs["time"] > today) & (inputs["entry"] < today)
    return {**inputs, "time": np.where(extended, today, inputs["time"]), "failed": inputs["failed"] & ~extended}


def _wait_for_the_share(result: IntervalResult) -> None:
    """A longer interval pays all the more if some removals were no failures, so only other advice must wait."""
    proposal = result["proposal"]
    change = result["change"]
    is_longer = (result["interval"] or np.inf) > (result["current_interval"] or np.inf)
    if not change or result["trial"] or (proposal and proposal["kind"] == INTERVAL and is_longer):
        return
    withhold_yearly_figures(change)
    if by_group := result["by_group"]:
        withhold_money(by_group["change"], "failure-share")
        for row in by_group["rows"]:
            row["headline"] = f"If all were true failures: {row['headline']}"
    if proposal:
        withhold_money(change, "failure-share")
        result["headline"] = failure_share.waiting_headline(proposal["rule"], result["break_even_failure_share"])
        result["warnings"].insert(0, failure_share.QUESTION)
        result["needs_failure_share"] = True
        result["proposal"] = None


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


def _add_findings(result: IntervalResult, population: Population | None) -> None:
    result["findings"] = list(population.findings) if population else []
    result["population"] = population.described if population else ""
    result["by_group"] = result["check_in_time"] = result["evidence"] = None
    result["warnings"][:0] = [coded(found["cause"], found["sentence"]) for found in result["findings"]]
    if recount := result["recounted_from"]:
        result["headline"] = f"Count its life in {result['unit']}, not {recount['unit']}. {result['headline']}"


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
