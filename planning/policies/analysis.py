"""What should we do about this part?"""

from analytics.common.description import Analysis
from analytics.common.parameters import Parameters
from analytics.derived.dependencies import HISTORY
from analytics.history.costs import costs_in_use, costs_needed
from analytics.history.summary import MONEY_WITHHELD, SURVIVORS_MISSING, lacks_survivors, reconcile
from analytics.life.similar import POOLS
from analytics.methods.life import NoEstimate
from fleet.common.progress import Progress
from planning.intervals.inputs import BY_GROUP
from planning.intervals.results import ON_ONE_INTERVAL, IntervalResult
from planning.intervals.study import AgeStudy
from planning.policies import figures, results
from planning.policies.advice import recommend
from planning.policies.by_age import is_beyond_replay, row_from_study, study_by_age
from planning.policies.candidates import BY_SENSOR, FAILURES_TO_REPLAY, INTERVAL, REPAIRS, TO_FAILURE, Unsupported
from planning.policies.charts import charts
from planning.policies.comparison import Comparison, compare, history_of
from planning.policies.evidence import evidence_for
from planning.policies.figures import ReportingScale
from planning.policies.history import PartHistory
from planning.policies.inputs import COLUMNS, PolicyInputs, PolicyRepairRule, from_records, from_table, policy_by_age
from planning.policies.parameters import PolicyParameters
from planning.policies.results import NEEDS_COSTS, NOT_ENOUGH_DATA, PolicyResult, no_answer
from planning.review.dependencies import DECISIONS
from planning.review.evidence import holding_back


def compute(inputs: PolicyInputs, parameters: Parameters, progress: Progress) -> PolicyResult:
    result = _without_policies(inputs, parameters)
    by_age = study_by_age(inputs, parameters, result["today"])
    result = _compared(_with_findings(result, by_age.result), by_age, inputs, parameters, progress)
    if result["recommended"] or result["proposal"]:
        result["warnings"][:0] = holding_back(result["evidence"], inputs, parameters)
    return result


def _compared(
    result: PolicyResult, by_age: AgeStudy, inputs: PolicyInputs, parameters: Parameters, progress: Progress
) -> PolicyResult:
    assert by_age.population
    rows = by_age.population.rows
    preventive = result["preventive_cost"]
    corrective = result["corrective_cost"]

    failures = int(inputs["failed"][rows].sum())
    if failures < FAILURES_TO_REPLAY:
        if preventive and (repair_rule := inputs.get("repair_rule")):
            return _repairs_only(result, repair_rule, preventive, inputs)
        among = f" among {result['population']}" if result["population"] else ""
        remedy = f"It takes {FAILURES_TO_REPLAY} failures of known age{among}, and there are {failures}."
        result = no_answer(result, NOT_ENOUGH_DATA, remedy)
        # A hard time can be extended on the units that have flown past it, however few have failed.
        evidence = by_age.result["evidence"]
        is_sound = by_age.result["trial"] or (evidence and evidence["grade"] != "weak")
        return _as_by_age(result, by_age.result) if is_sound else result
    if not (preventive and corrective):
        result["needs_costs"] = True
        return no_answer(result, NEEDS_COSTS, f"Give {costs_needed(inputs.get('costs', {}))}.")

    if lacks_survivors(inputs):
        return no_answer(result, NOT_ENOUGH_DATA, f"{SURVIVORS_MISSING.capitalize()}.")

    history = history_of(inputs, parameters, (preventive, corrective), rows)
    progress(0.05, "Replaying policies that go by age")
    try:
        comparison = compare(history, result["today"], progress)
    except (NoEstimate, Unsupported) as reason:
        return no_answer(result, NOT_ENOUGH_DATA, str(reason))
    return _with_comparison(result, comparison, history, inputs, by_age)


def _with_findings(result: PolicyResult, by_age: IntervalResult) -> PolicyResult:
    """The comparison rests on the same lives and model as the interval, so it has their warnings too."""
    own_verdict = (*ON_ONE_INTERVAL, MONEY_WITHHELD)
    return {
        **result,
        "warnings": [warning for warning in by_age["warnings"] if not warning.startswith(own_verdict)],
        "findings": by_age["findings"],
        "population": by_age["population"],
        "model": None if by_age["recounted_from"] else by_age["model"],
        "trial": None,
        "by_group": None,
        "check_in_time": None,
        "evidence": None,
        "proposal": None,
    }


