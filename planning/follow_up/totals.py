"""What decisions have saved, from each part's latest follow-up."""

from django.db.models import Max, Q, QuerySet

from analytics.models import Run
from planning.follow_up.ledger import Savings
from planning.follow_up.results import savings_in


def latest_follow_ups(which: Q | None = None) -> QuerySet[Run]:
    finished = Run.in_earnest().filter(
        which or Q(), method="follow-up", status=Run.Status.FINISHED, part__voided_at=None
    )
    return Run.objects.filter(pk__in=finished.values("part").annotate(last=Max("pk")).values("last"))


def fleet_savings() -> Savings | None:
    results = [result for result in latest_follow_ups().values_list("result", flat=True) if result]
    total = Savings.total(filter(None, map(savings_in, results)))
    return total and total._replace(unpriced=sum(result.get("unpriced", 0) for result in results))
