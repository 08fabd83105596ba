"""The one judge of a part's policy.

Advice by age is that of the study of the part's life. A replay of its history decides wherever sensors have a say,
since no model of life by age knows what they would have seen.
"""

from typing import Any, cast

from analytics import runs
from analytics.common.parameters import Parameters
from analytics.common.warnings import without
from analytics.history.costs import costs_needed
from analytics.history.summary import SURVIVORS_MISSING, lacks_survivors, reconcile
from analytics.methods.life import NoEstimate
from fleet.common.progress import Progress, unwatched
from fleet.common.wording import percent
from planning.intervals import failure_share
from planning.intervals.figures import refuse
from planning.intervals.inputs import BY_GROUP, TRIAL, IntervalInputs
from planning.intervals.lessons import by_earlier_promises
from planning.intervals.results import ON_ONE_INTERVAL, IntervalResult
from planning.intervals.study import AgeStudy, study
from planning.models import Recommendation
from planning.policies import figures, results
from planning.policies.candidates import (
    BY_SENSOR,
    FAILURES_TO_REPLAY,
    INTERVAL,
    RECOUNTED,
    REPAIRS,
    TO_FAILURE,
    Unsupported,
)
from planning.policies.comparison import Comparison, compare, history_of, kept_interval
from planning.policies.figures import ReportingScale
from planning.policies.history import PartHistory
from planning.policies.inputs import PolicyInputs, TodaysPolicy, policy_by_age
from planning.policies.results import NEEDS_COSTS, NOT_ENOUGH_DATA, PolicyResult, no_answer
from planning.review import KEPT_INTERVAL
from planning.review.enactment import KEPT_SENSORS
from planning.review.evidence import by_failures, graded, holding_back, reason
from planning.review.proposals import Proposal

# The keys in which the study's advice is the judge's.
ADVICE = ("headline", "trial", "by_group", "check_in_time", "evidence", "proposal", "break_even_failure_share")


def compute(
    inputs: PolicyInputs, parameters: Parameters, progress: Progress, trying: TodaysPolicy | None = None
) -> PolicyResult:
    """With `trying`, that policy is the one proposed, if it can be replayed."""
    by_age = study(inputs, parameters, unwatched)
    result = _compared(
        _before_comparing(inputs, parameters, by_age.result), by_age, inputs, parameters, progress, trying
    )
    if _is_on_sensors(result) and result["by_age"]["current_interval"] and not (result["proposal"] or trying):
        result = _with_a_longer_hard_time(result, inputs, parameters)
    if failure_share.is_unknown(inputs, parameters):
        result = _waiting_for_the_share(result)
    if result["proposal"]:
        result["warnings"][:0] = holding_back(result["evidence"], inputs, parameters)
    return result


def _with_a_longer_hard_time(result: PolicyResult, inputs: PolicyInputs, parameters: Parameters) -> PolicyResult:
    """A hard time beside a rule on readings hides the ages at which that rule would act, so it goes step by step."""
    if not inputs.get("sensors_since"):
        return result
    beside = study(inputs, parameters, unwatched, under_sensors=True).result
    proposal = beside["proposal"]
    if not (beside["trial"] or (proposal and beside.get("held_by") == "data")):
        return result
    if proposal:
        proposal["detail"][KEPT_SENSORS] = True
    advice: Any = {name: beside.get(name) for name in ADVICE}
    return {**result, **advice, "headline": f"{beside['headline']} The rule on readings stays."}


def _waiting_for_the_share(result: PolicyResult) -> PolicyResult:
    for priced in cast(list[dict[str, Any]], result["policies"]):
        priced |= dict.fromkeys(("saving", "saving_bounds"))
    proposal = result["proposal"]
    if proposal and "renewals" in proposal["detail"]:
        headline = failure_share.waiting_headline(proposal["rule"], result["break_even_failure_share"])
    elif result["by_age"].get("needs_failure_share") and not _is_on_sensors(result):
        headline = result["by_age"]["headline"]
    else:
        return result
    for row in result["policies"]:
        row["chosen"] = row["today"]
        row["chance_of_saving"] = None
        row["objection"] = "" if row["today"] or row["saving_share"] <= 0 else "It takes every removal for a failure."
    return {
        **result,
        "headline": headline,
        "warnings": [failure_share.QUESTION, *without(result["warnings"], "failure-share")],
        "needs_failure_share": True,
        "chosen": next((row for row in result["policies"] if row["today"]), None),
        "recommended": False,
        "proposal": None,
        "evidence": None,
    }


