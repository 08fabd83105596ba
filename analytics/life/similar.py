"""The prior that similar parts give a part with few failures: those of its ATA chapter, or else of the whole fleet."""

from functools import lru_cache

import numpy as np
from django.db.models import Exists, F, OuterRef, Q, QuerySet

from analytics.history.observed import take
from analytics.history.service import ServiceHistory, service_histories
from analytics.history.summary import summary_of
from analytics.methods.life import LifeData
from analytics.methods.life.pooling import WeibullPrior, fit_prior, sufficient_statistics
from analytics.models.similar import LifeStatistics
from fleet.common.batching import batches
from fleet.models import Component, Part
from fleet.storage import ledger

# More parts than this add little, and each must be read again whenever its records change.
MOST_PARTS = 300
READ_TOGETHER = 50


class SimilarParts(WeibullPrior):
    # Such as "parts of ATA chapter 32".
    described: str


def similar_parts(part: Part, unit: str) -> SimilarParts | None:
    """None if too few other parts have lives in this unit."""
    fleet = Part.objects.filter(Exists(Component.objects.filter(part=OuterRef("pk"))))
    pools = {"parts of the fleet": fleet}
    if chapter := part.ata_chapter[:2]:
        pools = {f"parts of ATA chapter {chapter}": fleet.filter(ata_chapter__startswith=chapter)} | pools
    for described, parts in pools.items():
        if prior := _prior_from(_statistics_of(parts, unit)):
            return {**prior, "described": described}
    return None


def _statistics_of(parts: QuerySet[Part], unit: str) -> tuple[bytes, ...]:
    ids = parts.order_by("pk").values("pk")[:MOST_PARTS]
    changed = Part.where_changed_since(F("life_statistics__read_at"), decisions=False)
    stale = Part.objects.filter(changed | Q(life_statistics=None), pk__in=ids).order_by("pk")
    for batch in batches(list(stale), READ_TOGETHER):
        _refresh(batch)
    stored = LifeStatistics.objects.filter(part__in=ids, unit=unit).order_by("pk")
    return tuple(bytes(packed) for packed in stored.values_list("statistics", flat=True) if packed)


def _refresh(parts: list[Part]) -> None:
    read_at = ledger.last_write()
    rows = [
        LifeStatistics(part=history.part, unit=history.unit, statistics=_packed(history), read_at=read_at)
        for history in service_histories(parts)
    ]
    fields = ["unit", "statistics", "read_at"]
    LifeStatistics.objects.bulk_create(rows, update_conflicts=True, unique_fields=["part"], update_fields=fields)


def _packed(history: ServiceHistory) -> bytes:
    lives = take(history.observed, history.observed["left_out"] == "")
    if not len(lives["time"]) or (lives["ended"].all() and summary_of(history)["survivors_missing"]):
        return b""
    data = LifeData.of(lives["time"], lives["failed"], entry=lives["entry"], lower=lives["lower"])
    return sufficient_statistics(data).tobytes()


@lru_cache(maxsize=64)
def _prior_from(statistics: tuple[bytes, ...]) -> WeibullPrior | None:
    """All the parts of a pool share one prior, so a batch of them fits it once."""
    return fit_prior([np.frombuffer(packed) for packed in statistics])
