"""What an analysis proposes, whatever the kind of policy, and how a recommendation takes its figures."""

from typing import Any, TypedDict

from analytics.models import Run
from fleet.common.wording import percent, quantity
from planning.models import Recommendation

TYPED_COSTS = "Its costs were typed, and are not the part's own."
# The figures of a recommendation that belong to one value of its rule.
FIGURES = ("yearly_saving", "yearly_saving_low", "yearly_saving_high", "chance_of_saving", "failures_avoided")


class ExpectedChange(TypedDict):
    """What moving from today's policy to the proposed one would bring. Bounds and chances need a fit to data."""

    # Of today's cost rate, or of today's downtime if the aim is availability.
    saving_share: float
    saving_share_bounds: list[float] | None
    chance_of_saving: float | None
    yearly_usage: float | None
    # In money, whatever the aim.
    yearly_saving: float | None
    yearly_saving_bounds: list[float] | None
    # In a year.
    failures_avoided: float | None
    recommended: bool
    # Why it is not recommended. planning.intervals.results lists the reasons.
    doubt: Any


class Proposal(TypedDict):
    """What goes to review."""

    # Of recommendation.
    kind: str
    # What to do, as an instruction, and its figures.
    rule: str
    unit: str
    current_value: float | None
    value: float | None
    # None for a trial, which promises nothing.
    change: ExpectedChange | None
    detail: dict[str, Any]


def recommendation_of(run: Run, proposal: Proposal) -> Recommendation:
    assert run.part and run.result
    recommendation = Recommendation(
        kind=proposal["kind"],
        part=run.part,
        run=run,
        headline=run.headline,
        unit=proposal["unit"],
        current_value=proposal["current_value"],
        proposed_value=proposal["value"],
        warnings=run.result["warnings"],
        detail=proposal["detail"],
    )
    _take_figures(recommendation, proposal["change"])
    return recommendation


def _take_figures(recommendation: Recommendation, change: ExpectedChange | None) -> None:
    figures = (
        [None] * len(FIGURES)
        if change is None
        else [
            change["yearly_saving"],
            *(change["yearly_saving_bounds"] or (None, None)),
            change["chance_of_saving"],
            change["failures_avoided"],
        ]
    )
    for name, figure in zip(FIGURES, figures, strict=True):
        setattr(recommendation, name, figure)
    if change and change["yearly_saving"] is not None:
        # The follow-up turns the yearly figures back into rates.
        recommendation.detail = recommendation.detail | {"yearly_usage": change["yearly_usage"]}


def take_amendment(recommendation: Recommendation, label: str, amended: Proposal | None) -> None:
    """Give it the headline, saving and promise of its approved value. Those that were proposed move to its detail."""
    proposed = {name: getattr(recommendation, name) for name in ("headline", *FIGURES)}
    own = {name: value for name, value in recommendation.detail.items() if name not in ("promise", "renewals")}
    recommendation.detail = own | (amended["detail"] if amended else {}) | {"as_proposed": proposed}
    change = amended["change"] if amended else None
    _take_figures(recommendation, change)
    rule = amended["rule"] if amended else f"{label} of {quantity(recommendation.approved_value, recommendation.unit)}"
    if change:
        share = change["saving_share"]
        words = f"{rule}, as amended: {percent(abs(share))} {'cheaper' if share >= 0 else 'dearer'} than before."
    else:
        words = f"{rule}, as amended. The evidence gives no saving for that figure."
    recommendation.headline = f"{words} {TYPED_COSTS}" if recommendation.on_typed_costs else words