def interval_view(inputs: IntervalInputs, parameters: Parameters, progress: Progress) -> IntervalResult:
    """Return the same judgement, with the figures of the study by age."""
    whole: Any = compute(cast(PolicyInputs, inputs), parameters, progress) if "monitored" in inputs else {}
    result = whole["by_age"] if whole else study(inputs, parameters, progress).result
    shared = ["today", "policies"] if whole else []
    if whole.get("needs_failure_share"):
        shared += [*ADVICE, "warnings", "needs_failure_share"]
    elif whole and (whole["proposal"] is not result["proposal"] or _is_on_sensors(whole)):
        shared += [*ADVICE, "warnings"]
        if result["change"]:
            refuse(result["change"], "sensors")
    elif result["proposal"]:
        result["warnings"][:0] = holding_back(result["evidence"], inputs, parameters)
    return cast(IntervalResult, result | {name: whole[name] for name in shared})


def amended_by_replay(recommendation: Recommendation, value: float) -> Proposal | None:
    run = recommendation.run
    watched: Any = {name: recommendation.detail.get(name) for name in ("channel", "direction")}
    trying = TodaysPolicy(kind=recommendation.kind, value=value, detail=watched)
    result = compute(cast(PolicyInputs, runs.inputs_of(run)), run.analysis.clean(run.parameters), unwatched, trying)
    return result["proposal"] if result["chosen"] and result["chosen"]["value"] == value else None


def _is_on_sensors(result: PolicyResult) -> bool:
    """The study weighs its advice against a policy by age, so it says nothing of any other."""
    return result["today"]["kind"] not in (TO_FAILURE, INTERVAL, BY_GROUP, REPAIRS)


def _before_comparing(inputs: PolicyInputs, parameters: Parameters, by_age: IntervalResult) -> PolicyResult:
    """The comparison rests on the same lives and model as the study, so it has their warnings too."""
    today = None if parameters["current_interval"] else inputs.get("today")
    return {
        **cast(Any, dict.fromkeys(ADVICE)),
        "headline": "",
        "warnings": without(by_age["warnings"], *ON_ONE_INTERVAL, "money-withheld"),
        "policies": [],
        "missing": [],
        "chosen": None,
        "recommended": False,
        "unit": inputs["unit"],
        "preventive_cost": by_age["preventive_cost"],
        "corrective_cost": by_age["corrective_cost"],
        "failure_share": by_age["failure_share"],
        "share_priced": by_age["share_priced"],
        "break_even_failure_share": by_age["break_even_failure_share"],
        "tally": inputs.get("tally"),
        "today": today or policy_by_age(parameters["current_interval"]),
        "findings": by_age["findings"],
        "population": by_age["population"],
        "model": None if by_age["recounted_from"] else by_age["model"],
        "by_age": by_age,
    }


def _as_by_age(result: PolicyResult) -> PolicyResult:
    return {**result, **cast(Any, {name: result["by_age"].get(name) for name in ADVICE})}


def _uncompared(result: PolicyResult, headline: str, remedy: str) -> PolicyResult:
    """The study can advise on far less than a replay needs, as when it extends a hard time."""
    result = no_answer(result, headline, remedy)
    has_advice = result["by_age"]["proposal"] or result["by_age"]["trial"]
    return _as_by_age(result) if has_advice and not _is_on_sensors(result) else result


