"""A model in service keeps score: each life is set against what was predicted for it."""

from collections.abc import Sequence
from typing import Any, TypedDict

import numpy as np
from django.db.models import Count, Q, QuerySet, Sum

from analytics.history.readings import SensorHistory
from analytics.methods.condition.calibration import CONFIDENCE
from analytics.methods.condition.scoring import Score, score_life
from analytics.models.monitoring import Monitor, Prediction, TrackRecord
from analytics.monitoring.endings import Ending
from analytics.monitoring.inputs import ending_of
from fleet.common.wording import counted, percent

MOST_KEPT = 60
NOT_HOLDING = "The model's bounds have stopped holding in service."


class ScoreSummary(TypedDict):
    lives: int
    ended: int
    # The share of tested predictions whose bounds held, or None if too few have been tested.
    bounds_held: float | None
    flagged: bool
    headline: str


def keep_score(monitor: Monitor, lives: Sequence[SensorHistory], predictions: Sequence[Prediction]) -> None:
    """Add the new predictions to the track records, and score those again."""
    records = {record.life_id: record for record in monitor.track_records.all()}
    for prediction in predictions:
        if not prediction.doubt:
            new = TrackRecord(monitor=monitor, component_id=prediction.component_id, life_id=prediction.life_id)
            _extend(records.setdefault(prediction.life_id, new), prediction)
    for life in lives:
        if record := records.pop(life.first_installation_id, None):
            bounds = np.array(record.predictions)[:, [0, 2, 3]]
            record.tested, record.missed = score_life(bounds, life.end_age, life.failed, record.cap)
            record.ending = ending_of(life)
            record.end_age = life.end_age
            record.save()
    # These lives have been voided, or have lost their readings.
    for record in records.values():
        record.delete()


def _extend(record: TrackRecord, prediction: Prediction) -> None:
    # A prediction at the same or an earlier age rests on corrected readings, and replaces what followed.
    rows = [row for row in record.predictions if row[0] < prediction.age]
    rows.append([float(getattr(prediction, name)) for name in ("age", "remaining_life", "lower", "upper")])
    if len(rows) > MOST_KEPT:
        # Dropping the most crowded keeps them spread over the life.
        ages = np.array(rows)[:, 0]
        del rows[1 + int(np.argmin(ages[2:] - ages[:-2]))]
    record.predictions = rows
    record.cap = prediction.cap


def with_totals(monitors: QuerySet[Monitor]) -> QuerySet[Any]:
    """Adds the sums of their track records, so that a list of monitors takes one query."""
    ended = Q(track_records__ending__in=[Ending.FAILED, Ending.REMOVED])
    return monitors.annotate(
        tested=Sum("track_records__tested", default=0),
        missed=Sum("track_records__missed", default=0),
        lives=Count("track_records"),
        ended=Count("track_records", filter=ended),
    )


def _totals_of(monitor: Monitor) -> Any:
    return monitor if hasattr(monitor, "tested") else with_totals(Monitor.objects.all()).get(pk=monitor.pk)


def score_of(monitor: Monitor) -> Score:
    totals = _totals_of(monitor)
    return Score(totals.tested, totals.missed)


def summary_of(monitor: Monitor) -> ScoreSummary:
    totals = _totals_of(monitor)
    held = score_of(totals).held
    if held is None:
        headline = "Too few of its predictions have been put to the test to score it."
    else:
        headline = (
            f"Its {CONFIDENCE:.0%} bounds have held {percent(held)} of the time, over"
            f" {counted(totals.lives, 'unit')}, of which {totals.ended:,} came off."
        )
    if monitor.flagged_at:
        headline += " That is too seldom, so its figures are withheld, except for units that it says to remove."
    flagged = bool(monitor.flagged_at)
    return {
        "lives": totals.lives,
        "ended": totals.ended,
        "bounds_held": held,
        "flagged": flagged,
        "headline": headline,
    }


def withhold(prediction: Prediction) -> None:
    """For a flagged model. A call to remove a unit stands: silence would be the greater risk."""
    if prediction.doubt or prediction.critical or prediction.detail.get("replace"):
        return
    changes = {
        "doubt": NOT_HOLDING,
        "headline": f"No confident prediction. {NOT_HOLDING}",
        "lower": 0.0,
        "upper": prediction.cap or prediction.detail.get("ahead", [prediction.upper])[-1],
        "critical_chance": None,
    }
    for name, value in changes.items():
        setattr(prediction, name, value)
    prediction.detail |= {name: value for name, value in changes.items() if name in prediction.detail}
