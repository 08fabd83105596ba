"""Learning under a hard time: a trial of a longer one where that probably pays, and then the step for the fleet."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from analytics.common.parameters import Parameters
from analytics.common.warnings import coded, without
from analytics.history.summary import lacks_survivors
from analytics.life.fitting import data_of
from analytics.life.inputs import LifeInputs, informative_rows
from analytics.life.model import is_left_open, model_summary
from analytics.life.practice import soft_time_of
from analytics.methods.life import LifeData
from analytics.methods.life.hidden_wear import fit_hidden_wear
from analytics.methods.life.timing import AT_A_RULE
from planning.intervals.at_checks import age_done
from planning.intervals.choice import Limits, Practice, rounded_down
from planning.intervals.figures import add_change, add_rates, withhold_money
from planning.intervals.inputs import IntervalInputs
from planning.intervals.results import (
    ON_ONE_INTERVAL,
    IntervalResult,
    TrialPlan,
    TrialUnit,
    costs_would_plan_a_trial,
    trial_verdict,
    verdict,
)
from planning.intervals.single import Advised, costs_or_downtimes
from planning.solvers.exploration import LEAST_UNITS_FLOWN, Exploration
from planning.solvers.interval import AgeReplacement
from planning.solvers.trial import break_even, sample_size, units_without_failure

# The multiples of today's interval that are weighed.
STEPS = (1.1, 1.15, 1.2, 1.25, 1.35, 1.5, 1.65, 1.8, 2)
# A trial takes at most this share of the flying units. If it needs more, it goes on in a further round.
MOST_OF_THE_FLEET = 0.5
# Some units of a sample fail, or come off, before they reach the extra time.
LEAST_SAMPLE = math.ceil(1.5 * LEAST_UNITS_FLOWN)
# Today's interval keeps units from showing that greater ages have become safer. So what was seen of those ages counts
# in full for two years, and then halves every three. Otherwise one bad trial would stop all others for ever.
DAYS_IN_FULL = 2 * 365
HALF_LIFE_DAYS = 3 * 365


class Caution(NamedTuple):
    # The longest trial, as a multiple of today's interval.
    reach: float
    # The prior chance that no wear is near. Many aircraft parts show none at any age (Nowlan and Heap, 1978).
    no_wear: float
    # The odds of gain to loss at which the sample is as large as it may be. At lower odds it is smaller in proportion.
    full_odds: float


# Whoever set a hard time may have known of wear just past it. That says nothing of one that came from extending theirs,
# nor of one that was set against failures which have since stopped.
FIRST_STEP = Caution(reach=1.25, no_wear=0.3, full_odds=9)
LATER_STEP = Caution(reach=2, no_wear=0.65, full_odds=6)


def _caution(lives: IntervalInputs) -> Caution:
    has_lost_its_cause = lives.get("record", {}).get("exceeded_since")
    return LATER_STEP if lives.get("was_extended") or has_lost_its_cause else FIRST_STEP


def exploration_of(result: IntervalResult, lives: IntervalInputs, parameters: Parameters) -> Exploration | None:
    """None unless units are reaching a hard time, and both costs are known."""
    preventive, corrective = costs_or_downtimes(parameters, result)
    today = result["current_interval"]
    if not (today and preventive and corrective and _reach_the_hard_time(lives, today)):
        return None
    model = fit_hidden_wear(_fading_beyond(today, lives), today, _caution(lives).no_wear)
    policy = AgeReplacement(model.distribution, preventive, corrective, soft_time_of(lives))
    return Exploration(model, policy, today, parameters["seed"], lives.get("tried_interval"))


def _reach_the_hard_time(lives: IntervalInputs, today: float) -> bool:
    data = data_of(lives)
    return bool(data.units and data.covered_age >= AT_A_RULE * today)


def _fading_beyond(today: float, lives: IntervalInputs) -> LifeData:
    data = data_of(lives).at_midpoints()
    last_days = lives.get("traits", {}).get("last_day")
    if last_days is None or np.isnan(last_days).all():
        return data
    days_ago = np.nan_to_num(np.nanmax(last_days) - last_days)[informative_rows(lives)]
    weight = 0.5 ** (np.maximum(days_ago - DAYS_IN_FULL, 0) / HALF_LIFE_DAYS)
    # A life that fades is cut in two at today's interval.
    fades = (weight < 1) & (data.time > today)
    younger_end = np.where(fades, np.maximum(today, data.entry), data.time)
    return LifeData.of(
        time=np.r_[younger_end, data.time[fades]],
        failed=np.r_[data.failed & ~fades, data.failed[fades]],
        count=np.r_[data.count, (data.count * weight)[fades]],
        entry=np.r_[data.entry, younger_end[fades]],
    )


def explore(advised: Advised, lives: IntervalInputs, parameters: Parameters) -> Advised:
    """Return the advice with a step or a trial, where the fitted life cannot say what lies past the hard time."""
    result = advised.result
    today = result["current_interval"] or np.inf
    change = result["change"]
    longest = min(result["mandatory_limit"] or np.inf, advised.limits.risk if advised.limits else np.inf)
    interval = result["advised_interval"] if "check_gaps" in result else result["interval"]
    advised_age = min(interval or np.inf, longest) if change and change["recommended"] else today
    # A few failures on trial can make a fit seem to span the whole of life, so the trial's own test has a say.
    has_to_be_tried = advised_age > today and lives.get("trial_lives")
    # Nor has a fit seen the whole of life if it rests on too few failures to be followed.
    is_thin = change and change["doubt"] == "few"
    sees_whole_life = advised.limits and advised.limits.reach == np.inf and not (has_to_be_tried or is_thin)
    is_barred = lives.get("safety_critical") or lacks_survivors(lives) or lives.get("meaning", {}).get("hides_failures")
    is_stated_wrongly = change and change["doubt"] == "misfit" and not is_left_open(parameters)
    if today >= longest or advised_age < today or sees_whole_life or is_barred or is_stated_wrongly:
        return advised
    if not (exploration := exploration_of(result, lives, parameters)):
        lacks_only_costs = not advised.model and _reach_the_hard_time(lives, today)
        return advised._replace(result=costs_would_plan_a_trial(result, lives)) if lacks_only_costs else advised

    if parameters["max_risk"]:
        longest = min(longest, float(exploration.model.distribution.quantile(parameters["max_risk"])))
    steps = sorted({_round_step(min(multiple * today, longest)) for multiple in STEPS} | {exploration.tried or today})
    if not (steps := [step for step in steps if today < step <= longest]):
        return advised
    earlier = lives.get("earlier_trial")
    if today < advised_age < np.inf and exploration.is_refuted(advised_age):
        advised_age = today
        assert change
        withhold_money(change, "untried")
    shown = [step for step in steps if exploration.is_shown(step)] if is_left_open(parameters) else []
    if earlier and earlier["stopped"]:
        shown = [step for step in shown if step < earlier["interval"]]
    elif earlier and max([advised_age, *shown]) < earlier["interval"]:
        # A lesser step would end the trial before it has answered.
        return _on_trial(advised, exploration, lives, earlier["interval"], needed=False)
    step = max(shown, key=lambda step: exploration.savings(step).mean(), default=today)
    if step > advised_age and (extended := _extended(advised, exploration, step, parameters)):
        return extended
    if advised_age > today:
        return advised

    reach = today * _caution(lives).reach
    if exploration.tried and exploration.model.data.covered_age <= today:
        # The last sample came off at the same check as all other units, so the next must be let fly to a later one.
        reach = max(reach, FIRST_STEP.reach * exploration.tried)
    near = [step for step in steps if step <= reach]
    if worthwhile := [step for step in near if not earlier and exploration.is_worth_trying(step)]:
        step = max(worthwhile, key=lambda step: float(np.median(exploration.savings(step))))
        return _on_trial(advised, exploration, lives, step, needed=True)
    if earlier or (change and change["doubt"] == "untried"):
        return _on_trial(advised, exploration, lives, max(near, default=steps[0]), needed=False)
    return advised


def _round_step(age: float) -> float:
    """Down to two figures. Those are too coarse for a figure that begins with 1 or 2, which may also end in a half."""
    return rounded_down(2 * age, figures=2) / 2 if age >= 100 and f"{age:e}" < "3" else rounded_down(age, figures=2)


def _extended(advised: Advised, exploration: Exploration, step: float, parameters: Parameters) -> Advised | None:
    gaps = advised.result.get("check_gaps")
    model, policy, today = exploration.model, exploration.policy, Practice((age_done(gaps, exploration.today),))
    assert advised.result["life"]
    result: IntervalResult = {
        **advised.result,
        "life": {**advised.result["life"], "covered_age": model.data.covered_age},
        "model": model_summary(model, None),
        "interval": age_done(gaps, step),
        "advised_interval": step,
        "model_interval": None,
        "held_by": "data",
        "extrapolated": False,
    }
    limits = Limits.of(model.distribution, model, result["mandatory_limit"] or np.inf, parameters["max_risk"])
    limits = replace(limits, reach=step, proven=step)
    add_rates(policy, result, limits)
    add_change(policy, model, result, limits, today, parameters)
    if not (change := result["change"]) or change["doubt"] not in (None, "uncertain"):
        return None
    # The step has passed the test of a trial, which asks less than a change that nothing would check afterwards.
    change["doubt"] = None
    change["recommended"] = True
    result["headline"], first_warnings = verdict(policy, result, limits)
    result["warnings"] = [*first_warnings, *without(result["warnings"], *ON_ONE_INTERVAL, "poor-fit", "other-model")]
    return Advised(result, model, policy, limits, today)


def _on_trial(
    advised: Advised, exploration: Exploration, lives: IntervalInputs, longer: float, *, needed: bool
) -> Advised:
    """Unless a sample is `needed`, the trial only says why today's interval stays."""
    trial = _plan(exploration, lives, longer, needed=needed)
    result: IntervalResult = {**advised.result, "trial": trial}
    if change := result["change"]:
        withhold_money(change, "untried")
    result["headline"], warning = trial_verdict(trial, result, exploration.model.data.covered_age)
    result["warnings"] = [coded("beyond-data", warning), *without(result["warnings"], *ON_ONE_INTERVAL)]
    return advised._replace(result=result)


