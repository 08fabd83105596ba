"""Has the trial shown that the hard time can be extended?"""

from collections import Counter

from analytics.common.description import Analysis
from analytics.common.parameters import ParameterForm, Parameters
from analytics.derived.dependencies import HISTORY
from fleet.common.progress import Progress
from planning.intervals.inputs import latest_trial
from planning.review.dependencies import DECISIONS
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
    return {**result, "headline": headline(result)}


def _standing(inputs: TrialInputs, row: int) -> TrialStanding:
    age = inputs["records"]["time"][row]
    share_flown = (age - inputs["current_interval"]) / (inputs["interval"] - inputs["current_interval"])
    if inputs["failed"][row] and 0 < share_flown <= 1:
        return "Failed"
    if share_flown >= (1 if inputs["flying"][row] else NEARLY_ALL):
        return "Reached it"
    return "Flying" if inputs["flying"][row] and age >= 0 else "Dropped out"


def _verdict(reached: int, failures: int, flying: int, bound: float, break_even: float) -> TrialVerdict:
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
