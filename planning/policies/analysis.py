"""What should we do about this part?"""

from analytics.common.description import Analysis
from analytics.common.parameters import Parameters
from analytics.history.costs import costs_in_use, costs_needed
from analytics.history.summary import SURVIVORS_MISSING, lacks_survivors, reconcile
from analytics.methods.life import NoEstimate
from fleet.common.progress import Progress
from planning.policies import figures, results
from planning.policies.advice import recommend
from planning.policies.candidates import BY_SENSOR, FEWEST_FAILURES, INTERVAL, REPAIRS, TO_FAILURE, Unsupported
from planning.policies.charts import charts
from planning.policies.comparison import Comparison, compare, history_of
from planning.policies.figures import ReportingScale
from planning.policies.history import PartHistory
from planning.policies.inputs import COLUMNS, PolicyInputs, PolicyRepairRule, from_records, from_table, policy_by_age
from planning.policies.parameters import PolicyParameters
from planning.policies.results import NEEDS_COSTS, NOT_ENOUGH_DATA, PolicyResult, no_answer


def compute(inputs: PolicyInputs, parameters: Parameters, progress: Progress) -> PolicyResult:
    result = _without_policies(inputs, parameters)
    preventive = result["preventive_cost"]
    corrective = result["corrective_cost"]

    failures = int(inputs["failed"].sum())
    if failures < FEWEST_FAILURES:
        if preventive and (repair_rule := inputs.get("repair_rule")):
            return _repairs_only(result, repair_rule, preventive, inputs)
        remedy = f"It takes {FEWEST_FAILURES} failures of known age, and there are {failures}."
        return no_answer(result, NOT_ENOUGH_DATA, remedy)
    if not (preventive and corrective):
        result["needs_costs"] = True
        return no_answer(result, NEEDS_COSTS, f"Give {costs_needed(inputs.get('costs', {}))}.")

    if lacks_survivors(inputs):
        return no_answer(result, NOT_ENOUGH_DATA, f"{SURVIVORS_MISSING.capitalize()}.")

    history = history_of(inputs, parameters, (preventive, corrective))
    progress(0.05, "Replaying policies that go by age")
    try:
        comparison = compare(history, result["today"], progress)
    except (NoEstimate, Unsupported) as reason:
        return no_answer(result, NOT_ENOUGH_DATA, str(reason))
    return _with_comparison(result, comparison, history, inputs)


def _without_policies(inputs: PolicyInputs, parameters: Parameters) -> PolicyResult:
    """What every outcome starts from."""
    costs = costs_in_use(parameters, inputs.get("costs", {}))
    return {
        "headline": "",
        "warnings": inputs["warnings"],
        "policies": [],
        "missing": [],
        "chosen": None,
        "recommended": False,
        "unit": inputs["unit"],
        "preventive_cost": costs["preventive_cost"],
        "corrective_cost": costs["corrective_cost"],
        "tally": inputs.get("tally"),
        "today": inputs.get("today") or policy_by_age(parameters["current_interval"]),
    }


def _with_comparison(
    result: PolicyResult, comparison: Comparison, history: PartHistory, inputs: PolicyInputs
) -> PolicyResult:
    if "service" in inputs and inputs.get("yearly_usage"):
        expected = inputs["yearly_usage"] / comparison.today.length[0]
        planned = result["today"]["kind"] != TO_FAILURE
        checked = result["reconciliation"] = reconcile(expected, inputs, history.weibull.distribution, planned=planned)
        if not checked["agrees"]:
            # Without a yearly usage, the figures are for 1,000 flight hours and none is a sum for the fleet.
            inputs = {**inputs, "yearly_usage": 0, "warnings": [checked["note"], *inputs["warnings"]]}
    scale = ReportingScale.of(inputs)
    rows = [figures.row_of(policy, comparison, scale) for policy in (comparison.today, *comparison.others)]
    missing = dict(comparison.missing)
    if repair_rule := inputs.get("repair_rule"):
        rows.append(figures.repair_row(repair_rule, comparison, history, scale))
    else:
        missing[REPAIRS] = results.why_no_repair_rule(inputs)
    chosen = next(row for row in rows if row["chosen"])
    return {
        **result,
        "headline": results.headline(comparison, chosen, rows),
        "warnings": [
            *results.comparison_warnings(comparison, inputs, history.notice),
            *inputs["warnings"],
            *inputs.get("costs", {}).get("warnings", ()),
        ],
        "policies": sorted(rows, key=lambda row: row["cost_rate"]),
        "missing": figures.missing_rows(missing),
        "chosen": chosen,
        "recommended": comparison.chosen is not comparison.today,
        "adoption": figures.adoption(comparison.chosen, history),
        "perfect_foresight": figures.perfect_foresight(comparison, history, scale),
        "notice": history.notice,
        "per": figures.cost_rate_unit(inputs),
        "yearly": bool(inputs.get("yearly_usage")),
        "confidence": figures.CONFIDENCE,
    }


def _repairs_only(
    result: PolicyResult, rule: PolicyRepairRule, replacement_cost: float, inputs: PolicyInputs
) -> PolicyResult:
    """For a part that is repaired again and again, and seldom fails outright."""
    today, planned = figures.repairs_against_history(rule, replacement_cost, ReportingScale.of(inputs))
    per = figures.cost_rate_unit(inputs)
    reason = f"It needs {FEWEST_FAILURES} failures of known age."
    return {
        **result,
        "headline": results.repairs_only_headline(planned, today, per),
        "warnings": [results.YOUNG_FLEET, *inputs["warnings"]],
        "policies": [planned, today],
        "missing": figures.missing_rows(dict.fromkeys((TO_FAILURE, INTERVAL, *BY_SENSOR), reason)),
        "perfect_foresight": None,
        "per": per,
        "yearly": bool(inputs.get("yearly_usage")),
        "confidence": figures.CONFIDENCE,
    }


analysis = Analysis(
    name="policy",
    title="Best policy",
    question="What should we do about this part? Compares every policy that its data support.",
    parameters=PolicyParameters,
    compute=compute,
    charts=charts,
    from_table=from_table,
    from_records=from_records,
    columns=COLUMNS,
    after_run=recommend,
    details=results.details,
    order=1,
)
