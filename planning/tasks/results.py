"""The result of an analysis of a task's interval."""

from typing import NotRequired, TypedDict

from analytics.common.description import Answer
from fleet.common.wording import counted, number, percent, quantity
from planning.review.evidence import Evidence, evidence_details


class AgeGroup(TypedDict):
    name: str
    aircraft: int
    accomplishments: float
    findings: float
    covered: bool


class FollowUp(TypedDict):
    """Since the approved interval took effect."""

    recommendation: int
    accomplishments: float
    findings: float
    promised: float
    broken: bool


class TaskStep(TypedDict):
    """What goes to review."""

    kind: str
    interval: float
    # By the ids of aircraft, the intervals that they are to have in place of the task's, and those aircraft's names.
    own_intervals: dict[str, float]
    aircraft: list[str]


class TaskCurve(TypedDict):
    """Unavailability, or the cost rate, against the interval."""

    intervals: list[float]
    likely: list[float] | None
    bound: list[float] | None


class InspectionResult(Answer):
    # "hidden" or "defect".
    model: str
    unit: str
    current_interval: float | None
    # The longest that the evidence allows, or the cheapest. It is not rounded, and null if there is none.
    interval: float | None
    # At `interval`, and by the bound on the MTBF. Each is null for the other model.
    unavailability: float | None
    cost_rate: float | None
    # One of planning.models.tasks.TaskVerdict.Verdict.
    verdict: str
    # Rounded, and one step at most.
    advised_interval: float | None
    step: TaskStep | None
    curve: NotRequired[TaskCurve]

    availability: NotRequired[float]
    mtbf: NotRequired[float]
    mtbf_bound: NotRequired[float]
    # What the bound alone would allow, however far that is from any interval that has been flown.
    bound_interval: NotRequired[float]
    current_unavailability: NotRequired[float | None]
    defect_rate: NotRequired[float]
    delay: NotRequired[float]
    delay_bounds: NotRequired[list[float]]
    current_cost_rate: NotRequired[float | None]
    cost_rate_without_inspection: NotRequired[float]

    # The rest need accomplishments. `found` counts findings and failures.
    accomplishments: NotRequired[float]
    found: NotRequired[float]
    failures: NotRequired[float]
    finding_rate: NotRequired[float]
    finding_rate_bound: NotRequired[float]
    promised_rate: NotRequired[float]
    proved_interval: NotRequired[float]
    used_share: NotRequired[float | None]
    age_groups: NotRequired[list[AgeGroup]]
    covers_fleet: NotRequired[bool | None]
    bad_aircraft: NotRequired[list[str]]
    next_step: NotRequired[float]
    clean_needed: NotRequired[int | None]
    follow_up: NotRequired[FollowUp | None]
    # Each is for the whole fleet, in a year. The man-hours are negative where the interval is to be shortened.
    times_a_year: NotRequired[float | None]
    man_hours_saved: NotRequired[float | None]
    yearly_failures: NotRequired[float | None]
    yearly_saving: NotRequired[float | None]
    evidence: NotRequired[Evidence]


def facts(result: InspectionResult) -> list[tuple[str, str]]:
    """The figures, as the page, the recommendation and the command give them."""
    unit = result["unit"]
    found = []
    if "accomplishments" in result:
        among = f"{number(result['found'])} in {counted(result['accomplishments'], 'accomplishment')}"
        rate = f"{percent(result['finding_rate'], 2)}, and at most {percent(result['finding_rate_bound'], 2)}"
        found.append(("Findings", f"{among}: {rate} at 95% confidence"))
    if result.get("used_share"):
        found.append(("Interval really used", percent(result["used_share"])))
    if result.get("covers_fleet") is not None:
        shares = ", ".join(
            f"{counted(group['accomplishments'], 'time')} on the {group['name']}" for group in result["age_groups"]
        )
        found.append(
            (
                "Old and young aircraft",
                f"{'Covered' if result['covers_fleet'] else 'Not covered'}. It was done {shares} third",
            )
        )
    if result.get("mtbf_bound"):
        likely = f"About {quantity(result['mtbf'], unit, 3)}, and at" if result.get("mtbf") else "At"
        found.append(("MTBF", f"{likely} least {quantity(result['mtbf_bound'], unit, 3)}"))
    if result.get("delay"):
        found.append(("Defects", f"One in {quantity(1 / result['defect_rate'], unit, 3)}"))
        bounds = " to ".join(quantity(end, unit, 2) for end in result.get("delay_bounds", ()))
        found.append(("Mean delay to failure", bounds or quantity(result["delay"], unit, 3)))
    if result["interval"]:
        label = (
            f"Longest for {number(100 * result['availability'], 7)}% availability"
            if "availability" in result
            else "Cheapest interval"
        )
        # The longest interval is a limit, which rounding to three figures could pass.
        found.append((label, quantity(result["interval"], unit, None if "availability" in result else 3)))
    if result.get("clean_needed"):
        needed = counted(result["clean_needed"] or 0, "more clean accomplishment")
        found.append((f"A step to {quantity(result['next_step'], unit, 3)} needs", needed))
    if saved := result.get("man_hours_saved"):
        found.append((f"Man-hours {'saved' if saved > 0 else 'added'} a year", number(abs(saved), 2)))
    if followed := result.get("follow_up"):
        since = (
            f"{counted(followed['findings'], 'finding')} in {counted(followed['accomplishments'], 'accomplishment')}"
        )
        found.append(
            ("Since the last change", f"{since}, against a promise of at most {number(followed['promised'], 2)}")
        )
    return found


def details(result: InspectionResult) -> list[str]:
    return [*(f"{label}: {words}." for label, words in facts(result)), *evidence_details(result.get("evidence"))]
