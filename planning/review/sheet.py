"""What an engineer signs for: a recommendation's assumptions, charts and warnings, all from its stored run."""

from collections.abc import Iterator, Mapping
from typing import Any

from django.utils.text import capfirst

from analytics.common import charts as style
from analytics.common.charts import Chart
from analytics.life.charts import probability_plot
from analytics.life.findings import finding_charts
from analytics.life.model import model_chart
from fleet.common.wording import counted, number, percent, quantity
from fleet.records.limits import limits_of
from fleet.templatetags.onwing import money
from planning.models import Recommendation
from planning.review.enactment import promise_of
from planning.review.kinds import WhatIf, kind_of
from planning.review.proposals import TYPED_COSTS

StoredResult = Mapping[str, Any]


def _result_of(recommendation: Recommendation) -> StoredResult:
    """Advice on a single unit rests on that unit's readings, and not on the figures of the run behind its policy."""
    result = {} if recommendation.component_id else recommendation.run.result or {}
    if "by_age" in result and result["by_age"]["proposal"] == result["proposal"]:
        return result["by_age"] | {"warnings": result["warnings"]}
    return result


def warnings_of(recommendation: Recommendation) -> list[str]:
    return list(dict.fromkeys([*recommendation.warnings, *_result_of(recommendation).get("warnings", ())]))


def _life_model(result: StoredResult) -> Any:
    """A threshold's result has a `model` too, which is of wear and not of life."""
    model = result.get("model")
    return model if isinstance(model, dict) and "observed" in model else None


def _life_in_words(result: StoredResult, parameters: StoredResult) -> str:
    fit = result.get("life") or {}
    model = _life_model(result)
    unit = result.get("unit", "")
    if model and model["name"] != fit.get("distribution"):
        return model["label"]
    if (fitted := fit.get("parameters")) and {"shape", "scale"} <= fitted.keys():
        return f"{fit['label']}, shape {number(fitted['shape'], 3)} and scale {quantity(fitted['scale'], unit, 3)}"
    if parameters.get("shape") and parameters.get("scale"):
        return f"Typed, not fitted: shape {number(parameters['shape'])} and scale {quantity(parameters['scale'], unit)}"
    return fit.get("label", "")


def assumptions_of(recommendation: Recommendation) -> Iterator[tuple[str, str]]:
    if not (result := _result_of(recommendation)):
        return
    parameters = recommendation.run.parameters
    yield from recommendation.run.analysis.facts(result)
    if life := _life_in_words(result, parameters):
        yield "Life", life
    if (fit := result.get("life")) and "failures" in fit:
        yield "Fitted to", f"{counted(fit['failures'], 'failure')} and {counted(fit['suspensions'], 'suspension')}"
    if population := result.get("population"):
        yield "Units", capfirst(population)
    for label, name in (("Planned replacement", "preventive_cost"), ("Failure", "corrective_cost")):
        if cost := result.get(name):
            yield label, f"{money(cost)}{', typed for this run' if parameters.get(name) else ''}"
    if (costs := result.get("costs")) and costs.get("mean_delay_minutes") and costs.get("delay_probability"):
        delay = f"{percent(costs['delay_probability'])} of failures, by {number(costs['mean_delay_minutes'])} minutes"
        yield "Delays, if priced by the hour", delay
    if "mandatory_limit" in result:
        limit = result["mandatory_limit"]
        yield "Mandatory limit", quantity(limit, result["unit"]) if limit else "None is recorded"
    if risk := result.get("max_risk"):
        yield "Cap on risk", f"{100 * risk:g}% of units may fail before replacement"
    if objective := result.get("objective"):
        yield "Aim", "Least cost in the long run" if objective == "cost" else "Greatest availability"
        yield "Renewal", "Each replacement starts a new life, and the fleet flies as it does today"


def _yearly_removals(result: StoredResult) -> tuple[float, float, float] | None:
    """Failures today, and failures and planned removals as advised. None where yearly figures are withheld."""
    change = result.get("change")
    if not (change and change["recommended"] and change["failures_avoided"] is not None and result.get("cost_rate")):
        return None
    planned_share = result["preventive_share"]
    if planned_share is None:
        return None
    # By the renewal-reward theorem, the cost rate is the cost of one life times the rate at which lives end.
    cost_of_a_life = planned_share * result["preventive_cost"] + (1 - planned_share) * result["corrective_cost"]
    removals = change["yearly_usage"] * result["cost_rate"] / cost_of_a_life
    failures = (1 - planned_share) * removals
    return failures + change["failures_avoided"], failures, planned_share * removals