def _compared(
    result: PolicyResult,
    by_age: AgeStudy,
    inputs: PolicyInputs,
    parameters: Parameters,
    progress: Progress,
    trying: TodaysPolicy | None,
) -> PolicyResult:
    preventive = result["preventive_cost"]
    corrective = result["corrective_cost"]
    is_special = parameters["objective"] != "cost" or any(parameters[name] for name in ("max_risk", "unit", "family"))
    if is_special or not by_age.population:
        remedy = "A replay goes by cost alone, on the part's own lives and in its own life unit."
        result = no_answer(result, "The policies were not compared.", remedy)
        return result if _is_on_sensors(result) else _as_by_age(result)

    # Lives with readings keep all their failures, and every policy must be judged on the same ones.
    if not len(inputs["monitored_life"]):
        inputs = by_age.population.with_suspensions(inputs)
    rows = by_age.population.rows
    failures = int(inputs["failed"][rows].sum())
    if failures < FAILURES_TO_REPLAY:
        if preventive and (repair_rule := inputs.get("repair_rule")) and not by_age.result["proposal"]:
            return figures.repairs_only(result, repair_rule, preventive, inputs)
        among = f" among {result['population']}" if result["population"] else ""
        remedy = f"It takes {FAILURES_TO_REPLAY} failures of known age{among}, and there are {failures}."
        return _uncompared(result, NOT_ENOUGH_DATA, remedy)
    if not (preventive and corrective):
        return _uncompared(
            {**result, "needs_costs": True}, NEEDS_COSTS, f"Give {costs_needed(inputs.get('costs', {}))}."
        )
    if lacks_survivors(inputs):
        return _uncompared(result, NOT_ENOUGH_DATA, f"{SURVIVORS_MISSING.capitalize()}.")

    history = history_of(inputs, parameters, (preventive, corrective), rows)
    progress(0.05, "Replaying policies that go by age")
    try:
        comparison = compare(history, result["today"], progress, trying)
    except (NoEstimate, Unsupported) as why:
        return _uncompared(result, NOT_ENOUGH_DATA, str(why))
    inputs = _with_checked_usage(result, comparison, inputs, by_age)
    if failure_share.is_unknown(inputs, parameters):
        inputs["yearly_usage"] = None
    result = _as_replayed(result, comparison, history, inputs, by_age.population.caveat)
    return result if trying or _is_on_sensors(result) else _with_the_study(result, inputs, by_age.population.caveat)


def _with_checked_usage(
    result: PolicyResult, comparison: Comparison, inputs: PolicyInputs, by_age: AgeStudy
) -> PolicyInputs:
    """Without a yearly usage, the figures are for 1,000 flight hours and none is a sum for the fleet."""
    # The study's is that of the units which the result is about.
    usage = inputs.get("yearly_usage") if by_age.result["recounted_from"] else by_age.result["yearly_usage"]
    if "service" in inputs and usage:
        checked = None if _is_on_sensors(result) else by_age.result.get("reconciliation")
        planned = result["today"]["kind"] != TO_FAILURE
        checked = checked or reconcile(usage / comparison.today.length[0], inputs, by_age.flown, planned=planned)
        result["reconciliation"] = checked
        if not checked["agrees"]:
            usage = None
            result["warnings"] = [checked["note"], *result["warnings"]]
    return {**inputs, "yearly_usage": usage}


def _as_replayed(
    result: PolicyResult, comparison: Comparison, history: PartHistory, inputs: PolicyInputs, caveat: str
) -> PolicyResult:
    """Return the result with the table of policies, and with the replay's own choice as its advice."""
    scale = ReportingScale.of(inputs)
    rows = [figures.row_of(policy, comparison, scale) for policy in (comparison.today, *comparison.others)]
    missing = dict(comparison.missing)
    if repair_rule := inputs.get("repair_rule"):
        rows.append(figures.repair_row(repair_rule, comparison, history, scale))
    else:
        missing[REPAIRS] = results.why_no_repair_rule(inputs)
    own = results.comparison_warnings(comparison, inputs, history.notice, judged_by_model=history.is_judged_by_model)
    result = {
        **result,
        "headline": results.headline(rows) + caveat,
        "warnings": [*own, *result["warnings"]],
        "policies": sorted(rows, key=lambda row: row["cost_rate"]),
        "missing": figures.missing_rows(missing),
        "chosen": next(row for row in rows if row["chosen"]),
        "recommended": comparison.chosen is not comparison.today,
        "adoption": figures.adoption(comparison.chosen, history),
        "perfect_foresight": figures.perfect_foresight(comparison, history, scale),
        "notice": history.notice,
        "judged_by_model": history.is_judged_by_model,
        "per": figures.cost_rate_unit(inputs),
        "yearly": bool(inputs.get("yearly_usage")),
        "confidence": figures.CONFIDENCE,
    }
    if result["recommended"]:
        result["proposal"] = _proposal_of_replay(result, inputs)
        if comparison.chosen.model_based:
            replayed = reason("fair", "Its cost comes partly from a model, and not only from past lives.")
        else:
            replayed = reason("strong", "It was replayed on lives that it had not learnt from.")
        # A candidate that was cross-validated several times has each life several times.
        spans = comparison.chosen.candidate.spans
        failures = by_failures(len(set(spans.life[spans.failed].tolist())))
        unchecked = reason("fair", "A replay is not checked in time.")
        result["evidence"] = graded([failures, replayed, unchecked, *by_earlier_promises(inputs, result)])
        saved = comparison.today.cost_rate[0] - comparison.chosen.cost_rate[0]
        avoided = comparison.today.failure_rate[0] - comparison.chosen.failure_rate[0]
        result["break_even_failure_share"] = failure_share.break_even_failure_share(result, saved, avoided)
    return result


