"""Keeps what the usual forecast needs of each part, so that the night's pass reads no part again for it."""

from typing import cast

from analytics.common.packing import pack, unpack
from analytics.derived.dependencies import (
    ALL_RECORDS,
    COVERAGE,
    FAMILY,
    FIRST_RECORDS,
    FLYING,
    HISTORY,
    SOFTWARE,
    for_all_parts,
)
from analytics.derived.starting import Scope
from analytics.derived.versions import Dependency, fingerprint
from analytics.history.digests import HistoriesDigest
from analytics.history.service import ServiceHistory
from analytics.models.programme import Alert
from fleet.common.progress import Progress
from fleet.models import Part
from planning.due.items import PREDICTIONS
from planning.forecast.flying_plan import stored_plan
from planning.forecast.inputs import USUAL_MONTHS, ForecastReader, PartInputs, has_a_record
from planning.models.forecasts import ForecastEvidence
from planning.review.dependencies import DECISIONS


def parts_under_alert() -> set[int]:
    alerts = Alert.objects.filter(kind=Alert.Kind.RATE, holds=True, part__isnull=False)
    return set(alerts.exclude(status=Alert.Status.CLOSED).values_list("part", flat=True))


FLYING_PLAN = Dependency("flying plan", "the flying plan", lambda _: fingerprint(stored_plan()))
ALERTS = Dependency("rate alerts", "the alerts on removal rates", lambda _: fingerprint(sorted(parts_under_alert())))
# Each part's forecast learns from all the others, so a forecast, a stock plan and a part's spares all read these.
FLEET_READS = (
    *(ALL_RECORDS, FLYING, COVERAGE, FLYING_PLAN, ALERTS, SOFTWARE),
    *(for_all_parts(one, "the policies in force") for one in DECISIONS),
    for_all_parts(PREDICTIONS, "the sensor models' predictions"),
)


def _evidence_of(histories: list[ServiceHistory]) -> list[ForecastEvidence]:
    reader = ForecastReader(USUAL_MONTHS)
    return [ForecastEvidence(part=one.part, packed=pack(reader.under_its_policy(one))) for one in histories]


DIGEST = HistoriesDigest(
    "forecast evidence",
    Part,
    ForecastEvidence,
    _evidence_of,
    only_when=has_a_record,
    plain_rows=True,
    reads=(*HISTORY, *DECISIONS, PREDICTIONS, FLYING_PLAN, FIRST_RECORDS, FAMILY),
    scope=Scope.NIGHT,
)


def usual_inputs(progress: Progress) -> list[PartInputs]:
    """Return the inputs of every part that has a record, by P/N."""
    DIGEST.refresh_all(progress)
    stored = ForecastEvidence.objects.order_by("part__number").values_list("packed", flat=True)
    return [cast(PartInputs, unpack(bytes(packed))) for packed in stored]
