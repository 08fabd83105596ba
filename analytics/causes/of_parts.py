"""A part's unscheduled removals, by each thing that may lie behind them."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date, timedelta

import numpy as np
import pandas as pd

from analytics.causes.breakdowns import Breakdown, Explanation, GroupExposure, breakdown
from analytics.causes.wordings import grouped
from analytics.history import workshop
from analytics.history.service import ServiceHistory, service_history
from analytics.history.tables import JudgedStays, ObservedPeriods
from analytics.programme.exposure import Calendar, cut_into_months
from analytics.programme.months import first_day, last_complete, last_day, month_of, period_name
from analytics.repeats.finding import read_reports
from analytics.repeats.recall import is_for
from fleet.common.arrays import Rows
from fleet.common.chapters import chapter_of
from fleet.common.wording import counted
from fleet.models import Defect, Part, Removal

# A report that nobody linked may have led to a removal up to this long after it.
REPORTED_WITHIN = timedelta(days=3)
# If more of the flying than this has no aircraft or position, the named ones would seem to have flown too little.
MOST_UNNAMED = 0.05
# The filters of an alert that narrow a part's removals, and the column that each goes by.
NARROWING = {"serial": "serial", "aircraft": "registration", "position": "position"}


def causes_of_part(part: Part, filters: Mapping[str, str] | None = None) -> Explanation:
    """Over the last twelve complete months, or over the whole months that an alert's `filters` touch."""
    filters = filters or {}
    history = service_history(part)
    calendar = Calendar(history.coverage, history.flying)
    if "date_from" in filters:
        first, last = (month_of(date.fromisoformat(filters[name])) for name in ("date_from", "date_to"))
    else:
        last = max(last_complete(calendar.until), calendar.months.start)
        first = max(last - 11, calendar.months.start)
    stays = history.columns
    in_period = (stays.removed_day >= first_day(first).toordinal()) & (stays.removed_day <= last_day(last).toordinal())
    stays = stays.take(in_period & (stays.removal_type == Removal.Type.UNSCHEDULED.value) & _within(stays, filters))
    ids = stays.removal_id.astype(int).tolist()
    words = f"{counted(len(ids), 'unscheduled removal')} in {period_name(first, last)}"
    if not ids:
        return Explanation(words, [])

    reasons = dict(Removal.objects.filter(pk__in=ids).exclude(reason="").values_list("pk", "reason"))
    found = breakdown("Reason", Removal, ids, grouped([reasons.get(pk, "") for pk in ids]))
    found += breakdown("Failure mode", Removal, ids, grouped(stays.failure_mode.tolist()))
    traits = _Traits(history)
    exposures = _exposures(history, calendar, range(first, last + 1), filters, ids, traits)
    for title, names in traits.of(stays).items():
        found += breakdown(title, Removal, ids, names, exposures.get(title))
    found += _pilots_reports(part, ids)
    has_exposure = any(bar.exposure for one in found for bar in one.shown)
    return Explanation(words, found, history.unit if has_exposure else "")


def _within(stays: JudgedStays, filters: Mapping[str, str]) -> Rows:
    kept = np.ones(len(stays), dtype=bool)
    for name in NARROWING.keys() & filters.keys():
        kept &= stays[NARROWING[name]] == filters[name]
    return kept


class _Traits:
    def __init__(self, history: ServiceHistory) -> None:
        self.history = history
        parts = [history.part.pk]
        self.visits = workshop.shop_visits(history.columns, parts) if workshop.names_a_shop(parts) else []

    def of(self, stays: JudgedStays) -> dict[str, Rows]:
        places = zip(stays.registration.tolist(), stays.position.tolist(), strict=True)
        positions = [position and f"{aircraft} {position}".strip() for aircraft, position in places]
        traits = {"Aircraft": stays.registration, "Position": np.array(positions, dtype=object), "S/N": stays.serial}
        if self.visits:
            shops = workshop.shops_of(self.history, stays, self.visits)
            traits["Last repaired by"] = np.where(shops == "", workshop.NO_SHOP, shops)
        return traits


def _exposures(
    history: ServiceHistory,
    calendar: Calendar,
    months: range,
    filters: Mapping[str, str],
    ids: list[int],
    traits: _Traits,
) -> dict[str, GroupExposure]:
    """From the same monthly pieces as the programme's figures. Without the installed units there is no fair share."""
    if not history.on_wing.any():
        return {}
    periods = ObservedPeriods.joined(history.observed, history.lost)
    pieces = cut_into_months(periods, calendar)
    usage = pieces.usage(history.unit)
    used = np.isin(pieces.month + calendar.months.start, months) & ~np.isnan(usage)
    ran = np.bincount(pieces.stay[used], usage[used], len(periods))
    if not ran.any():
        return {}
    ended = pieces.stay[used & pieces.removed]
    rated = periods.removal_id[ended[periods.removal_type[ended] == Removal.Type.UNSCHEDULED.value]]
    rate = len(rated) / ran.sum()
    unrated = frozenset(ids).difference(rated.tolist())
    own = (ran > 0) & _within(periods, filters)
    found = {}
    for title, names in traits.of(periods.take(own)).items():
        by_name = pd.Series(ran[own]).groupby(names).sum().to_dict()
        if title == "S/N" or by_name.get("", 0) <= MOST_UNNAMED * ran[own].sum():
            found[title] = GroupExposure(by_name, rate, unrated)
    return found


def _pilots_reports(part: Part, ids: list[int]) -> list[Breakdown]:
    """Those linked to the removals, and those of the days before an unlinked one that tell of the same trouble."""
    removals = Removal.objects.filter(pk__in=ids)
    pilots = Defect.objects.filter(source=Defect.Reporter.PILOT)
    reports = {one.id: one for one in read_reports(pilots.filter(pk__in=removals.values("defect")))}
    fields = ("installation__aircraft", "removed_on", "installation__position", "reason")
    unlinked = removals.filter(defect=None).exclude(installation__aircraft=None).values_list(*fields)
    chapter = chapter_of(part.ata_chapter)
    after = defaultdict(list)
    for aircraft, day, position, reason in unlinked if chapter else ():
        for days in range(REPORTED_WITHIN.days + 1):
            after[aircraft, day - timedelta(days)].append((position, reason))
    if after:
        span = min(day for _, day in after), max(day for _, day in after)
        near = pilots.filter(ata_chapter=chapter, reported_on__range=span).values_list("pk", "aircraft", "reported_on")
        followed = {pk: after[aircraft, day] for pk, aircraft, day in near if (aircraft, day) in after}
        for report in read_reports(Defect.objects.filter(pk__in=followed)):
            if any(is_for(part, position, reason, [report]) for position, reason in followed[report.id]):
                reports[report.id] = report
    return breakdown("Pilots' reports before them", Defect, reports, grouped([one.text for one in reports.values()]))
