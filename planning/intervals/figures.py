"""What the chosen interval costs, what it saves on today's, and how sure that is."""

from dataclasses import replace
from typing import Any

import numpy as np

from analytics.common.parameters import Parameters
from analytics.history.summary import FlownLife, ServiceInputs, reconcile
from analytics.methods.life.selection import LifeModel
from fleet.common.arrays import Floats
from planning.intervals.choice import TOLERANCE, Limits, Practice, choose
from planning.intervals.failure_share import break_even_failure_share
from planning.intervals.results import IntervalCurve, IntervalDoubt, IntervalRatioRow, IntervalResult
from planning.review.proposals import ExpectedChange
from planning.solvers.interval import AgeReplacement

# Of a failure to a planned replacement.
COST_RATIOS = (1.25, 1.5, 2, 3, 5, 10, 20)
CURVE_POINTS = 100
# The least saving, as a share of today's cost, for which a change is advised.
WORTH_A_CHANGE = 0.01
# Fewer failures than this cannot show both a shape and its uncertainty.
FAILURES_TO_SHOW_SHAPE = 3
# The number of distributions that are drawn from the fit's uncertainty.
DRAWS = 1000
# The optimum is sought again for only some of the draws, since each needs a search.
DRAWS_OPTIMISED = 300


def by_cost_ratio(policy: AgeReplacement, limits: Limits) -> list[IntervalRatioRow]:
    """The optimum depends only on the ratio of the two costs, so these rows need neither."""
    return [_ratio_row(policy.costing(1, ratio), limits) for ratio in COST_RATIOS]


def _ratio_row(policy: AgeReplacement, limits: Limits) -> IntervalRatioRow:
    choice = choose(policy, limits, today=np.inf, exact=False)
    saving = None
    if interval := choice["interval"]:
        with_interval, without_interval = policy.cost_rate(np.array([interval, limits.mandatory]))
        saving = 1 - with_interval / without_interval
    return {
        "ratio": policy.corrective_cost,
        "interval": interval,
        "saving": saving,
        "extrapolated": choice["extrapolated"],
    }


def longest_allowed_for(result: IntervalResult, limits: Limits) -> float:
    """Return the age that the result's interval may not be rounded or moved past."""
    longest = min(limits.firm, limits.reach) if result["held_by"] == "data" else limits.firm
    return min(longest, limits.proven) if result["interval"] and result["interval"] <= limits.proven else longest


def add_rates(policy: AgeReplacement, result: IntervalResult, limits: Limits) -> None:
    """Add the cost or availability at the result's interval, and at the intervals round it."""
    interval = result["interval"]
    removal_age = interval or limits.mandatory
    longest_allowed = longest_allowed_for(result, limits)
    result["risk_limit"] = limits.risk
    result["longest_allowed"] = longest_allowed
    result["curve"] = _cost_curve(policy, result, limits)
    result["near_best"] = None
    if interval:
        result["preventive_share"] = 1 - policy.risk(interval)
        result["near_best"] = list(policy.near_best(interval, longest_allowed))

    if result["objective"] == "cost":
        result["cost_rate"] = result["curve"]["at_interval"]
        result["run_to_failure_cost_rate"] = result["curve"]["at_failure"]
        return
    # The policy's rate is downtime for each unit of uptime, so uptime / (uptime + downtime) is 1 / (1 + rate).
    result["availability"] = 1 / (1 + policy.cost_rate(removal_age))
    result["run_to_failure_availability"] = 1 / (1 + policy.cost_rate(np.inf))
    if priced := _in_money(policy, result):
        result["cost_rate"] = priced.cost_rate(removal_age)
        result["run_to_failure_cost_rate"] = priced.cost_rate(np.inf)


