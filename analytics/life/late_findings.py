"""Allows for the removals that still await a shop finding.

Each counts as a failure until the shop clears it. Where the shop clears many, the latest lives then look the shortest.
"""

from dataclasses import replace

import numpy as np

from analytics.life.findings import finding
from analytics.life.fitting import data_of
from analytics.life.inputs import LifeInputs
from analytics.life.leads import LOG_SIGNIFICANCE, Lead
from analytics.methods.life import LifeData, differences
from fleet.common.arrays import Floats, Rows
from fleet.common.wording import counted, percent

# A removal's chance of being cleared is the share of this many, the nearest to it in age, that were.
NEIGHBOURS = 10
# Only so many of the latest are compared, so that a change of life which is too slight to be sure of is not undone.
LATEST_SETTLED = 40
# One removal more or less moves no fit enough to be worth a finding.
FEWEST_CLEARED = 2


def by_late_findings(lives: LifeInputs) -> Lead | None:
    traits = lives.get("traits", {})
    if "awaits_finding" not in traits:
        return None
    data = data_of(lives).at_midpoints()
    awaited = traits["awaits_finding"] & data.failed
    cleared = traits["no_fault_found"]
    if awaited.sum() < FEWEST_CLEARED:
        return None
    settled = traits["finding_settled"] & (data.failed | cleared)
    settled &= _fitted_since_any_change(replace(data, failed=data.failed | cleared), traits["fitted_day"])
    if settled.sum() < NEIGHBOURS:
        return None
    settled[np.flatnonzero(settled)[np.argsort(traits["last_day"][settled])[:-LATEST_SETTLED]]] = False
    suspended = np.zeros_like(awaited)
    suspended[awaited] = _likely_cleared(data.time[awaited], data.time[settled], cleared[settled])
    if suspended.sum() < FEWEST_CLEARED:
        return None
    claim = (
        f"{counted(awaited.sum(), 'recent removal')} still await a shop finding. The shop found no fault in"
        f" {percent(cleared[settled].mean())} of earlier ones, so for advice {suspended.sum():,} of them count as"
        " suspensions, by their ages"
    )
    curves = {
        "units if all those failed": data,
        "units with that allowance": replace(data, failed=data.failed & ~suspended),
    }
    return Lead(finding("pending", claim, None, curves, lives["unit"]), 0.0, suspended=suspended)


def _fitted_since_any_change(removals: LifeData, days: Floats) -> Rows:
    """No late finding can move the count of all unscheduled removals. If that has changed, the past is no guide."""
    known = ~np.isnan(days)
    if removals.failed[known].any():
        test = differences.from_a_date(removals.rows(known), days[known])
        if test.log_p <= LOG_SIGNIFICANCE:
            return days >= days[known][test.rows].min()
    return np.ones(len(days), dtype=bool)


def _likely_cleared(ages: Floats, settled_ages: Floats, cleared: Rows) -> Rows:
    """A mask of `ages`. Wear fails old units, while a false alarm comes at any age, so the young are the likelier.

    Each has its nearest-neighbour estimate of the chance (Stone, 1977). They are then picked systematically in order of
    age (Madow, 1949), so that every stretch of age has the number expected of it, to within one.
    """
    by_age = np.argsort(settled_ages)
    cleared_so_far = np.r_[0, np.cumsum(cleared[by_age])]
    order = np.argsort(ages)
    first = np.clip(np.searchsorted(settled_ages[by_age], ages[order]) - NEIGHBOURS // 2, 0, len(by_age) - NEIGHBOURS)
    expected_so_far = np.cumsum(cleared_so_far[first + NEIGHBOURS] - cleared_so_far[first]) / NEIGHBOURS
    picked = np.zeros(len(ages), dtype=bool)
    picked[order] = np.diff(np.floor(expected_so_far + 0.5), prepend=0) > 0
    return picked