def _proposal_of_replay(result: PolicyResult, inputs: PolicyInputs) -> Proposal:
    today = next(row for row in result["policies"] if row["today"])
    chosen = result["chosen"]
    # Both policies were replayed, so both have a count.
    assert chosen and today["unscheduled"] is not None and chosen["unscheduled"] is not None
    # Having no rule is approved as having no interval.
    kind = INTERVAL if chosen["kind"] == TO_FAILURE else chosen["kind"]
    kept = {KEPT_INTERVAL: kept_interval(inputs)} if kept_interval(inputs) and kind in BY_SENSOR else {}
    yearly = result["yearly"]
    return {
        "kind": kind,
        "rule": chosen["rule"],
        "unit": result["adoption"].get("signal_unit", result["unit"]),
        "current_value": today["value"] if today["kind"] == kind else None,
        "value": chosen["value"],
        "detail": {**result["adoption"], **kept},
        "change": {
            "saving_share": chosen["saving_share"],
            "saving_share_bounds": chosen["saving_share_bounds"],
            "chance_of_saving": chosen["chance_of_saving"],
            "yearly_usage": inputs.get("yearly_usage"),
            "yearly_saving": chosen["saving"] if yearly else None,
            "yearly_saving_bounds": chosen["saving_bounds"] if yearly else None,
            "failures_avoided": today["unscheduled"] - chosen["unscheduled"] if yearly else None,
            "recommended": True,
            "doubt": None,
        },
    }


def _with_the_study(result: PolicyResult, inputs: PolicyInputs, caveat: str) -> PolicyResult:
    """The study's advice takes the place of the replay's, unless that is for a sensor policy which costs less."""
    replays_choice = result["chosen"]
    assert replays_choice
    proposal = result["by_age"]["proposal"]
    kind = proposal and proposal["kind"] != TRIAL and _kind_of_row(proposal)
    is_beyond_replay = kind in (BY_GROUP, RECOUNTED)
    # A repeat of an earlier release's run must give what that run gave, and there the replay chose intervals too.
    is_a_repeat = "former_intervals" not in inputs and (result["recommended"] or not result["by_age"]["trial"])
    if is_a_repeat and not is_beyond_replay:
        return {**result, "check_in_time": result["by_age"]["check_in_time"]}
    rows = result["policies"]
    chosen = next(row for row in rows if row["today"])
    if proposal and kind:
        chosen = figures.row_from_study(proposal, kind, rows, ReportingScale.of(inputs))
        rows = [chosen, *(row for row in rows if row["today"] or row["kind"] != kind)]
        rows.sort(key=lambda row: row["cost_rate"])
    beats_sensors = is_beyond_replay and chosen["cost_rate"] < replays_choice["cost_rate"]
    if replays_choice["kind"] in BY_SENSOR and not beats_sensors:
        return {**result, "policies": rows} if is_beyond_replay else result

    if result["recommended"] and replays_choice["kind"] not in BY_SENSOR:
        replays_choice["objection"] = "The model of its life does not bear that out."
    for row in rows:
        row["chosen"] = row is chosen
    result = {**_as_by_age(result), "policies": rows, "chosen": chosen, "recommended": bool(kind)}
    if proposal and kind:
        result["adoption"] = cast(Any, proposal["detail"])
        if proposal["change"] and not (is_beyond_replay or result["by_age"].get("held_by")):
            share = percent(proposal["change"]["saving_share"])
            result["headline"] = f"{proposal['rule']}: {share} cheaper than today's policy.{caveat}"
    elif not replays_choice["today"]:
        del result["adoption"]
    change = result["by_age"]["change"]
    if not (kind or result["trial"] or (change and change["doubt"] == "untyped")):
        result["headline"] = results.headline(rows) + caveat
    return result


def _kind_of_row(proposal: Proposal) -> str:
    if "current_unit" in proposal["detail"]:
        return RECOUNTED
    return proposal["kind"] if proposal["value"] or proposal["kind"] == BY_GROUP else TO_FAILURE
