"""A forecast's results, for each part and for the fleet, and the sentences that state them."""

from collections.abc import Sequence
from datetime import date
from math import isnan
from typing import Any, TypedDict

import numpy as np

from analytics.history.summary import ServiceSummary
from analytics.methods.demand.counts import count_band
from analytics.methods.demand.rolling import DemandOutlook
from fleet.common.arrays import Floats
from fleet.common.wording import counted, number, percent
from fleet.records.rules import day
from fleet.tabular.writing import Sheet
from planning.forecast.backtest import BacktestYear, backtest_years
from planning.forecast.inputs import PartInputs
from planning.forecast.months import months_after

SHOWN_PAST_MONTHS = 24
# No unit is away for longer than this.
LONGEST_RESUPPLY_DAYS = 730
# Seasons that move no month by this share are not worth a mention.
NOTABLE_SEASON = 0.1


class ForecastMonth(TypedDict):
    # As ISO text.
    until: str
    expected: float
    lower: int
    upper: int
    # Of all months up to this one.
    cumulative: float
    cumulative_lower: int
    cumulative_upper: int


class PartResult(TypedDict):
    part: str
    description: str
    expected: float
    # 90%.
    bounds: list[int]
    # The removals of the twelve months to its as-of date.
    last_year: int
    # The age model's share of the forecast. The rest is the rate model's.
    age_weight: float
    seasonal: bool
    months: list[ForecastMonth]
    # The removals of the months before, the latest last. None where they were not being recorded.
    past_months: list[float | None]
    service: ServiceSummary
    warnings: list[str]


class DemandProfile(TypedDict):
    """What a stock of spares must cover."""

    # The removals expected in each month.
    monthly: list[float]
    # A count with mean m has the variance dispersion × m + level_variance × m².
    dispersion: float
    level_variance: float
    # How many days before the as-of date each recent removal was.
    days_ago: list[int]


class UnforecastPart(TypedDict):
    part: str
    reason: str


class FleetMonth(TypedDict):
    until: date
    # One or the other.
    expected: float | None
    actual: float | None


class ForecastSummary(TypedDict):
    headline: str
    warnings: list[str]
    # These three are of the parts whose as-of date is the fleet's.
    expected: float
    last_year: int
    by_month: list[FleetMonth]
    backtest: list[BacktestYear]
    without_forecast: list[UnforecastPart]


def monthly_rows(outlook: DemandOutlook, as_of: Sequence[date], months: int) -> list[list[ForecastMonth]]:
    """For each part, whose months count from its date in `as_of`."""
    expected = outlook.expected[:, :months]
    total = expected.cumsum(1)
    lower, upper = count_band(expected, outlook.month_variance[:, :months])
    total_lower, total_upper = count_band(total, outlook.total_variance[:, :months])
    ends = {start: [months_after(start, month + 1).isoformat() for month in range(months)] for start in set(as_of)}
    return [
        [
            ForecastMonth(
                until=until,
                expected=float(expected[row, month]),
                lower=int(lower[row, month]),
                upper=int(upper[row, month]),
                cumulative=float(total[row, month]),
                cumulative_lower=int(total_lower[row, month]),
                cumulative_upper=int(total_upper[row, month]),
            )
            for month, until in enumerate(ends[start])
        ]
        for row, start in enumerate(as_of)
    ]


def as_of_part(part: PartInputs) -> date:
    return date.fromisoformat(part["service"]["as_of"])


def why_no_forecast(part: PartInputs, expected: float) -> str:
    """Or "", if it has one."""
    if not part["lacking"] and part["unproven"] and not expected:
        return "No removal is recorded yet, and the part has no interval."
    return part["lacking"]


def part_result(part: PartInputs, outlook: DemandOutlook, row: int, months: list[ForecastMonth]) -> PartResult:
    past = part["evidence"]["removals"][-SHOWN_PAST_MONTHS:].tolist()
    warnings = list(part["warnings"])
    if part["unproven"]:
        warnings.append("No removal is recorded yet, so the forecast rests on similar parts.")
    return PartResult(
        part=part["number"],
        description=part["description"],
        expected=months[-1]["cumulative"],
        bounds=[months[-1]["cumulative_lower"], months[-1]["cumulative_upper"]],
        last_year=removals_between(part["removal_days"], months_after(as_of_part(part), -12), as_of_part(part)),
        age_weight=float(outlook.age_weight[row]),
        seasonal=bool(np.abs(outlook.seasons[row] - 1).max() > NOTABLE_SEASON),
        months=months,
        past_months=[None if isnan(count) else count for count in past],
        service=part["service"],
        warnings=warnings,
    )


