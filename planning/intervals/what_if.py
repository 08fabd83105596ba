"""Trying another interval on the cost curve that a run stored."""

import numpy as np

from analytics import runs
from analytics.common import charts as style
from analytics.common.charts import Chart
from analytics.models import Run
from fleet.common.wording import percent, quantity
from fleet.templatetags.onwing import money
from planning.intervals.charts import against_interval
from planning.intervals.results import IntervalResult
from planning.models import Recommendation
from planning.review.kinds import WhatIf

SHARED_BASIS = ("unit", "preventive_cost", "corrective_cost")


def cost_rate_at(result: IntervalResult, interval: float) -> float:
    """Interval times rate is what is interpolated. The rate itself falls like 1/x, but that starts flat, at Cp."""
    curve = result["curve"]
    ages = np.linspace(0, curve["longest"], len(curve["rate"]) + 1)
    products = [result["preventive_cost"], *(ages[1:] * np.array(curve["rate"], dtype=float))]
    return float(np.interp(interval, ages, np.array(products, dtype=float))) / interval


def _result_with_curve(recommendation: Recommendation) -> IntervalResult | None:
    """A comparison of policies stores no curve. An interval analysis of the same records and costs will do."""
    own = recommendation.run
    run = own if own.method == "interval" else runs.latest(recommendation.part, "interval")
    if not (run and run.result and own.result and run.result.get("curve") and run.result["objective"] == "cost"):
        return None
    same_basis = all(run.result[name] == own.result.get(name) for name in SHARED_BASIS)
    return run.result if run is own or (same_basis and _read_the_same_records(run, own)) else None


def _read_the_same_records(one: Run, other: Run) -> bool:
    if shared := one.versions.keys() & other.versions.keys():
        return all(one.versions[name] == other.versions[name] for name in shared)
    # Runs of earlier releases kept no versions, so the time of the part's last change has to tell.
    if not (one.part and one.read_at and other.read_at):
        return False
    return one.part.records_changed_at <= min(one.read_at, other.read_at)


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
    rate = cost_rate_at(result, interval)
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


def _link_points(chart: Chart, address: str) -> None:
    curve = chart.traces[0]
    curve["customdata"] = [f"{address}?interval={float(f'{age:.3g}'):.10g}#try" for age in curve["x"]]
    chart.caption = "Choose a point on the curve to try that interval."


def what_if(recommendation: Recommendation, interval: float | None) -> WhatIf | None:
    if not (result := _result_with_curve(recommendation)):
        return None
    chart = against_interval(result)
    _link_points(chart, recommendation.get_absolute_url())
    if interval is None:
        return WhatIf(chart)
    if objection := _objection(result, interval):
        return WhatIf(chart, f"{quantity(interval, result['unit'])} {objection}.")
    chart.points("Tried", [interval], [cost_rate_at(result, interval)], style.SERIES[3], size=12, symbol="diamond")
    return WhatIf(chart, _sentence(result, interval), interval)
