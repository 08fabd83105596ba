"""How far apart the checks of a part's units are, for advice on its interval."""

from collections import Counter, defaultdict

import numpy as np

from analytics.derived.versions import Dependency, fingerprint
from analytics.history.service import PartsRead, ServiceHistory
from fleet.models import HangarCheck, LifeUnit
from planning.checks.settings import patterns_by_aircraft

# An aircraft's spacing is the median of its latest gaps, once it has two.
FEWEST_GAPS = 2
LATEST_GAPS = 12


def _spacings(_: PartsRead | None = None) -> dict[int, list[tuple[float, str]]]:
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
        own = [
            figure if unit == history.unit else figure / rates[unit][row] * units.daily_usage[row]
            for figure, unit in spacings.get(aircraft_id, ())
            if unit == history.unit or rates[unit][row] > 0
        ]
        gaps[float(f"{min((gap for gap in own if gap > 0), default=0):.4g}")] += 1
    return [(gap, count / len(units)) for gap, count in sorted(gaps.items())] if any(gaps) else []
