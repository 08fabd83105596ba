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
from planning.forecast.backtest import BacktestYear, backtest_years, total_bounds
from planning.forecast.inputs import PartInputs
from planning.forecast.months import months_after

SHOWN_PAST_MONTHS = 24
# With more than this share of a forecast, the age model is what it rests on.
AGES_DECIDE = 0.9
# Seasons that move no month by this share are not worth a mention.
NOTABLE_SEASON = 0.1
ASK_FOR_FLYING = "If the flying has changed, give it as utilisation, operators' contracts or a flying plan"
HEADINGS = {
    "part": "P/N",
    "description": "Description",
    "until": "Month ending",
    "expected": "Removals expected",
    "lower": "90% range, from",
    "upper": "90% range, to",
    "cumulative": "Expected so far",
    "cumulative_lower": "So far: 90% range, from",
    "cumulative_upper": "So far: 90% range, to",
}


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


class RateChange(TypedDict):
    """A break in a part's rate, which the forecast follows."""

    months: int
    # In those months, and what the same flying would have had at the rate before.
    removals: float
    usual: float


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
    # These four are of the parts whose as-of date is the fleet's.
    expected: float
    # 90%. None if there is no forecast.
    bounds: list[int] | None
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


def rate_change(outlook: DemandOutlook, row: int) -> RateChange | None:
    if not outlook.recent or (breaks := outlook.recent.breaks).chance[row] < 0.5:
        return None
    return RateChange(
        months=int(breaks.months[row]), removals=float(breaks.removals[row]), usual=float(breaks.usual[row])
    )


def change_sentence(change: RateChange) -> str:
    doubt = "" if change["removals"] > change["usual"] else ", and check that the latest removals are all recorded"
    return (
        f"Its demand has broken with its past: {counted(change['removals'], 'removal')} in the last"
        f" {change['months']} months, where the rate before would give {change['usual']:,.0f}. The forecast follows the"
        f" recent rate. {ASK_FOR_FLYING}{doubt}."
    )


def rate_warnings(outlook: DemandOutlook, row: int, *, is_under_alert: bool) -> list[str]:
    change = rate_change(outlook, row)
    found = [change_sentence(change)] if change else []
    if is_under_alert and change and change["removals"] > change["usual"]:
        found.append("It is under a rate alert, and is forecast as if that rate will last.")
    elif is_under_alert:
        reason = (
            "its units' ages or its policy account for them"
            if outlook.age_weight[row] > AGES_DECIDE
            else ("they are too few, too uneven or too little above its usual rate to show a lasting change")
        )
        found.append(f"It is under a rate alert, but is not forecast from its recent removals alone: {reason}.")
    return found


def share_of(outlook: DemandOutlook, rows: Sequence[int], shares: Sequence[float]) -> DemandOutlook:
    """The outlook of P/Ns that each have a share of one row's removals, which is a binomial thinning."""
    share = np.array(shares, dtype=float)[:, None]
    expected = share * outlook.expected[rows]
    return DemandOutlook(
        origin=outlook.origin,
        expected=expected,
        month_variance=share**2 * outlook.month_variance[rows] + (1 - share) * expected,
        total_variance=share**2 * outlook.total_variance[rows] + (1 - share) * expected.cumsum(1),
        month_chance=share**2 * outlook.month_chance[rows] + (1 - share) * expected,
        age_weight=outlook.age_weight[rows],
        seasons=outlook.seasons[rows],
        actual=outlook.actual[rows],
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
    """`parts` are the rows of the outlooks: one for each group of P/Ns."""
    in_step = [result for result in results if result["service"]["as_of"] == as_of.isoformat()]
    expected = sum(result["expected"] for result in in_step)
    last_year = sum(result["last_year"] for result in in_step)
    headline = "Not enough data to forecast removals. Add removals with their dates."
    years = []
    warnings = []
    bounds = None
    if results:
        months = counted(len(results[0]["months"]), "month")
        evidence = [part["evidence"] for part in parts]
        is_in_step = np.array([own["in_step"] for own in evidence])
        bounds = total_bounds(outlooks, is_in_step, expected, len(results[0]["months"]))
        headline = (
            f"Expect {number(expected, 3 if expected > 100 else 2)} removals of {counted(len(in_step), 'part')} in the"
            f" {months} from {day(as_of)} (90% range {bounds[0]:,} to {bounds[1]:,}); the last twelve had"
            f" {last_year:,}."
        )
        removals = np.array([own["removals"] for own in evidence])
        years = backtest_years(outlooks, removals, is_in_step, as_of)
        warnings = _backtest_warnings(years)
    if earlier := len(results) - len(in_step):
        warnings.append(f"Forecast from an earlier date, and left out of the total: {counted(earlier, 'part')}.")
    return ForecastSummary(
        headline=headline,
        warnings=warnings,
        expected=expected,
        bounds=bounds,
        last_year=last_year,
        by_month=_fleet_months(in_step, as_of),
        backtest=years,
        without_forecast=without,
    )


def monthly_sheet(parts: list[Any], *, for_programs: bool = False) -> Sheet:
    """A row for each month of each part. For programs, the headings are the API's names."""
    figures = [name for name in ForecastMonth.__annotations__ if name != "until"]
    rows = (
        [part["part"], part["description"], date.fromisoformat(month["until"]), *(month[name] for name in figures)]
        for part in parts
        for month in part["months"]
    )
    names = ["part", "description", "until", *figures]
    return names if for_programs else [HEADINGS[name] for name in names], rows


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
