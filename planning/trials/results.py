"""The outcome of a trial so far, and the words for it."""

from typing import Literal, TypedDict

from analytics.common.description import Answer
from fleet.common.wording import counted, percent, quantity

TrialVerdict = Literal["under way", "passed", "failed", "inconclusive"]
# "Dropped out" is for a unit that failed before the extension, came off sound before its end, or has no known age.
TrialStanding = Literal["Reached it", "Failed", "Flying", "Dropped out"]


class TrialUnitRow(TypedDict):
    installation_id: int
    serial: str
    registration: str
    age: float | None
    standing: TrialStanding


class TrialResult(Answer):
    # The id of the approved trial.
    recommendation: int
    unit: str
    current_interval: float
    interval: float
    break_even: float
    reached: int
    failures: int
    flying: int
    # The upper 95% bound on the share that fail in the extension.
    greatest_share: float
    verdict: TrialVerdict
    units: list[TrialUnitRow]


def headline(result: TrialResult) -> str:
    longer = quantity(result["interval"], result["unit"])
    tally = f"{counted(result['reached'], 'unit')} reached {longer} and {result['failures']:,} failed on the way"
    limit = percent(result["break_even"])
    match result["verdict"]:
        case "under way":
            return f"The trial is under way: {tally}, with {result['flying']:,} still flying."
        case "passed":
            return f"The trial has passed: {tally}, which shows that under the break-even of {limit} fail."
        case "failed":
            today = quantity(result["current_interval"], result["unit"])
            return f"Stop the trial, and keep {today}: {tally}, which is past the break-even of {limit}."
        case "inconclusive":
            return f"The trial needs more units: {tally}, which does not yet show that under {limit} fail."
