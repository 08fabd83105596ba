"""One recommendation for each life that enters the critical zone."""

from typing import Any

from analytics.models.monitoring import Monitor, Prediction
from fleet.common.wording import quantity
from planning import review
from planning.models import Recommendation
from planning.review.evidence import graded, reason

KIND = "critical-unit"
PREDICTED = reason("fair", "It rests on a model's prediction, which was tested on lives that it had not learnt from.")
STOPPED_HOLDING = reason("weak", "It rests on a model whose bounds have stopped holding in service.")


def raise_for(monitor: Monitor, predictions: list[Prediction], **_: Any) -> None:
    for one in predictions:
        if not one.critical or one.doubt:
            continue
        earlier = Recommendation.objects.filter(kind=KIND, component=one.component_id, detail__life=one.life_id)
        # One that lapsed when the unit was robbed was never decided, so it does not count.
        if earlier.exclude(status=Recommendation.Status.SUPERSEDED).exists():
            continue
        figures = {name: getattr(one, name) for name in ("age", "remaining_life", "lower", "upper", "critical_chance")}
        left = quantity(one.remaining_life, one.unit, 2)
        age = quantity(one.age, one.unit)
        recommendation = Recommendation(
            kind=KIND,
            part=monitor.part,
            component=one.component,
            run=monitor.run,
            headline=f"Plan the removal of S/N {one.component.serial}: about {left} left at age {age}.",
            unit=one.unit,
            warnings=[one.limit_note] if one.limit_note else [],
            evidence=graded([STOPPED_HOLDING if monitor.flagged_at else PREDICTED]),
            detail=figures | {"life": one.life_id, "installation": one.installation_id},
        )
        review.propose(recommendation)
