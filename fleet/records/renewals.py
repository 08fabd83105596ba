"""What gives a unit its life back. Life fits and mandatory limits both go by these rules."""

from collections import defaultdict
from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from fleet.models import Component, Finding, Part, Removal, Repair
from fleet.records.stay_tables import RecordedStays
from fleet.records.stays import follows_own
from fleet.records.supersession import earlier_selves, note_predecessors, predecessors

# By component id, as day ordinals.
Overhauls = dict[int, list[int]]


def overhauls_of(parts: Collection[Part]) -> Overhauls:
    logged = Repair.objects.filter(component__part__in=parts, action=Repair.Action.OVERHAUL)
    stated = Component.objects.filter(part__in=parts, overhauled_on__isnull=False)
    overhauls: Overhauls = defaultdict(list)
    for component, day in (*logged.values_list("component", "repaired_on"), *stated.values_list("pk", "overhauled_on")):
        assert day
        overhauls[component].append(day.toordinal())
    note_predecessors(parts)
    if earlier := {one for part in parts for one in predecessors(part)}:
        # A modified unit may have been overhauled under its earlier P/N.
        before = overhauls_of(earlier)
        for pk, selves in earlier_selves(Component.objects.filter(part__in=parts).values_list("pk", flat=True)).items():
            overhauls[pk] += before.get(selves[0], [])
    return overhauls


def overhauled_before(stays: RecordedStays, overhauls: Overhauls) -> NDArray[np.bool_]:
    """For each stay, whether its unit was overhauled since its previous removal."""
    component = stays.component_id
    follows = follows_own(stays)
    overhauled = np.zeros(len(component), dtype=bool)
    for row in np.flatnonzero(np.isin(component, list(overhauls))).tolist():
        since = stays.removed_day[row - 1] if follows[row] else -np.inf
        began = np.fmin(stays.installed_day[row], stays.end_day[row] - 1)
        overhauled[row] = any(since <= day <= began for day in overhauls[component[row]])
    return overhauled


def renewed_at_installation(
    stays: RecordedStays, overhauled: NDArray[np.bool_], aged: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """Each installation begins a life, unless the unit goes back on as it was. `aged` marks stays of known age."""
    finding, removal_type, removed_day = (
        np.roll(stays[name], 1) for name in ("finding", "removal_type", "removed_day")
    )
    as_it_was = (finding == Finding.Outcome.NFF) | (removal_type == Removal.Type.OTHER)
    # A removal with neither date nor age is no evidence of that.
    as_it_was &= ~np.isnan(removed_day) | np.roll(aged, 1)
    repaired = np.isin(finding, [Finding.Outcome.CONFIRMED, Finding.Outcome.INDUCED]) | overhauled
    return np.asarray(~(follows_own(stays) & as_it_was & ~repaired))
