"""Holds installed units to their part's approved threshold."""

from collections import defaultdict
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from analytics.common.packing import jsonable
from analytics.history.readings import EPOCH_DAY, SensorHistory, load_histories
from analytics.history.service import service_history
from analytics.methods.degradation import WearModel
from analytics.monitoring.service import ids_or_all
from analytics.runs.verbs import latest
from fleet.common.arrays import Floats
from fleet.common.wording import quantity
from fleet.models import Component, ReadingChunk
from fleet.records.sensors import load_series
from fleet.storage import ledger
from planning import review
from planning.models import Recommendation
from planning.review.evidence import graded, reason
from planning.thresholds import forecasts
from planning.thresholds.direction import at_or_past, sign_of
from planning.thresholds.inputs import readings_of, threshold_in_force
from planning.thresholds.results import UnitOutlook

KIND = "threshold-reached"
SECONDS_A_DAY = 86_400


def readings_arrived(component_ids: list[int], **_: Any) -> None:
    policies = review.policies_in_force().filter(kind="threshold").select_related("part", "run").defer("run__result")
    for policy in policies:
        if own := set(policy.part.components.values_list("pk", flat=True)).intersection(component_ids):
            check(policy, ids_or_all(own))


def check(policy: Recommendation, component_ids: Collection[int] | None = None) -> None:
    """Raise one recommendation for each life that has reached the threshold, and withdraw those that no longer have."""
    assert policy.approved_value is not None
    sign = sign_of(policy)
    with ledger.writing() as now:
        earlier = policy.part.recommendations.filter(kind=KIND).exclude(status=Recommendation.Status.SUPERSEDED)
        if component_ids is not None:
            earlier = earlier.filter(component__in=component_ids)
        earlier_by_life = defaultdict(list)
        for advice in earlier:
            earlier_by_life[advice.component_id, advice.detail["life"]].append(advice)

        standing = set()
        for pk, (life, values) in _present_readings(policy, component_ids).items():
            if not at_or_past(values, policy.approved_value, sign).any():
                continue
            # Advice that rested on a reading since corrected does not answer for a true one.
            if still_true := [advice.pk for advice in earlier_by_life[pk, life] if advice.detail["reading"] in values]:
                standing.update(still_true)
                continue
            worst = float(values.max() if sign > 0 else values.min())
            if proposed := review.propose(_recommendation(policy, pk, life, worst, sign)):
                standing.add(proposed.pk)

        waiting = earlier.filter(status=Recommendation.Status.OPEN)
        lapsed = [advice.pk for advice in waiting if advice.pk not in standing]
        why = "The unit is off, or no reading of it stands at the threshold any more."
        review.supersede(Recommendation.objects.filter(pk__in=lapsed), why, now)


class PresentReadings(NamedTuple):
    # The installation that began the unit's present life.
    life: int
    values: Floats
    # The ordinal of each, or NaN.
    days: Floats


def readings_by_unit(
    policy: Recommendation, lives: list[SensorHistory], component_ids: Collection[int] | None = None
) -> dict[int, PresentReadings]:
    """For each installed unit. `lives` are those of the policy's channel, and hold only readings of known age."""
    part = policy.part
    channel = policy.detail["channel"]
    values = defaultdict(list)
    days_read = defaultdict(list)
    for life in lives:
        if life.installed:
            # As they were read: logging a change of sensor does not withdraw a reading at the threshold.
            values[life.component_id].append(life.readings[:, 0])
            days_read[life.component_id].append(np.full(len(life.ages), np.nan))

    stays = service_history(part, unit=part.life_unit, component_ids=component_ids).stays
    of_installed_unit = stays["component_id"].isin(stays["component_id"][~stays["ended"]])
    begins_life = stays["renewed"] | ~stays["component_id"].duplicated()
    first_stays = stays[of_installed_unit & begins_life].drop_duplicates("component_id", keep="last")
    first_stays = first_stays.set_index("component_id")

    # A dated reading counts even where no utilisation gives it an age.
    dated = ReadingChunk.objects.filter(component__part=part, channel=channel, axis=ReadingChunk.Axis.TIME)
    if component_ids is not None:
        dated = dated.filter(component__in=component_ids)
    for series in load_series(dated):
        if series.component_id in first_stays.index:
            days = series.at / SECONDS_A_DAY + EPOCH_DAY
            in_earlier_life = days < first_stays.loc[series.component_id, "installed_day"]
            values[series.component_id].append(series.values[~in_earlier_life])
            days_read[series.component_id].append(np.floor(days[~in_earlier_life]))
    return {
        int(pk): PresentReadings(int(stay), *(np.concatenate([np.empty(0), *own[pk]]) for own in (values, days_read)))
        for pk, stay in first_stays["installation_id"].items()
    }


def _present_readings(policy: Recommendation, component_ids: Collection[int] | None) -> dict[int, tuple[int, Floats]]:
    lives = load_histories(policy.part, channels=[policy.detail["channel"]], component_ids=component_ids).lives
    return {pk: (read.life, read.values) for pk, read in readings_by_unit(policy, lives, component_ids).items()}


def _recommendation(policy: Recommendation, component_id: int, life: int, reading: float, sign: int) -> Recommendation:
    channel = policy.detail["channel"]
    failure_level = policy.detail["failure_level"]
    if at_or_past(reading, failure_level, sign):
        limit = f"failure level of {quantity(failure_level, policy.unit, 9)}"
    else:
        limit = f"threshold of {quantity(policy.approved_value, policy.unit, 9)}"
    return Recommendation(
        kind=KIND,
        part=policy.part,
        component=Component.objects.get(pk=component_id),
        run=policy.run,
        headline=f"Replace this unit: {channel} read {quantity(reading, policy.unit, 4)}, at or past the {limit}.",
        unit=policy.unit,
        evidence=graded([reason("strong", "It rests on the unit's own reading, and on no forecast.")]),
        detail={
            "life": life,
            "reading": reading,
            "channel": channel,
            "threshold": policy.approved_value,
            "policy": policy.pk,
        },
    )


def outlook(component: Component) -> UnitOutlook | None:
    """An installed unit's forecast, by the approved threshold's model or else the latest run's. In JSON values."""
    if policy := threshold_in_force(component.part_id):
        source = policy.detail | {"threshold": policy.approved_value, "signal_unit": policy.unit}
        run_id = policy.run_id
    elif (run := latest(component.part, "threshold")) and run.result and run.result["model"]:
        source = run.result | {"life_unit": run.result["unit"]}
        run_id = run.pk
    else:
        return None
    histories = load_histories(component.part, channels=[source["channel"]], component_ids=[component.pk])
    life = next((life for life in histories.lives if life.installed), None)
    if life is None or histories.unit != source["life_unit"]:
        return None
    model = WearModel(**source["model"])
    readings = readings_of(life)
    found: UnitOutlook = {
        "channel": source["channel"],
        "signal_unit": source["signal_unit"],
        "threshold": source["threshold"],
        "failure_level": source["failure_level"],
        "component_id": component.pk,
        "run": run_id,
        "approved": bool(policy),
        "unit": histories.unit,
        **forecasts.forecast(model, readings, source["threshold"]),
        "age_now": life.end_age,
        "fan": {"unit": component.serial, **forecasts.fan(model, readings)},
    }
    return jsonable(found)