def _cost_curve(policy: AgeReplacement, result: IntervalResult, limits: Limits) -> IntervalCurve:
    # The curve spans nearly the whole of life, unless that is far past the data. It always shows both intervals.
    longest = max(
        min(policy.life.quantile(0.99), 2.5 * limits.reach),
        1.3 * (result["interval"] or 0),
        1.1 * (result["current_interval"] or 0),
    )
    rates = policy.cost_rate(np.linspace(0, longest, CURVE_POINTS + 1)[1:])
    at_interval, at_failure = policy.cost_rate(np.array([result["interval"] or limits.mandatory, np.inf]))
    return {
        "longest": longest,
        # Five figures are enough for a chart, and keep the stored result small.
        "rate": [float(f"{rate:.5g}") for rate in rates.tolist()],
        "at_interval": at_interval,
        "at_failure": at_failure,
    }


def _in_money(policy: AgeReplacement, result: IntervalResult) -> AgeReplacement | None:
    """The policy with the two costs, even if downtimes chose the interval. None if either cost is unknown."""
    if result["preventive_cost"] and result["corrective_cost"]:
        return replace(policy, preventive_cost=result["preventive_cost"], corrective_cost=result["corrective_cost"])
    return None


def add_change(
    policy: AgeReplacement,
    fit: LifeModel | None,
    result: IntervalResult,
    limits: Limits,
    today: Practice,
    parameters: Parameters,
) -> None:
    """Add what moving from today's interval to the result's would bring, and whether that is advised."""
    proposed = result["interval"] or limits.mandatory
    change = _expected_change(policy, result, today, proposed)
    result["interval_bounds"] = result["risk_bounds"] = None
    if fit:
        with np.errstate(all="ignore"):
            drawn = replace(policy, life=fit.draws(DRAWS, parameters["seed"]))
            _add_saving_bounds(change, drawn, result, today, proposed)
            if result["interval"]:
                result["risk_bounds"] = _percentile_bounds(drawn.risk(proposed), result["confidence"])
            if optimum := result["model_interval"]:
                optima = _optimum_of_each(
                    policy, fit.draws(DRAWS_OPTIMISED, parameters["seed"]), optimum, limits, result["max_risk"]
                )
                result["interval_bounds"] = _percentile_bounds(optima, result["confidence"])
    change["doubt"] = _doubt(change, fit, result, limits, today.age)
    change["recommended"] = change["doubt"] is None
    if fit and (proposed > limits.proven or (limits.reach < np.inf and proposed > fit.data.covered_age)):
        # The draws know only the failure modes that have been seen, so their certainty would be false.
        change["chance_of_saving"] = None
    if change["doubt"] in ("untried", "misfit"):
        withhold_yearly_figures(change)
    result["change"] = change
    result["break_even_failure_share"] = None
    if result["objective"] == "cost":
        saved = today.mean(policy.cost_rate) - policy.cost_rate(proposed)
        avoided = today.mean(policy.failure_rate) - policy.failure_rate(proposed)
        result["break_even_failure_share"] = break_even_failure_share(result, saved, avoided)


def refuse(change: ExpectedChange, doubt: IntervalDoubt) -> None:
    change["recommended"] = False
    change["doubt"] = doubt


def withhold_yearly_figures(change: ExpectedChange) -> None:
    change["yearly_saving"] = change["yearly_saving_bounds"] = change["failures_avoided"] = None


def withhold_money(change: ExpectedChange, doubt: IntervalDoubt) -> None:
    """Refuse a change whose saving rests on something unknown. Its share stays, as what it would save if all held."""
    refuse(change, doubt)
    withhold_yearly_figures(change)
    change["chance_of_saving"] = None


def check_yearly_figures(
    policy: AgeReplacement, result: IntervalResult, inputs: ServiceInputs, today: Practice, flown: FlownLife
) -> list[str]:
    """Withhold the yearly figures if today's policy would not have given last year's removals. Returns the warning.

    `policy` has the life of a unit fitted today, and `flown` is that of the units which flew last year.
    """
    change = result["change"]
    if not (change and result["yearly_usage"]):
        return []
    expected = result["yearly_usage"] * today.mean(lambda age: 1 / float(policy.mean_life(age)))
    planned = bool(today.age < np.inf or policy.soft_time)
    checked = result["reconciliation"] = reconcile(expected, inputs, flown, planned=planned)
    if checked["agrees"]:
        return []
    withhold_yearly_figures(change)
    return [checked["note"]]