def _plan(exploration: Exploration, lives: IntervalInputs, longer: float, *, needed: bool) -> TrialPlan:
    today = exploration.today
    limit = float(break_even(exploration.policy, today, longer))
    expected = 1 - float(exploration.policy.life.conditional_reliability(today, longer - today))
    share = MOST_OF_THE_FLEET * min(exploration.odds(longer) / _caution(lives).full_odds, 1)
    units = None
    if needed:
        flown = exploration.units_flown(longer)
        seen_share = min(exploration.failures(longer) / flown, 1) if flown else 0
        units = max(sample_size(limit, expected, flown, seen_share) or int(units_without_failure(limit)), LEAST_SAMPLE)
    return {
        "interval": longer,
        "break_even": limit,
        "expected_share": expected,
        "units_without_failure": int(units_without_failure(limit)),
        "units_needed": units,
        "earlier": lives.get("earlier_trial"),
        "sample": _sample(lives, today, units, share) if units else [],
    }


def _sample(inputs: LifeInputs, today: float, needed: int, most_share: float) -> list[TrialUnit]:
    """The oldest units, which give the soonest answer. One that is overdue already is no candidate."""
    traits = inputs.get("traits", {})
    if "flying_usage" not in traits:
        return []
    ages = inputs["time"]
    flying = (traits["flying_usage"] > 0) & (traits["installation_id"] > 0)
    candidates = np.flatnonzero(flying & (ages <= today))
    size = min(needed, math.ceil(most_share * flying.sum()))
    return [
        {
            "component_id": int(traits["component_id"][row]),
            "life": int(traits["life_id"][row]),
            "serial": str(traits["serial"][row]),
            "registration": str(traits["registration"][row]),
            "age": float(ages[row]),
        }
        for row in candidates[np.argsort(-ages[candidates], kind="stable")][:size]
    ]
