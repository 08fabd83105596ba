"""Approving a trial, the due dates of its units, and what follows from its outcome."""

from collections.abc import Iterator

from django.core.exceptions import ValidationError

from analytics import runs
from analytics.common.description import analysis_named
from analytics.models import Run
from fleet.common.wording import counted, quantity
from fleet.storage import ledger
from fleet.storage.ledger import Actor
from planning import review
from planning.intervals.advice import check_life_unit
from planning.intervals.inputs import TRIAL, rounds_of
from planning.models import Recommendation
from planning.review.due_reasons import Cause, DueReason, InstalledUnits
from planning.review.evidence import graded, reason
from planning.review.kinds import Advice, extends_todays_interval
from planning.trials.results import TrialResult

STOP = "trial-stop"


def begin(trial: Recommendation, actor: Actor) -> None:
    check_life_unit(trial, actor)
    if not extends_todays_interval(trial):
        raise ValidationError("The part's interval has changed since this trial was planned. Analyse it again.")
    runs.start(analysis_named(TRIAL), {}, actor.user, trial.part)


def stop(recommendation: Recommendation, actor: Actor) -> None:
    for trial in rounds_of(Recommendation.objects.get(pk=recommendation.detail["trial"])):
        _note(trial, stopped=True)


def _note(trial: Recommendation, **facts: object) -> None:
    with ledger.writing() as now:
        Recommendation.objects.filter(pk=trial.pk).update(detail=trial.detail | facts, updated_at=now)


def due_on_trial(approved: list[Recommendation], units: InstalledUnits) -> Iterator[DueReason]:
    """The longer interval holds for one life of each unit in the sample."""
    for trial in filter(extends_todays_interval, approved):
        assert trial.approved_value
        why = f"On trial to {quantity(trial.approved_value, trial.unit)}."
        for chosen in trial.detail["trial"]["sample"]:
            pk = chosen["component_id"]
            if pk in units and units[pk].life == chosen["life"]:
                yield DueReason(pk, Cause.INTERVAL, why, trial.approved_value, recommendation=trial)


advice = (
    Advice(TRIAL, "Trial of a longer interval", begin, due_reasons=due_on_trial, extends_interval=True),
    Advice(STOP, "End of a trial", stop),
)


def propose_next_step(run: Run) -> None:
    """A stop, or else the analysis that planned the trial, again. That proposes the extension, or a further sample."""
    assert run.part and run.result
    result: TrialResult = run.result
    trial = Recommendation.objects.get(pk=result["recommendation"])
    if not extends_todays_interval(trial):
        return
    if result["verdict"] == "failed":
        review.propose(_stop_of(trial, run, result))
        return
    review.withdraw(STOP, run)
    if result["verdict"] != "under way" and not trial.detail.get("concluded"):
        _note(trial, concluded=True)
        runs.start(trial.run.analysis, trial.run.parameters, run.created_by, run.part)


def _stop_of(trial: Recommendation, run: Run, result: TrialResult) -> Recommendation:
    seen = f"The trial itself shows it: {counted(result['failures'], 'unit')} failed in the extra time."
    return Recommendation(
        kind=STOP,
        part=trial.part,
        run=run,
        headline=run.headline,
        unit=trial.unit,
        current_value=trial.approved_value,
        proposed_value=trial.current_value,
        warnings=result["warnings"],
        evidence=graded([reason("strong" if result["failures"] > 2 else "fair", seen)]),
        detail={"trial": trial.pk},
    )
