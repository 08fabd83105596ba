"""Trying another interval than the one that was proposed, and pricing it if it is approved."""

from typing import cast

import numpy as np

from analytics import runs
from analytics.common import charts as style
from analytics.common.packing import jsonable
from analytics.models import Run
from fleet.common.progress import unwatched
from fleet.common.wording import percent, quantity
from fleet.templatetags.onwing import money
from planning.intervals.at_checks import age_done
from planning.intervals.charts import against_interval
from planning.intervals.figures import add_change, add_rates, withhold_yearly_figures
from planning.intervals.inputs import IntervalInputs
from planning.intervals.proposal import proposal_of
from planning.intervals.results import IntervalResult
from planning.intervals.study import AgeStudy, study
from planning.models import Recommendation
from planning.review.kinds import WhatIf
from planning.review.proposals import Proposal


def cost_rate_at(result: IntervalResult, interval: float) -> float:
    """Interval times rate is what is interpolated. The rate itself falls like 1/x, but that starts flat, at Cp."""
    curve = result["curve"]
    ages = np.linspace(0, curve["longest"], len(curve["rate"]) + 1)
    products = [result["preventive_cost"], *(ages[1:] * np.array(curve["rate"], dtype=float))]
    return float(np.interp(interval, ages, np.array(products, dtype=float))) / interval


def _studied_again(run: Run) -> AgeStudy:
    return study(cast(IntervalInputs, runs.inputs_of(run)), run.analysis.clean(run.parameters), unwatched)


def _result_with_curve(run: Run) -> IntervalResult | None:
    """The curve knows nothing of sensors, so there is none for advice that was weighed against a rule on them."""
    if not run.result or "detail" in run.result.get("today", {}):
        return None
    result = run.result.get("by_age", run.result)
    # Comparisons of earlier releases did not keep their study by age.
    result = result if "interval" in result else jsonable(_studied_again(run).result)
    return result if result.get("curve") else None


def amended(recommendation: Recommendation, interval: float) -> Proposal | None:
    shown = _result_with_curve(recommendation.run)
    if not (shown and interval > 0) or _objection(shown, interval):
        return None
    result, model, policy, limits, today = _studied_again(recommendation.run).advised
    if not (policy and limits and today):
        return None
    done_at = age_done(result.get("check_gaps"), interval)
    result = {**result, "interval": done_at, "advised_interval": interval, "trial": None, "by_group": None}
    add_rates(policy, result, limits)
    add_change(policy, model, result, limits, today, recommendation.run.analysis.clean(recommendation.run.parameters))
    assert result["change"]
    if not result.get("reconciliation", {"agrees": True})["agrees"]:
        withhold_yearly_figures(result["change"])
    return proposal_of({**result, "change": {**result["change"], "recommended": True}})


def _objection(result: IntervalResult, interval: float) -> str:
    unit = result["unit"]
    if (limit := result["mandatory_limit"]) and interval > limit:
        return f"passes the mandatory limit of {quantity(limit, unit)}"
    if (limit := result.get("risk_limit")) and interval > limit:
        return f"passes the cap on risk, which is reached at {quantity(limit, unit, 3)}"
    covered = result["life"]["covered_age"] if result["life"] else np.inf
    supported = min(
        max(covered, result["interval"] or 0, result.get("advised_interval") or 0), result["curve"]["longest"]
    )
    if interval > supported:
        return f"is past the {quantity(supported, unit, 3)} that the analysis covers, so no cost is given for it"
    return ""


def _against(rate: float, other: float, name: str) -> str:
    share = rate / other - 1
    if abs(share) < 0.0005:
        return f"the same as {name}"
    return f"{percent(abs(share), int(abs(share) < 0.1))} {'more' if share > 0 else 'less'} than {name}"


def _sentence(result: IntervalResult, interval: float) -> str:
    change = result["change"]
    assert change
    rate = cost_rate_at(result, age_done(result.get("check_gaps"), interval))
    best = result["curve"]["at_interval"]
    today = best / (1 - change["saving_share"])
    sentence = (
        f"At {quantity(interval, result['unit'])} it costs {_against(rate, best, 'the best interval')},"
        f" and {_against(rate, today, 'today')}."
    )
    # Where the run withheld its yearly saving, so does this.
    if change["yearly_saving"] is not None and (usage := change["yearly_usage"]):
        yearly = usage * (today - rate)
        sentence += f" That {'saves' if yearly >= 0 else 'loses'} about {money(abs(yearly), 3)} a year."
    return sentence


def what_if(recommendation: Recommendation, interval: float | None) -> WhatIf | None:
    if not (result := _result_with_curve(recommendation.run)) or result["objective"] != "cost":
        return None
    chart = against_interval(result)
    curve, address = chart.traces[0], recommendation.get_absolute_url()
    curve["customdata"] = [f"{address}?interval={float(f'{age:.3g}'):.10g}#try" for age in curve["x"]]
    chart.caption = "Choose a point on the curve to try that interval."
    if interval is None:
        return WhatIf(chart)
    if objection := _objection(result, interval):
        return WhatIf(chart, f"{quantity(interval, result['unit'])} {objection}.")
    done_at = age_done(result.get("check_gaps"), interval)
    chart.points("Tried", [done_at], [cost_rate_at(result, done_at)], style.SERIES[3], size=12, symbol="diamond")
    return WhatIf(chart, _sentence(result, interval), interval)
