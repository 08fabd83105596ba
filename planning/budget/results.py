"""A budget's totals and tables, and the sentences that state them."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from typing import Any

import numpy as np
from django.utils.text import capfirst
from scipy import special

from analytics.history.timeline import span_of_records
from fleet.common.arrays import Floats
from fleet.common.chapters import CHAPTER_NAMES
from fleet.common.wording import counted, number, percent
from fleet.models.base import is_long_ago
from fleet.records.rules import day
from fleet.tabular.writing import Sheet
from fleet.templatetags.onwing import money
from planning.budget.lines import KINDS, VISITS, BudgetMonths, CostLedger, CostLine
from planning.forecast.months import months_after

BudgetResult = dict[str, Any]
# Each table's key in a result, with the key that names its rows and the heading of that.
TABLES = {
    "months": ("month", "month"),
    "fleets": ("fleet", "fleet"),
    "chapters": ("chapter", "ATA chapter"),
    "parts": ("part", "P/N"),
    "tasks": ("task", "task"),
}
TAILS = (0.05, 0.95)
# Last year's figure is incomplete if the records miss more than this many of its days.
MOST_DAYS_MISSING = 31


def _figures(by_kind: Floats, last_year: float | None) -> dict[str, float | None]:
    return {"cost": float(by_kind.sum()), **dict(zip(KINDS, by_kind.tolist(), strict=True)), "last_year": last_year}


def _bounds(total: float, variance: float) -> list[float]:
    """A sum of costs is skewed and above zero, so it is taken as the gamma distribution with its mean and variance."""
    if not (total > 0 and variance > 0):
        return [total, total]
    return (special.gammaincinv(total**2 / variance, TAILS) * variance / total).tolist()


def _table(
    lines: list[CostLine], key: Callable[[CostLine, str], Any], has_past: bool
) -> list[tuple[Any, dict[str, Any]]]:
    """Return each group's key and figures, the dearest first."""
    ahead: dict[Any, Floats] = defaultdict(lambda: np.zeros(len(KINDS)))
    past: dict[Any, float] = defaultdict(float)
    for line in lines:
        for fleet, own in line.ahead.items():
            ahead[key(line, fleet)] += own.sum(1)
        for fleet, own in line.past.items():
            past[key(line, fleet)] += float(own.sum())
    names = sorted({*ahead, *past}, key=lambda name: (-ahead[name].sum(), name))
    return [
        (name, _figures(ahead[name], past[name] if has_past else None))
        for name in names
        if ahead[name].any() or past[name]
    ]


def _why_no_last_year(months: BudgetMonths) -> str:
    first, last = span_of_records()
    if is_long_ago(last):
        return f"The records end on {day(last)}. The budget takes the fleet as it stood then, and has no last year."
    if first.toordinal() > months.past_edges[0] + MOST_DAYS_MISSING:
        return f"The records begin on {day(first)}, so there is no last year to compare with."
    if last.toordinal() < months.past_edges[-1] - MOST_DAYS_MISSING:
        return f"The records end on {day(last)}, so last year is incomplete and is not shown."
    return ""


def _headline(result: BudgetResult, months: int) -> str:
    if not result["total"]:
        return (
            "Nothing can be costed yet. Give parts and tasks their costs."
            if result["uncosted"]
            else "No cost is expected."
        )
    low, high = result["bounds"]
    headline = (
        f"Expect {money(result['total'], 3)} in the next {counted(months, 'month')}"
        f" (90% range {number(low, 3)} to {number(high, 3)})"
    )
    if months <= 12 and (last_year := result["last_year"]):
        change = (result["total"] - result["kinds"]["visits"]) / last_year - 1
        apart = ", extra visits apart" if result["kinds"]["visits"] else ""
        headline += f": {percent(abs(change))} {'more' if change > 0 else 'less'} than a year before{apart}"
    if names := {one["name"] for one in result["uncosted"]}:
        return f"{headline}. That leaves out {counted(len(names), 'item')} with no cost."
    return f"{headline}."


def budget_result(ledger: CostLedger, months: BudgetMonths) -> BudgetResult:
    lines = ledger.lines
    without_past = _why_no_last_year(months)
    ahead = sum((own for line in lines for own in line.ahead.values()), np.zeros((len(KINDS), months.count)))
    past = sum(
        (own for line in lines for own in line.past.values()), np.zeros((len(KINDS), len(months.past_edges) - 1))
    )
    monthly_past = [] if without_past else past.sum(0).tolist()
    # The rows of a longer budget would be set against only twelve months.
    has_past = not without_past and months.count <= 12
    starts_on = months.outlook.starts_on
    # A month takes the name of the calendar month that holds most of it.
    first_name = (starts_on + timedelta(15)).replace(day=1)
    total = float(ahead.sum())

    def subjects(sort: str) -> list[dict[str, Any]]:
        own = [line for line in lines if line.sort == sort]
        table = _table(own, lambda line, _: (line.name, line.title), has_past)
        return [{sort: name, "title": title, **figures} for (name, title), figures in table]

    result = {
        "warnings": [*filter(None, [without_past]), *ledger.warnings],
        "starts_on": starts_on.isoformat(),
        "total": total,
        "bounds": _bounds(total, sum(line.variance for line in lines) + ledger.shared_variance * total**2),
        "kinds": dict(zip(KINDS, ahead.sum(1).tolist(), strict=True)),
        "last_year": None if without_past else float(past.sum()),
        "last_year_kinds": None if without_past else dict(zip(KINDS, past.sum(1)[:VISITS].tolist(), strict=False)),
        "months": [
            {
                "month": f"{months_after(first_name, step):%Y-%m}",
                "until": date.fromordinal(int(months.edges[step + 1])).isoformat(),
                **_figures(ahead[:, step], monthly_past[step] if step < len(monthly_past) else None),
            }
            for step in range(months.count)
        ],
        "fleets": [{"fleet": name, **figures} for name, figures in _table(lines, lambda _, fleet: fleet, has_past)],
        "chapters": [
            {"chapter": name, "title": CHAPTER_NAMES.get(name, ""), **figures}
            for name, figures in _table(lines, lambda line, _: line.chapter, has_past)
        ],
        "parts": subjects("part"),
        "tasks": subjects("task"),
        "uncosted": sorted(ledger.uncosted, key=lambda one: (-(one["expected"] or 0), one["name"])),
    }
    return {"headline": _headline(result, months.count), **result}


def budget_sheets(result: BudgetResult) -> dict[str, Sheet]:
    figures = {"cost": "Total", **KINDS, "last_year": "A year before"}
    sheets: dict[str, Sheet] = {
        table.capitalize(): (
            [capfirst(heading), *figures.values()],
            [[row[key], *(row[name] and round(row[name]) for name in figures)] for row in result[table]],
        )
        for table, (key, heading) in TABLES.items()
    }
    uncosted = [[one["name"], one["what"], one["expected"], one["missing"]] for one in result["uncosted"]]
    return sheets | {"No cost": (["P/N or task", "Left out", "Expected", "What is missing"], uncosted)}


def budget_lines(result: BudgetResult) -> Iterator[str]:
    """For the command."""
    yield from (result["headline"], *result["warnings"])
    yield from (f"{label}: {money(round(result['kinds'][kind]))}" for kind, label in KINDS.items())
    for row in result["months"]:
        before = "" if row["last_year"] is None else f"; a year before, {number(round(row['last_year']))}"
        yield f"{row['month']}: {number(round(row['cost']))}{before}"
    yield from (f"No cost: {one['name']}. {one['what']}. {one['missing']}" for one in result["uncosted"])
