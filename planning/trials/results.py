"""The outcome of a trial so far, and the words for it."""

from typing import Literal, NotRequired, TypedDict

from analytics.common.description import Answer
from fleet.common.wording import counted, percent, quantity

TrialVerdict = Literal["under way", "passed", "failed", "inconclusive"]
# "Dropped out" is for a unit that came off before the extension, or has no known age.
TrialStanding = Literal["Reached it", "Flew part of it", "Failed", "Flying", "Dropped out"]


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
    # All running in the extension, in units that flew the whole of it, and the chance that the extension pays.
    units_flown: NotRequired[float]
    chance_of_saving: NotRequired[float]


def headline(result: TrialResult) -> str:
    longer = quantity(result["interval"], result["unit"])
    tally = f"{counted(result['reached'], 'unit')} reached {longer} and {result['failures']:,} failed on the way"
    limit = percent(result["break_even"])
    if "chance_of_saving" in result and result["verdict"] in ("passed", "inconclusive"):
        opening = "has passed" if result["verdict"] == "passed" else "needs more units"
        chance = "over 99%" if result["chance_of_saving"] > 0.99 else percent(result["chance_of_saving"])
        return f"The trial {opening}: {tally}. On all the running so far, the chance that it pays is {chance}."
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
