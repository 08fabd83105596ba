"""How far apart the checks are, for advice on the interval of a part or a task."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from analytics.derived.versions import Dependency, fingerprint
from analytics.history.service import ServiceHistory
from fleet.common.batching import Sharing
from fleet.models import HangarCheck, LifeUnit
from fleet.records.flying import Flying
from fleet.records.rules import DAYS_IN
from planning.checks.settings import patterns_by_aircraft

# An aircraft's spacing is the median of its latest gaps, once it has two.
FEWEST_GAPS = 2
LATEST_GAPS = 12


def _spacings(_: object = None) -> dict[int, list[tuple[float, str]]]:
    """Return, by aircraft, the spacing of its stated checks and that of its pattern, each with its unit."""
    days = defaultdict(set)
    for aircraft_id, starts_on in HangarCheck.objects.values_list("aircraft", "starts_on"):
        days[aircraft_id].add(starts_on.toordinal())
    found: dict[int, list[tuple[float, str]]] = defaultdict(list)
    for pk, own in days.items():
        if len(gaps := np.diff(sorted(own))[-LATEST_GAPS:]) >= FEWEST_GAPS:
            found[pk].append((float(np.median(gaps)), LifeUnit.DAYS.value))
    for pk, pattern in patterns_by_aircraft().items():
        found[pk].append((pattern.check_every or 0, pattern.check_unit))
    return dict(found)


CHECK_SPACING = Dependency(
    "check spacing", "how far apart the checks are", lambda _: fingerprint(sorted(_spacings().items()))
)


def _closest(spacings: Iterable[tuple[float, str]], unit: str, daily: Mapping[str, float]) -> float:
    """Return the shortest of one aircraft's spacings in that unit, or zero. `daily` is its usage a day, by unit."""
    gaps = [
        figure if stated == unit else figure / daily[stated] * daily[unit]
        for figure, stated in spacings
        if stated == unit or daily[stated] > 0
    ]
    return min((gap for gap in gaps if gap > 0), default=0)


def check_gaps(history: ServiceHistory) -> list[tuple[float, float]]:
    """Return each usage between checks, in the history's unit, with the share of the flying units that have it.

    It is zero for a unit whose checks are unknown, and the list is empty if all are.
    """
    if not (spacings := history.companions.shared(_spacings)):
        return []
    units = history.observed.take(history.on_wing)
    rates = {unit: history.flying.daily_rate(unit, units.aircraft_id) for unit in LifeUnit.values}
    gaps = Counter[float]()
    for row, aircraft_id in enumerate(np.nan_to_num(units.aircraft_id).astype(int).tolist()):
        daily = {unit: own[row] for unit, own in rates.items()} | {history.unit: units.daily_usage[row]}
        gap = _closest(spacings.get(aircraft_id, ()), history.unit, daily)
        gaps[float(f"{gap:.4g}")] += 1
    return [(gap, count / len(units)) for gap, count in sorted(gaps.items())] if any(gaps) else []


def fleet_check_gap(aircraft_ids: list[int], unit: str, flying: Flying, lot: Sharing) -> float | None:
    """Return the median usage between checks, unless that is unknown for most of these aircraft."""
    if not (spacings := lot.shared(_spacings)):
        return None
    ids = np.array(aircraft_ids, dtype=float)
    rates = {one: flying.daily_rate(one, ids) for one in LifeUnit.values}
    gaps = []
    for row, pk in enumerate(aircraft_ids):
        daily = {one: own[row] for one, own in rates.items()} | {"months": 1 / DAYS_IN["months"]}
        if gap := _closest(spacings.get(pk, ()), unit, daily):
            gaps.append(gap)
    return float(np.median(gaps)) if 2 * len(gaps) > len(ids) else None
