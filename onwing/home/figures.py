"""The fleet's main figures with their trends, and its worst parts."""

from collections.abc import Iterator
from dataclasses import dataclass
from heapq import nlargest

import numpy as np
from django.urls import reverse

from analytics.common.charts import Chart
from analytics.common.month_links import with_month_links
from analytics.dispatch.figures import DispatchFigures
from analytics.history.coverage import fleet_coverage
from analytics.methods.programme import ratio
from analytics.models.programme import Level, Tally
from analytics.programme.figures import Figures, removals_address
from analytics.programme.months import first_day, last_day, month_of
from analytics.programme.periods import LogPeriod, Period, Row
from analytics.programme.tally import PLACE
from analytics.programme.trends import trend_charts, trend_summary
from fleet.common.arrays import Floats
from fleet.common.wording import number, percent
from fleet.models import Part, Removal
from fleet.templatetags.onwing import mean_age
from planning.verdicts.rows import YearOfPart, year_of_each_part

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
    months = period.months_of(tally)[: period.places.stop]
    count = min(QUARTERS, len(months) // QUARTER)
    return months[len(months) - QUARTER * count :].reshape(count, QUARTER, months.shape[1]).sum(1)


def _dispatch_reliability(removals_period: Period) -> Stat | None:
    """Only where interruptions are logged: the delays on removals alone would flatter it."""
    period = LogPeriod.ending(removals_period.stored, None, 12)
    figures = DispatchFigures(Level.FLEET, period)
    if not figures.names or figures.sums["interruptions"][0] == figures.sums["only_on_removals"][0]:
        return None
    row = figures.rows([0])[0]
    if row["dispatch_reliability"] is None:
        return None
    # So near to 100%, a line drawn up from zero would be flat. It is of the interruptions instead.
    ends = range(period.last - QUARTER * 3, period.last + 1, QUARTER)
    quarters = [LogPeriod(end - QUARTER + 1, end, period.stored) for end in ends if end - QUARTER + 1 >= period.first]
    trend = [float(DispatchFigures(Level.FLEET, one).values["interruptions_rate"][0]) for one in quarters]
    counted_events = f"{row['interruptions']:,} delays and cancellations"
    if str(period) != str(removals_period):
        counted_events += f", {period}"
    return Stat(
        "Dispatch reliability", f"{row['dispatch_reliability']:.2f}%", reverse("dispatch"), trend, counted_events
    )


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
            _change("mtbur", now, before, judged=True) if tally.watched else ("too low: some units are unrecorded", "")
        )
        yield Stat("MTBUR of all parts", mean_age(now["mtbur"], unit), programme, trend, *change)
    if dispatch := _dispatch_reliability(period):
        yield dispatch
    elif now["delay_minutes"]:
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
    if not (any(found["trend"]["unscheduled"]) or any(found["trend"]["other_removals"])):
        return []
    rate, removals, *_ = trend_charts(found["trend"])
    return [with_month_links(rate if any(found["trend"]["alert_level"]) else removals)]


def worst_parts(period: Period) -> list[tuple[Part, YearOfPart]]:
    years = year_of_each_part(period)
    worst = [pk for pk in nlargest(WORST, years, key=lambda pk: years[pk].unscheduled) if years[pk].unscheduled]
    parts = Part.objects.in_bulk(worst)
    return [(parts[pk], years[pk]) for pk in worst if pk in parts]
