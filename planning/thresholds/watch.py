"""Holds installed units to their part's approved threshold."""

from collections import defaultdict
from collections.abc import Collection
from typing import Any

import numpy as np

from analytics.common.description import Result
from analytics.common.packing import jsonable
from analytics.history.lives import load_lives
from analytics.history.readings import EPOCH_DAY, load_histories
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
from planning.thresholds import forecasts
from planning.thresholds.inputs import readings_of, threshold_in_force

KIND = "threshold-reached"


def present_readings(policy: Recommendation, component_ids: Collection[int] | None) -> dict[int, tuple[int, Floats]]:
    """For each installed unit, the stay that began its present life, and that life's readings."""
    part, channel = policy.part, policy.detail["channel"]
    values = defaultdict(list)
    for life in load_histories(part, channels=[channel], component_ids=component_ids).lives:
        if life.installed:
            values[life.component_id].append(readings_of(life)[1])
    stays = load_lives(part, unit=part.life_unit, component_ids=component_ids).stays
    on = stays["component_id"].isin(stays["component_id"][~stays["ended"]])
    opens = stays["renewed"] | ~stays["component_id"].duplicated()
    firsts = stays[on & opens].drop_duplicates("component_id", keep="last").set_index("component_id")
    # A dated reading counts even where no utilisation gives it an age.
    dated = ReadingChunk.objects.filter(component__part=part, channel=channel, axis=ReadingChunk.Axis.TIME)
    for series in load_series(dated if component_ids is None else dated.filter(component__in=component_ids)):
        if series.component_id in firsts.index:
            earlier = series.at / 86_400 + EPOCH_DAY < firsts.loc[series.component_id, "installed_day"]
            values[series.component_id].append(series.values[~earlier])
    return {int(pk): (int(stay), np.concatenate([[], *values[pk]])) for pk, stay in firsts["installation_id"].items()}


def check(policy: Recommendation, component_ids: Collection[int] | None = None) -> None:
    """Raise one recommendation for each life that has reached the threshold, and withdraw those that no longer have."""
    assert policy.approved_value is not None
    sign, raised = 1 if policy.detail["direction"] == "rising" else -1, defaultdict(list)
    with ledger.writing() as now:
        earlier = policy.part.recommendations.filter(kind=KIND).exclude(status=Recommendation.Status.SUPERSEDED)
        earlier = earlier if component_ids is None else earlier.filter(component__in=component_ids)
        for advice in earlier:
            raised[advice.component_id, advice.detail["life"]].append(advice)
        standing = set()
        for pk, (life, values) in present_readings(policy, component_ids).items():
            if not len(over := values[sign * values >= sign * policy.approved_value]):
                continue
            # Advice that rested on a reading since corrected does not answer for a true one.
            if same := [advice.pk for advice in raised[pk, life] if advice.detail["reading"] in values]:
                standing.update(same)
            elif new := review.propose(recommendation(policy, pk, life, sign * float((sign * over).max()), sign)):
                standing.add(new.pk)
        lapsed = [a.pk for a in earlier.filter(status=Recommendation.Status.OPEN) if a.pk not in standing]
        reason = "The unit is off, or no reading of it stands at the threshold any more."
        review.supersede(Recommendation.objects.filter(pk__in=lapsed), reason, now)


def recommendation(policy: Recommendation, component_id: int, life: int, reading: float, sign: int) -> Recommendation:
    channel, level = policy.detail["channel"], policy.detail["failure_level"]
    name, limit = ("failure level", level) if sign * reading >= sign * level else ("threshold", policy.approved_value)
    component = Component.objects.get(pk=component_id)
    return Recommendation(
        kind=KIND,
        part=policy.part,
        component=component,
        run=policy.run,
        headline=f"Replace this unit: {channel} read {quantity(reading, policy.unit, 4)}, at or past the"
        f" {name} of {quantity(limit, policy.unit, 9)}.",
        unit=policy.unit,
        detail={
            "life": life,
            "reading": reading,
            "channel": channel,
            "threshold": policy.approved_value,
            "policy": policy.pk,
        },
    )


def readings_arrived(component_ids: list[int], **_: Any) -> None:
    for policy in (
        review.policies_in_force().filter(kind="threshold").select_related("part", "run").defer("run__result")
    ):
        if own := set(policy.part.components.values_list("pk", flat=True)).intersection(component_ids):
            check(policy, ids_or_all(own))


def outlook(component: Component) -> Result | None:
    """An installed unit's forecast, by the approved threshold's model or else the latest run's."""
    if policy := threshold_in_force(component.part_id):
        source, run_id = policy.detail | {"threshold": policy.approved_value, "signal_unit": policy.unit}, policy.run_id
    elif (run := latest(component.part, "threshold")) and run.result and run.result["model"]:
        source, run_id = run.result | {"life_unit": run.result["unit"]}, run.pk
    else:
        return None
    found = load_histories(component.part, channels=[source["channel"]], component_ids=[component.pk])
    if found.unit != source["life_unit"] or not (life := next((life for life in found.lives if life.installed), None)):
        return None
    model, readings = WearModel(**source["model"]), readings_of(life)
    described = {name: source[name] for name in ("channel", "signal_unit", "threshold", "failure_level")}
    described |= {"component_id": component.pk, "run": run_id, "approved": bool(policy), "unit": found.unit}
    fan = {"unit": component.serial, **forecasts.fan(model, readings)}
    return jsonable(
        described | forecasts.forecast(model, readings, source["threshold"]) | {"age_now": life.end_age, "fan": fan}
    )
