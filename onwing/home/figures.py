"""The fleet's main figures with their trends, and its worst parts."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from django.urls import reverse

from analytics.common.charts import Chart
from analytics.common.month_links import with_month_links
from analytics.history.coverage import fleet_coverage
from analytics.methods.programme import ratio
from analytics.models.programme import Level, Tally
from analytics.programme.figures import Figures, Period, Row, removals_address
from analytics.programme.months import first_day, last_day, month_of
from analytics.programme.refresh import monthly
from analytics.programme.tally import PLACE
from analytics.programme.trends import trend_charts, trend_summary
from fleet.common.arrays import Floats
from fleet.common.wording import number, percent, quantity
from fleet.models import Removal

WORST = 5
# A sparkline has a point for each quarter of up to three years.
QUARTER = 3
QUARTERS = 12


@dataclass(frozen=True)
class Stat:
    label: str
    figure: str
    url: str
    trend: list[float]
    change: str = ""
    # "good" or "bad", only where chance does not explain the change.
    state: str = ""


def _year_before(period: Period) -> Period | None:
    """None unless the records cover both years whole. A late start would pass for a rise."""
    earlier = Period(period.first - 12, period.last - 12, period.stored)
    if not period.stored.first_day or earlier.first < month_of(period.stored.first_day):
        return None
    first, last = first_day(earlier.first).toordinal(), last_day(period.last).toordinal()
    return earlier if any(one.first <= first and last <= one.last for one in fleet_coverage().fleet) else None


def _change(name: str, now: Row, before: Row | None, *, judged: bool = False) -> tuple[str, str]:
    if not (before and before[name] and now[name] is not None):
        return "", ""
    share = now[name] / before[name] - 1
    if abs(share) < 0.005:
        return "as the year before", ""
    words = f"{'up' if share > 0 else 'down'} {percent(abs(share))} on the year before"
    if name == "nff_rate":  # a percentage of a percentage is easily misread
        words = f"{'up' if share > 0 else 'down'} from {percent(before[name], 1)} the year before"
    if not judged:
        return words, ""
    lower, higher = (before, now) if share > 0 else (now, before)
    ceiling, floor = lower[f"{name}_bounds"][1], higher[f"{name}_bounds"][0]
    if ceiling is None or floor is None or floor <= ceiling:
        return words, ""
    return words, "good" if (share > 0) == (name == "mtbur") else "bad"


def _quarters(tally: Tally, period: Period) -> Floats:
    months = monthly(tally.months)[: period.places.stop]
    count = min(QUARTERS, len(months) // QUARTER)
    return months[len(months) - QUARTER * count :].reshape(count, QUARTER, months.shape[1]).sum(1)


def stats(period: Period) -> Iterator[Stat]:
    if not (tally := Tally.objects.filter(level=Level.FLEET).defer("by_type").first()):
        return
    now = Figures(Level.FLEET, period).rows([0])[0]
    earlier = _year_before(period)
    before = Figures(Level.FLEET, earlier).rows([0])[0] if earlier else None
    sums = {name: _quarters(tally, period)[:, place] for name, place in PLACE.items()}
    programme = reverse("programme")

    listed = removals_address(now["records"] | {"removal_type": Removal.Type.UNSCHEDULED})
    trend = sums["unscheduled"].tolist()
    yield Stat("Unscheduled removals", number(now["unscheduled"]), listed, trend, *_change("unscheduled", now, before))
    if now["mtbur"]:
        unit = now["unit"]
        exposure = np.where(sums[f"{unit}_exposure"] > 0, sums[f"{unit}_exposure"], np.nan)
        trend = ratio(exposure, sums[f"{unit}_unscheduled"]).tolist()
        # Where installed units go unrecorded, recent rates are too high, so a fall is no news.
        change = (
            _change("mtbur", now, before, judged=True) if tally.watched else ("some installed units are unrecorded", "")
        )
        yield Stat("MTBUR of all parts", quantity(now["mtbur"], unit, 3), programme, trend, *change)
    if now["delay_minutes"]:
        figure = f"{number(now['delay_minutes'] / 60, 3)} h"
        change = _change("delay_minutes", now, before, judged=True)
        yield Stat("Delay from removals", figure, programme, sums["delay_minutes"].tolist(), *change)
    if now["nff_rate"] is not None:
        trend = ratio(sums["nff"], sums["with_finding"]).tolist()
        change = _change("nff_rate", now, before, judged=True)
        yield Stat("No fault found", percent(now["nff_rate"], 1), programme, trend, *change)


def fleet_charts(period: Period) -> list[Chart]:
    """The rate against its alert level, or without a sound rate the removals by month."""
    if not (found := trend_summary(Level.FLEET, "", period)):
        return []
    rate, removals, *_ = trend_charts(found["trend"])
    return [with_month_links(rate if any(found["trend"]["alert_level"]) else removals)]


def worst_parts(period: Period) -> list[dict[str, Any]]:
    figures = Figures(Level.PART, period)
    return figures.rows(figures.ranked("unscheduled", above=0)[:WORST])
