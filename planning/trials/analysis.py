"""Has the trial shown that the hard time can be extended?"""

from collections import Counter

from analytics.common.description import Analysis, analysis_named
from analytics.common.parameters import ParameterForm, Parameters
from analytics.derived.dependencies import HISTORY
from fleet.common.progress import Progress, unwatched
from planning.intervals.extension import exploration_of
from planning.intervals.inputs import STRAGGLERS, latest_trial
from planning.intervals.study import study
from planning.review.dependencies import DECISIONS
from planning.solvers.exploration import Exploration
from planning.solvers.trial import greatest_share
from planning.trials.advice import propose_next_step
from planning.trials.charts import charts
from planning.trials.inputs import TrialInputs, from_records
from planning.trials.results import TrialResult, TrialStanding, TrialUnitRow, TrialVerdict, headline

# A planned removal is made at a visit shortly before it is due, so this share of the extension counts as all of it.
NEARLY_ALL = 0.9


def compute(inputs: TrialInputs, parameters: Parameters, progress: Progress) -> TrialResult:
    records = inputs["records"]
    units: list[TrialUnitRow] = [
        {
            "installation_id": records["installation_id"][row],
            "serial": records["serial"][row],
            "registration": records["registration"][row],
            "age": records["time"][row],
            "standing": _standing(inputs, row),
        }
        for row in range(len(inputs["failed"]))
    ]
    tally = Counter(unit["standing"] for unit in units)
    reached, failures, flying = tally["Reached it"], tally["Failed"], tally["Flying"]
    bound = float(greatest_share(failures, reached + failures))
    result: TrialResult = {
        "headline": "",
        "warnings": [],
        "recommendation": inputs["recommendation"],
        "unit": inputs["unit"],
        "current_interval": inputs["current_interval"],
        "interval": inputs["interval"],
        "break_even": inputs["break_even"],
        "reached": reached,
        "failures": failures,
        "flying": flying,
        "greatest_share": bound,
        "verdict": _verdict(reached, failures, flying, bound, inputs["break_even"]),
        "units": units,
    }
    if exploration := _exploration(inputs):
        result = _by_all_its_running(result, exploration, is_over=flying <= STRAGGLERS * len(units))
    return {**result, "headline": headline(result)}


def _exploration(inputs: TrialInputs) -> Exploration | None:
    if "by_age" not in inputs:
        return None
    # The part may have gone on to another interval since.
    settings = analysis_named("interval").clean(inputs["settings"] | {"current_interval": inputs["current_interval"]})
    found = study(inputs["by_age"], settings, unwatched, under_sensors=bool(inputs["by_age"]["sensors_since"]))
    return exploration_of(found.result, found.lives, settings)


def _by_all_its_running(result: TrialResult, exploration: Exploration, *, is_over: bool) -> TrialResult:
    """The test is the judge's own, so a trial has passed just when the extension is advised."""
    interval = result["interval"]
    verdict: TrialVerdict = "inconclusive" if is_over else "under way"
    if exploration.is_shown(interval):
        verdict = "passed"
    elif exploration.is_refuted(interval):
        verdict = "failed"
    return {
        **result,
        "verdict": verdict,
        "units_flown": exploration.units_flown(interval),
        "chance_of_saving": exploration.chance_of_saving(interval),
    }


def _standing(inputs: TrialInputs, row: int) -> TrialStanding:
    age = inputs["records"]["time"][row]
    share_flown = (age - inputs["current_interval"]) / (inputs["interval"] - inputs["current_interval"])
    if inputs["failed"][row] and 0 < share_flown <= 1:
        return "Failed"
    if share_flown >= (1 if inputs["flying"][row] else NEARLY_ALL):
        return "Reached it"
    if inputs["flying"][row] and age >= 0:
        return "Flying"
    return "Flew part of it" if share_flown > 0 else "Dropped out"


def _verdict(reached: int, failures: int, flying: int, bound: float, break_even: float) -> TrialVerdict:
    """By the count of units alone, for a run that lacks the part's lives or its costs."""
    # It has failed as soon as it would not pay even if every unit that still flies got through.
    if failures and failures >= break_even * (reached + failures + flying):
        return "failed"
    if bound < break_even:
        return "passed"
    return "under way" if flying else "inconclusive"


analysis = Analysis(
    name="trial",
    title="Trial of a longer interval",
    question="Has the trial shown that the hard time can be extended?",
    parameters=ParameterForm,
    compute=compute,
    charts=charts,
    from_records=from_records,
    reads=(*HISTORY, *DECISIONS),
    applies=lambda part: latest_trial(part) is not None,
    after_run=propose_next_step,
    order=3,
)
