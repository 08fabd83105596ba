"""How far a recommendation can be trusted, and why."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, TypedDict

from analytics.common.warnings import coded
from fleet.common.wording import counted

Grade = Literal["weak", "fair", "strong"]
WORST_FIRST: tuple[Grade, ...] = ("weak", "fair", "strong")
# The failures that make evidence fair, and strong. Fewer will do for the first if similar parts help.
FAIR_FAILURES = 10
FAIR_IF_POOLED = 5
STRONG_FAILURES = 30
NOT_SENT = "The evidence is weak, so this goes to review only if you ask for that when you run the analysis."
COVERS_ONLY_SOME = "This covers only some of the part's fleet or failures, so it is not sent to review."


class EvidenceReason(TypedDict):
    # The best grade that this reason allows.
    grade: Grade
    text: str


class Evidence(TypedDict):
    """A result may hold this, as `evidence`. Its recommendations then carry it."""

    grade: Grade
    reasons: list[EvidenceReason]


def reason(grade: Grade, text: str) -> EvidenceReason:
    return {"grade": grade, "text": text}


def graded(reasons: Iterable[EvidenceReason]) -> Evidence:
    """Evidence is as good as its weakest reason, which comes first."""
    ordered = sorted(reasons, key=lambda one: WORST_FIRST.index(one["grade"]))
    return {"grade": ordered[0]["grade"], "reasons": ordered}


def by_failures(failures: int, *, pooled: bool = False) -> EvidenceReason:
    text = f"It rests on {counted(failures, 'failure')}{', and on similar parts' if pooled else ''}."
    if failures >= STRONG_FAILURES:
        return reason("strong", text)
    if failures >= (FAIR_IF_POOLED if pooled else FAIR_FAILURES):
        return reason("fair", text)
    return reason("weak", f"{text} So few can look like wear by luck, and the saving is then overstated.")


def evidence_details(evidence: Evidence | None) -> list[str]:
    if not evidence:
        return []
    return [f"Evidence: {evidence['grade']}. {' '.join(one['text'] for one in evidence['reasons'])}"]


def holding_back(evidence: Evidence | None, source: Mapping[str, Any], parameters: Mapping[str, Any]) -> list[str]:
    """Why advice on a part's records does not go to review, if it does not. `source` is the run's inputs or result."""
    if "narrowing" in source and source["narrowing"]["partial"]:
        return [coded("held-back", COVERS_ONLY_SOME)]
    # An analysis that cannot be asked to send weak advice sends it with its grade.
    if "service" in source and evidence and evidence["grade"] == "weak" and not parameters.get("review_weak", True):
        return [coded("held-back", NOT_SENT)]
    return []
