"""The prior that similar parts give a part with few failures: those of its ATA chapter, or else of the whole fleet."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from django.db.models import Exists, OuterRef

from analytics.derived.dependencies import ALL_RECORDS, HISTORY, records_by_group
from analytics.derived.versions import Dependency
from analytics.history.digests import HistoryDigest
from analytics.history.service import PartsRead, ServiceHistory
from analytics.history.summary import summary_of
from analytics.methods.life import LifeData
from analytics.methods.life.pooling import WeibullPrior, fit_prior, sufficient_statistics
from analytics.methods.life.selection import MANY_FAILURES
from analytics.models.similar import LifeStatistics
from fleet.common.arrays import Rows
from fleet.models import Component, Part

# More parts than this add little, and each must be read again whenever its records change.
MOST_PARTS = 300
OF_THE_FLEET = "parts of the fleet"


class SimilarParts(WeibullPrior):
    # Such as "parts of ATA chapter 32".
    described: str


def similar_parts(part: Part, unit: str, companions: PartsRead | None = None) -> SimilarParts | None:
    """Return the part's prior, or None if too few other parts have lives in this unit."""
    return (companions or PartsRead([part.pk])).shared(_of_chapter, part.ata_chapter[:2], unit)


def _of_chapter(parts: PartsRead, chapter: str, unit: str) -> SimilarParts | None:
    if chapter and (prior := _prior_of(parts, chapter, unit)):
        return {**prior, "described": f"parts of ATA chapter {chapter}"}
    prior = parts.shared(_prior_of, "", unit)
    return {**prior, "described": OF_THE_FLEET} if prior else None


def _prior_of(_: PartsRead, chapter: str, unit: str) -> WeibullPrior | None:
    has_units = Exists(Component.objects.filter(part=OuterRef("pk")))
    pool = Part.objects.filter(has_units, ata_chapter__startswith=chapter).order_by("pk")
    ids = list(pool.values_list("pk", flat=True)[:MOST_PARTS])
    DIGEST.refresh_stale(ids)
    stored = LifeStatistics.objects.filter(part__in=ids, unit=unit).order_by("pk").values_list("statistics", flat=True)
    return fit_prior([np.frombuffer(packed) for packed in stored if packed])


def _life_statistics(history: ServiceHistory) -> list[LifeStatistics]:
    return [LifeStatistics(part=history.part, unit=history.unit, statistics=_packed(history))]


def _packed(history: ServiceHistory) -> bytes:
    lives = history.lives
    if not len(lives.time) or (lives.ended.all() and summary_of(history)["survivors_missing"]):
        return b""
    data = LifeData.of(lives.time, lives.failed, entry=lives.entry, lower=lives.lower)
    return sufficient_statistics(data).tobytes()


def is_sparse(failed: Rows) -> bool:
    """Say whether a part with these lives has so few failures that similar parts are looked for."""
    return bool(len(failed) and failed.sum() < MANY_FAILURES)


def _pool_read(inputs: Mapping[str, Any]) -> str:
    """Return "chapter" or "fleet" for the pool that a run read, or "" if it read none."""
    if not is_sparse(inputs["failed"]):
        return ""
    return "fleet" if inputs.get("similar", {}).get("described", OF_THE_FLEET) == OF_THE_FLEET else "chapter"


DIGEST = HistoryDigest("life statistics", Part, LifeStatistics, _life_statistics, plain_rows=True, reads=HISTORY)
# A run that asks for similar parts reads one of these.
POOLS = (
    Dependency(
        "chapter",
        "the records of similar parts",
        records_by_group("ata_chapter", lambda chapter: chapter[:2]),
        was_read=lambda _, inputs: _pool_read(inputs) == "chapter",
    ),
    replace(
        ALL_RECORDS, described="the records of similar parts", was_read=lambda _, inputs: _pool_read(inputs) == "fleet"
    ),
)
