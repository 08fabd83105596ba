"""Where the way from an import to a decision stands, and the next step on it."""

from dataclasses import dataclass

from analytics.runs.batches import FAILURES_TO_ANALYSE
from fleet.common.wording import counted
from fleet.models import Removal
from planning.models import Recommendation
from planning.models.verdicts import Verdict


@dataclass(frozen=True)
class NextStep:
    sentence: str
    button: str
    url_name: str
    query: str = ""


def next_step() -> NextStep:
    """There always is one."""
    verdicts = Verdict.objects.filter(part__voided_at=None)
    if waiting := Recommendation.objects.filter(status=Recommendation.Status.OPEN).count():
        sentence = f"{counted(waiting, 'recommendation')} {'waits' if waiting == 1 else 'wait'} for a decision."
        return NextStep(sentence, "Review them", "recommendation-list")
    if step := costs_step():
        return step
    if analysed := verdicts.exclude(run=None).count():
        sentence = (
            f"No change waits for a decision, with {counted(analysed, 'part')} analysed. Each part's page says why."
        )
        return NextStep(sentence, "See the parts", "part-list")
    if Removal.objects.exists():
        sentence = f"No part has been analysed yet. That takes {FAILURES_TO_ANALYSE} unscheduled removals of one P/N."
        return NextStep(sentence, "See the parts", "part-list")
    return NextStep("There are no removals to analyse yet.", "Import your removals", "import-list")


def costs_step() -> NextStep | None:
    """Return the step that asks for whatever advice still lacks of a part's costs."""
    if asking := Verdict.objects.filter(part__voided_at=None, needs_failure_share=True).count():
        sentence = f"{counted(asking, 'part has', 'parts each have')} a question: how many removals were true failures?"
        return NextStep(sentence, "Answer", "part-list", "?needs_failure_share=true")
    uncosted = Verdict.objects.filter(part__voided_at=None, needs_costs=True)
    if wearing := uncosted.filter(wear=Verdict.Wear.WEARS_OUT).count():
        found = f"{counted(wearing, 'part wears', 'parts wear')} out, so an interval could pay."
    elif others := uncosted.count():
        found = f"{counted(others, 'part')} may gain from a change."
    else:
        return None
    return NextStep(f"{found} Two costs are all that is missing.", "Give costs", "default-costs")