def _expected_change(
    policy: AgeReplacement, result: IntervalResult, today: Practice, proposed: float
) -> ExpectedChange:
    """By the best estimate of life alone."""
    with np.errstate(all="ignore"):
        saving_share = 1 - policy.cost_rate(proposed) / today.mean(policy.cost_rate)
    yearly_saving = failures_avoided = None
    if usage := result["yearly_usage"]:
        failures_avoided = usage * (today.mean(policy.failure_rate) - policy.failure_rate(proposed))
        if priced := _in_money(policy, result):
            yearly_saving = usage * (today.mean(priced.cost_rate) - priced.cost_rate(proposed))
    return {
        "saving_share": saving_share,
        "saving_share_bounds": None,
        "chance_of_saving": None,
        "yearly_usage": usage,
        "yearly_saving": yearly_saving,
        "yearly_saving_bounds": None,
        "failures_avoided": failures_avoided,
        "recommended": False,
        "doubt": None,
    }


def _add_saving_bounds(
    change: ExpectedChange, drawn: AgeReplacement, result: IntervalResult, today: Practice, proposed: float
) -> None:
    """The `drawn` policy gives an array of rates, one for each draw of the life."""
    rates_today = today.mean(drawn.cost_rate)
    rates_proposed = drawn.cost_rate(proposed)
    saving_shares = 1 - rates_proposed / rates_today
    change["saving_share_bounds"] = _percentile_bounds(saving_shares, result["confidence"])
    change["chance_of_saving"] = float(np.mean(saving_shares > 0))

    usage = result["yearly_usage"]
    priced = _in_money(drawn, result)
    if usage and priced:
        if result["objective"] != "cost":
            rates_today = today.mean(priced.cost_rate)
            rates_proposed = priced.cost_rate(proposed)
        yearly_savings = usage * (rates_today - rates_proposed)
        change["yearly_saving_bounds"] = _percentile_bounds(yearly_savings, result["confidence"])


def _optimum_of_each(policy: AgeReplacement, draws: Any, near: float, limits: Limits, max_risk: float | None) -> Floats:
    """`draws` is a distribution whose parameters are arrays. Each draw has its own age at the cap on risk."""
    risk_limits = draws.quantile(max_risk) if max_risk else np.inf
    return np.minimum(replace(policy, life=draws).best_of_each(near, limits.mandatory), risk_limits)


def _percentile_bounds(values: Floats, confidence: float) -> list[float] | None:
    """Two-sided. They are picked, not interpolated, since some values may be infinite."""
    ordered = np.sort(values[~np.isnan(values)])
    if not len(ordered):
        return None
    in_each_tail = int((1 - confidence) / 2 * len(ordered))
    return [ordered[in_each_tail], ordered[-1 - in_each_tail]]


def _doubt(
    change: ExpectedChange, fit: LifeModel | None, result: IntervalResult, limits: Limits, today: float
) -> IntervalDoubt | None:
    """The first reason not to advise the change."""
    proposed = result["interval"] or limits.mandatory
    if fit and not fit.passes_check:
        return "misfit"
    # An extension stands on the units that have flown it, however few have failed.
    is_extension = proposed > today and limits.proven < np.inf
    if fit and fit.data.failures < FAILURES_TO_SHOW_SHAPE and fit.size > 1 and not is_extension:
        return "few"
    if result["extrapolated"]:
        return "extrapolated"
    if today > limits.risk * (1 + TOLERANCE):
        # Today's interval breaks the cap on risk, so the change need save nothing.
        return None
    # Negated, so that a saving which is NaN is negligible too.
    if not change["saving_share"] >= WORTH_A_CHANGE:
        return "negligible"
    if proposed > limits.proven:
        return "untried"
    # At or below this chance, the two-sided bounds on the saving include zero.
    chance_needed = 0.5 + result["confidence"] / 2
    if change["chance_of_saving"] is not None and change["chance_of_saving"] <= chance_needed:
        return "uncertain"
    return None