def _as_by_age(result: PolicyResult, by_age: IntervalResult) -> PolicyResult:
    """With the advice of the interval's study, in place of the comparison's own."""
    return {
        **result,
        "headline": by_age["headline"],
        "trial": by_age["trial"],
        "by_group": by_age["by_group"],
        "check_in_time": by_age["check_in_time"],
        "evidence": by_age["evidence"],
        "proposal": by_age["proposal"],
    }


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
    result: PolicyResult, comparison: Comparison, history: PartHistory, inputs: PolicyInputs, by_age: AgeStudy
) -> PolicyResult:
    warnings = result["warnings"]
    if not by_age.result["recounted_from"] and "yearly_usage" in inputs:
        # That of the units which the result is about.
        inputs = {**inputs, "yearly_usage": by_age.result["yearly_usage"] or 0}
    if "service" in inputs and inputs.get("yearly_usage"):
        expected = inputs["yearly_usage"] / comparison.today.length[0]
        planned = result["today"]["kind"] != TO_FAILURE
        checked = result["reconciliation"] = reconcile(expected, inputs, by_age.flown, planned=planned)
        if not checked["agrees"]:
            # Without a yearly usage, the figures are for 1,000 flight hours and none is a sum for the fleet.
            inputs = {**inputs, "yearly_usage": 0}
            warnings = [checked["note"], *warnings]
    scale = ReportingScale.of(inputs)
    rows = [figures.row_of(policy, comparison, scale) for policy in (comparison.today, *comparison.others)]
    missing = dict(comparison.missing)
    if repair_rule := inputs.get("repair_rule"):
        rows.append(figures.repair_row(repair_rule, comparison, history, scale))
    else:
        missing[REPAIRS] = results.why_no_repair_rule(inputs)
    chosen = next(row for row in rows if row["chosen"])
    assert by_age.population
    own = results.comparison_warnings(comparison, inputs, history.notice, judged_by_model=history.is_judged_by_model)
    result = {
        **result,
        "headline": results.headline(comparison, chosen, rows) + by_age.population.caveat,
        "warnings": [*own, *warnings],
        "policies": sorted(rows, key=lambda row: row["cost_rate"]),
        "missing": figures.missing_rows(missing),
        "chosen": chosen,
        "recommended": comparison.chosen is not comparison.today,
        "adoption": figures.adoption(comparison.chosen, history),
        "perfect_foresight": figures.perfect_foresight(comparison, history, scale),
        "notice": history.notice,
        "judged_by_model": history.is_judged_by_model,
        "per": figures.cost_rate_unit(inputs),
        "yearly": bool(inputs.get("yearly_usage")),
        "confidence": figures.CONFIDENCE,
    }
    return _with_advice(result, comparison, by_age.result, scale)


def _with_advice(
    result: PolicyResult, comparison: Comparison, by_age: IntervalResult, scale: ReportingScale
) -> PolicyResult:
    """The replay's choice stands, unless the interval's study has cheaper advice of a kind that cannot be replayed."""
    assert result["chosen"]
    proposal = by_age["proposal"]
    by_sensor = comparison.chosen.candidate.kind in BY_SENSOR
    # The study weighs its advice against a policy by age, so it says nothing of any other.
    same_today = comparison.today.candidate.kind in (TO_FAILURE, INTERVAL) or result["today"]["kind"] == BY_GROUP
    if proposal and is_beyond_replay(proposal) and same_today:
        row = row_from_study(proposal, next(row for row in result["policies"] if row["today"]), scale)
        result["policies"] = sorted([*result["policies"], row], key=lambda row: row["cost_rate"])
        if not by_sensor or row["cost_rate"] < result["chosen"]["cost_rate"]:
            result["chosen"]["chosen"] = False
            row["chosen"] = True
            del result["adoption"]
            return {**_as_by_age(result, by_age), "chosen": row, "recommended": True}
    if not result["recommended"]:
        return _as_by_age(result, by_age) if by_age["trial"] else result
    check_in_time = None if by_sensor else by_age["check_in_time"]
    return {**result, "check_in_time": check_in_time, "evidence": evidence_for(comparison.chosen, by_age)}


def _repairs_only(
    result: PolicyResult, rule: PolicyRepairRule, replacement_cost: float, inputs: PolicyInputs
) -> PolicyResult:
    """For a part that is repaired again and again, and seldom fails outright."""
    today, planned = figures.repairs_against_history(rule, replacement_cost, ReportingScale.of(inputs))
    per = figures.cost_rate_unit(inputs)
    reason = f"It needs {FAILURES_TO_REPLAY} failures of known age."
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
    reads=(*HISTORY, *DECISIONS, *POOLS),
    columns=COLUMNS,
    after_run=recommend,
    details=results.details,
    order=1,
)
