"""What a threshold sends to review, and what an approved one means for the due list and for spares."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from django.core.exceptions import ValidationError

from analytics.history.readings import load_histories
from analytics.methods.degradation import WearModel
from analytics.models import Run
from fleet.common.wording import counted, quantity
from fleet.storage.ledger import Actor
from planning import review
from planning.models import Recommendation
from planning.policies.judge import amended_by_replay
from planning.review.due_reasons import Cause, DueReason, InstalledUnits
from planning.review.evidence import FAIR_IF_POOLED, STRONG_FAILURES, EvidenceReason, Grade, graded, reason
from planning.review.kinds import Advice, Promise, Renewals, nothing_to_apply, replayed_renewals
from planning.review.proposals import Proposal
from planning.thresholds import watch
from planning.thresholds.direction import Direction, at_or_past, sign_of
from planning.thresholds.forecasts import forecast
from planning.thresholds.inputs import readings_of
from planning.thresholds.priors import new_reading
from planning.thresholds.results import NoThresholdResult, ThresholdResult


def recommend(run: Run) -> None:
    assert run.part and run.result
    result: ThresholdResult | NoThresholdResult = run.result
    if run.parameters["from_unit"]:
        return  # a plan for one unit is no policy for the part
    if result["expected_cost"] is None:
        return  # a run without costs says nothing either way
    if result["current_interval"] != run.part.interval:
        return  # its saving is against an interval that has since changed
    if not result["recommended"]:
        review.withdraw("threshold", run)
        return
    assert result["model"]
    review.propose(
        Recommendation(
            kind="threshold",
            part=run.part,
            run=run,
            headline=run.headline,
            unit=result["signal_unit"],
            current_value=result["current_threshold"],
            proposed_value=result["proposed"],
            yearly_saving=result["yearly_saving"],
            failures_avoided=result["failures_avoided"],
            warnings=result["warnings"],
            evidence=graded(_reasons(result)),
            detail={
                "channel": result["channel"],
                "failure_level": result["failure_level"],
                "step": result["step"],
                "model": result["model"],
                "direction": Direction.RISING if result["model"]["rising"] else Direction.FALLING,
                "life_unit": result["unit"],
                **({review.KEPT_INTERVAL: result["current_interval"]} if result["keeps_interval"] else {}),
            },
        )
    )


def _reasons(result: ThresholdResult) -> Iterator[EvidenceReason]:
    if not (fit := result.get("fit")):
        yield reason("fair", "The model of wear was typed, and no record of the part's own bears it out.")
    elif fit["misfits"]:
        yield reason("weak", "The model of wear fits these readings poorly.")
    else:
        grade: Grade = (
            "strong" if fit["units"] >= STRONG_FAILURES else "fair" if fit["units"] >= FAIR_IF_POOLED else "weak"
        )
        yield reason(grade, f"The model of wear rests on the readings of {counted(fit['units'], 'life', 'lives')}.")
    if not (replayed := result.get("replay")):
        yield reason("fair", "Too few lives have ended for it to be replayed on the part's own history.")
    elif replayed["agrees"]:
        yield reason("strong", "Replayed on the part's own history, it lets no more units fail than the model expects.")
    else:
        yield reason("fair", "Replayed on the part's own history, it lets more units fail than the model expects.")


def _amended(recommendation: Recommendation, threshold: float) -> Proposal | None:
    """The run's curve is for the same scenarios, so the difference from the proposed figure carries no new noise."""
    result: Any = recommendation.run.result
    if recommendation.run.method != "threshold":
        return amended_by_replay(recommendation, threshold)
    curve = result["curve"]
    order = np.argsort(curve["threshold"])
    levels = np.array(curve["threshold"])[order]
    if "failures" not in curve or not levels[0] <= threshold <= levels[-1]:
        return None
    cost, failures = (
        float(np.interp(threshold, levels, np.array(curve[name])[order])) for name in ("cost", "failures")
    )
    today = result["today"]["expected_cost"]
    share = result["saving_share"] - (cost - result["expected_cost"]) / today
    # The horizons that the fleet flies in a year. It is unknown where the run withheld its yearly figures.
    horizons = result["yearly_saving"] / (result["saving_share"] * today) if result["yearly_saving"] else None
    more_failures = failures - result["corrective_actions"]
    return {
        "kind": recommendation.kind,
        "rule": f"Act at a {result['channel']} of {quantity(threshold, recommendation.unit)}",
        "unit": recommendation.unit,
        "current_value": recommendation.current_value,
        "value": threshold,
        "detail": {"promise": _promise(result | {"expected_cost": cost, "corrective_actions": failures})},
        "change": {
            "saving_share": share,
            "saving_share_bounds": None,
            "chance_of_saving": None,
            "yearly_usage": horizons and horizons * result["horizon"],
            "yearly_saving": horizons and horizons * share * today,
            "yearly_saving_bounds": None,
            "failures_avoided": horizons and result["failures_avoided"] - horizons * more_failures,
            "recommended": True,
            "doubt": None,
        },
    }