def case_of(recommendation: Recommendation) -> Iterator[tuple[str, str]]:
    """The argument that a review board or an authority reads: reliability and safety first, and then cost."""
    part = recommendation.part
    promise = promise_of(recommendation)
    reliability = []
    if promise and promise["failure_rate"]:
        unit = recommendation.unit if kind_of(recommendation).sets_interval else part.life_unit
        worst = promise.get("failure_rate_high")
        bound = f", and at worst one in {quantity(1 / worst, unit, 2)}" if worst else ""
        reliability.append(f"One failure is expected in {quantity(1 / promise['failure_rate'], unit, 2)}{bound}.")
    if (avoided := recommendation.failures_avoided) is not None:
        reliability.append(
            f"That is {number(abs(avoided), 2)} {'fewer' if avoided >= 0 else 'more'} a year than today."
        )
    if promise:
        reliability.append("Each night the failures since the change are checked against that promise.")
    yield "Reliability", " ".join(reliability) or "The evidence gives no rate of failure for this rule."

    safety = [f"The part is {'' if part.safety_critical else 'not '}marked safety-critical."]
    limits = [str(limit) for limit in limits_of(part)]
    safety.append(f"Its mandatory limits still hold: {'; '.join(limits)}." if limits else "It has no mandatory limit.")
    if (avoided or 0) < 0:
        safety.append("More units will fail in service, so the effect of a failure must be shown to be acceptable.")
    if (fit := _result_of(recommendation).get("life")) and fit.get("covered_age"):
        covered = quantity(fit["covered_age"], _result_of(recommendation)["unit"], 3)
        safety.append(f"The records cover ages up to {covered}, and say nothing of failure modes beyond that.")
    yield "Safety", " ".join(safety)

    saving = recommendation.yearly_saving
    gain = (
        "No yearly sum is given."
        if saving is None
        else f"It {'saves' if saving >= 0 else 'costs'} about {money(abs(saving), 3)} a year."
    )
    yield "Cost", f"{gain} {TYPED_COSTS}" if recommendation.on_typed_costs else gain


def removals_chart(result: StoredResult) -> Chart | None:
    if not (checked := result.get("reconciliation")):
        return None
    chart = Chart("Expected against actual removals", "", "Removals a year", caption=checked["note"])
    chart.layout |= {"barmode": "stack", "bargap": 0.45}
    chart.layout["legend"]["traceorder"] = "normal"
    if checked["actual"] is not None:
        chart.bars("Actual", ["Last 12 months"], [checked["actual"]], style.QUIET)
    if not (yearly := _yearly_removals(result)):
        return chart.bars("Expected", ["Today's policy"], [round(checked["expected"], 1)])
    failures_today, failures, planned = yearly
    policies = ["Today's policy", "As advised"]
    chart.bars("Expected failures", policies, [round(failures_today, 1), round(failures, 1)], style.SERIES[1])
    planned_today = max(checked["expected"] - failures_today, 0)
    return chart.bars("Expected planned removals", policies, [round(planned_today, 1), round(planned, 1)])


def charts_of(recommendation: Recommendation, what_if: WhatIf | None) -> list[Chart]:
    """The run's main chart, the fit, the removals, and one for each difference that it found among the units."""
    if not (result := _result_of(recommendation)):
        return []
    charts: list[Chart | None] = [
        *recommendation.run.analysis.charts(recommendation.run.result)[:1],
        what_if.chart if what_if else None,
    ]
    if (fit := result.get("life")) and "plot" in fit:
        charts.append(probability_plot(fit))
    if (model := _life_model(result)) and (not fit or model["name"] != fit["distribution"]):
        charts.append(model_chart(model, result["unit"]))
    # Its bars are for the figure that was proposed.
    charts += [
        None if "as_proposed" in recommendation.detail else removals_chart(result),
        *finding_charts(result.get("findings", [])),
    ]
    # Of two with one title, the later takes the earlier's place.
    return list({chart.title: chart for chart in charts if chart}.values())
