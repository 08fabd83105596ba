"""Has the approved policy done what it promised?"""

from analytics.common.description import Analysis
from analytics.common.parameters import ParameterForm, Parameters
from analytics.derived.dependencies import HISTORY
from fleet.common.progress import Progress
from planning.follow_up.advice import reopen
from planning.follow_up.charts import charts
from planning.follow_up.inputs import FollowUpInputs, from_history, from_records, policy_with_promise
from planning.follow_up.ledger import Savings, ledger_row
from planning.follow_up.outcome import outcome_of, running_totals
from planning.follow_up.results import FollowUpResult, details, follow_up_warnings, headline
from planning.review.dependencies import DECISIONS


def compute(inputs: FollowUpInputs, parameters: Parameters, progress: Progress) -> FollowUpResult:
    course = running_totals(inputs)
    outcome = outcome_of(inputs)
    ledger = [ledger_row(decision) for decision in inputs.get("decisions", ())]
    total = Savings.total(Savings(row["saved"], row["saved_bounds"]) for row in ledger)
    return {
        "headline": headline(inputs, course, outcome),
        "warnings": follow_up_warnings(inputs),
        "recommendation": inputs["recommendation"],
        "unit": inputs["unit"],
        "usage": inputs["usage"][-1],
        "failures": course["failures"][-1],
        "promised_failures": course["promised_failures"][-1],
        "planned": course["planned"][-1],
        "promised_planned": course["promised_planned"][-1],
        "cost": course["cost"][-1],
        "promised_cost": course["promised_cost"][-1],
        "parted": outcome == "broken",
        "outcome": outcome,
        "course": course,
        "decisions": ledger,
        "unpriced": inputs.get("unpriced", 0),
        "saved": total.saved if total else None,
        "saved_bounds": total.bounds if total else None,
    }


analysis = Analysis(
    name="follow-up",
    title="Promised against actual",
    question="Has the approved policy done what it promised?",
    parameters=ParameterForm,
    compute=compute,
    charts=charts,
    from_records=from_records,
    from_history=from_history,
    details=details,
    reads=(*HISTORY, *DECISIONS),
    applies=lambda part: policy_with_promise(part) is not None,
    after_run=reopen,
    order=2,
)