def _apply(recommendation: Recommendation, actor: Actor) -> None:
    model = WearModel(**recommendation.detail["model"])
    if not model.new().level < model.wear(recommendation.approved_value) < model.failure:
        new = quantity(new_reading(model), recommendation.unit, 3)
        failure = quantity(model.failure_level, recommendation.unit, 3)
        raise ValidationError({"value": f"It must lie between a new unit's {new} and the failure level, {failure}."})
    # Some units may be past it already.
    watch.check(recommendation)


def _promise(result: ThresholdResult) -> Promise:
    assert result["preventive_cost"] and result["corrective_cost"]
    return Promise(
        failure_rate=result["corrective_actions"] / result["horizon"],
        cost_rate=result["expected_cost"] / result["horizon"],
        preventive_cost=result["preventive_cost"],
        corrective_cost=result["corrective_cost"],
    )


def _renewals_under(policy: Recommendation) -> Renewals:
    """Without a replay to go by, each recorded life ends at its first reading past the threshold, or in failure."""
    if "renewals" in policy.detail:
        return replayed_renewals(policy)
    ends = []
    failed = []
    for life in load_histories(policy.part, channels=[policy.detail["channel"]]).lives:
        past_it = at_or_past(life.readings[:, 0], policy.approved_value or 0, sign_of(policy))
        reached = life.ages[past_it & (life.ages > 0)]
        if len(reached) or life.failed:
            end = reached[0] if len(reached) else life.end_age
            ends.append(end)
            failed.append(life.failed and end == life.end_age)
    return Renewals(np.array(ends), np.array(failed, dtype=bool))


def _due_by_threshold(in_force: list[Recommendation], units: InstalledUnits) -> Iterator[DueReason]:
    (policy,) = in_force
    channel = policy.detail["channel"]
    model = WearModel(**policy.detail["model"])
    threshold = f"the threshold of {quantity(policy.approved_value, policy.unit, 6)}"
    histories = load_histories(policy.part, channels=[channel])
    lives = {life.component_id: life for life in histories.lives if life.installed}
    present = watch.readings_by_unit(policy, histories.lives)
    level = policy.approved_value or 0
    for pk, unit in units.items():
        reason = partial(DueReason, pk, Cause.CONDITION, recommendation=policy)
        ages, values = readings_of(lives[pk]) if pk in lives else (np.empty(0), np.empty(0))
        ages_past = ages[at_or_past(values, level, model.sign)]
        read = present.get(pk, watch.PresentReadings(unit.life, np.empty(0), np.empty(0)))
        days_past = read.days[at_or_past(read.values, level, model.sign)]
        if len(ages_past) or len(days_past):
            # A reading counts though it has no age, or is newer than the utilisation. It is then due by its date.
            age = ages_past[0] if len(ages_past) and ages_past[0] <= unit.age else np.nan
            day = np.nan_to_num(np.fmin.reduce(days_past, initial=np.nan), nan=unit.day)
            yield reason(f"Its {channel} has reached {threshold}.", age, float(day))
        elif len(ages):
            outlook = forecast(model, (ages, values), policy.approved_value)
            if np.isfinite(age := outlook["age"] + outlook["to_threshold"]):
                yield reason(f"Its {channel} is forecast to reach {threshold}.", age)
            else:
                latest = quantity(values[-1], policy.unit, 6)
                yield reason(
                    f"Its {channel} gives no forecast of reaching {threshold}. Check the last reading, {latest}."
                )
        elif len(read.values):
            yield reason(f"Its readings of {channel} have no age, and so give no forecast. Add utilisation.")
        else:
            yield reason(f"It needs a reading of {channel}.")


THRESHOLD = Advice(
    "threshold",
    "Condition threshold",
    _apply,
    amendable=True,
    is_policy=True,
    promise=_promise,
    without_value="No threshold",
    due_reasons=_due_by_threshold,
    renewals=_renewals_under,
    amend=_amended,
)
# Approval is the decision to replace the unit. No record changes until its removal is logged.
THRESHOLD_REACHED = Advice(watch.KIND, "Threshold reached", nothing_to_apply)
advice = (THRESHOLD, THRESHOLD_REACHED)