def removals_between(days: Floats, after: date, until: date) -> int:
    first, last = np.searchsorted(days, [after.toordinal(), until.toordinal()], side="right")
    return int(last - first)


def demand_profile(part: PartInputs, outlook: DemandOutlook, row: int, months: int) -> DemandProfile:
    expected = outlook.expected[row, :months]
    chance = outlook.month_chance[row, :months].sum()
    level = outlook.month_variance[row, :months].sum() - chance
    days_ago = as_of_part(part).toordinal() - part["removal_days"]
    return DemandProfile(
        monthly=expected.tolist(),
        # Wear spaces removals evenly, but over one turnaround a fleet's are hardly steadier than Poisson.
        dispersion=float(max(chance / max(expected.sum(), 1e-12), 1)),
        level_variance=float(max(level / max((expected**2).sum(), 1e-12), 0)),
        days_ago=days_ago[(days_ago >= 0) & (days_ago < LONGEST_RESUPPLY_DAYS)].astype(int).tolist(),
    )


def _fleet_months(results: list[PartResult], as_of: date) -> list[FleetMonth]:
    if not results:
        return []
    past = np.array([result["past_months"] for result in results], dtype=float)
    actual = np.where(np.isnan(past).all(0), np.nan, np.nansum(past, 0))
    expected = np.sum([[month["expected"] for month in result["months"]] for result in results], 0)
    return [
        *(
            FleetMonth(until=months_after(as_of, step), expected=None, actual=count)
            for step, count in enumerate(actual, 1 - SHOWN_PAST_MONTHS)
        ),
        *(
            FleetMonth(until=months_after(as_of, step), expected=count, actual=None)
            for step, count in enumerate(expected, 1)
        ),
    ]


def _backtest_warnings(years: list[BacktestYear]) -> list[str]:
    if not years:
        return ["The records are too short to test this forecast on an earlier year."]
    error = sum(year["all_parts"]["error"] for year in years)
    if error > sum(year["all_parts"]["last_year_error"] for year in years):
        return ["In earlier years, last year's count was closer than this forecast. See the backtest."]
    return []


def fleet_summary(
    parts: list[PartInputs],
    outlooks: list[DemandOutlook],
    results: list[PartResult],
    without: list[UnforecastPart],
    as_of: date,
) -> ForecastSummary:
    in_step = [result for result in results if result["service"]["as_of"] == as_of.isoformat()]
    expected = sum(result["expected"] for result in in_step)
    last_year = sum(result["last_year"] for result in in_step)
    headline = "Not enough data to forecast removals. Add removals with their dates."
    years = []
    warnings = []
    if results:
        months = counted(len(results[0]["months"]), "month")
        headline = (
            f"Expect {number(expected, 3 if expected > 100 else 2)} removals of {counted(len(in_step), 'part')} in the"
            f" {months} from {day(as_of)}; the last twelve had {last_year:,}."
        )
        evidence = [part["evidence"] for part in parts]
        removals = np.array([own["removals"] for own in evidence])
        years = backtest_years(outlooks, removals, np.array([own["in_step"] for own in evidence]), as_of)
        warnings = _backtest_warnings(years)
    if earlier := len(results) - len(in_step):
        warnings.append(f"Forecast from an earlier date, and left out of the total: {counted(earlier, 'part')}.")
    return ForecastSummary(
        headline=headline,
        warnings=warnings,
        expected=expected,
        last_year=last_year,
        by_month=_fleet_months(in_step, as_of),
        backtest=years,
        without_forecast=without,
    )


def monthly_sheet(parts: list[Any]) -> Sheet:
    """A row for each month of each part."""
    figures = [name for name in ForecastMonth.__annotations__ if name != "until"]
    rows = (
        [part["part"], part["description"], date.fromisoformat(month["until"]), *(month[name] for name in figures)]
        for part in parts
        for month in part["months"]
    )
    return ["part", "description", "until", *figures], rows


def summary_lines(result: dict[str, Any]) -> list[str]:
    """For the command."""
    lines = [result["headline"], *result["warnings"]]
    for part in result["parts"]:
        low, high = part["bounds"]
        lines.append(f"{part['part']}: {number(part['expected'], 3)} ({low} to {high}); last year {part['last_year']}")
    lines += [f"{part['part']}: no forecast. {part['reason']}" for part in result["without_forecast"]]
    for year in result["backtest"]:
        found = year["all_parts"]
        lines.append(
            f"Made on {year['made_on']}: out by {number(found['error'], 3)} a part, and last year's count by"
            f" {number(found['last_year_error'], 3)}; the ranges held {percent(found['held'])}"
        )
    return lines
