"""A stock plan's result, and the words and sheets that state it."""

from collections.abc import Iterator
from datetime import date
from typing import Any, TypedDict

from django.conf import settings

from fleet.common.wording import counted, number, percent, quantity
from fleet.tabular.writing import Sheet

RUN_OUT_DAYS = 90
LIKELY = 0.5
# A spare is surplus if its part would have this fill rate without it.
AMPLE_FILL_RATE = 0.99
# Replayed plans that filled this much less than they stated are pointed out.
NOTABLE_SHORTFALL = 0.03
PART_HEADINGS = {
    "part": "P/N",
    "description": "Description",
    "spares": "To own",
    "held": "Held",
    "buy": "To buy",
    "priority": "Order of buying",
    "price": "Unit price",
    "cost": "Cost",
    "surplus": "Surplus",
    "fill_rate": "Fill rate",
    "backorders": "Backorders",
    "removals": "Removals a year",
    "scrapped": "Scrapped a year",
    "turnaround_days": "Turnaround (days)",
    "turnaround_source": "Source of the turnaround",
    "chance_of_running_out": f"Chance of running out in {RUN_OUT_DAYS} days",
    "note": "Why it is not in the totals",
    "most_away": "Most ever away at once",
    "away_now": "Away now",
    "reached": "Fill rate when replayed",
    "stocked_with": "Stocked as",
    "warnings": "Notes",
}
FIGURE_HEADINGS = {"investment": "Investment", "backorders": "Backorders", "fill_rate": "Fill rate"}
SUMMARY_HEADINGS = {
    "headline": "Plan",
    "as_of": "Records as of",
    **FIGURE_HEADINGS,
    "scrap_cost": "Replacing scrap, a year",
    "surplus_value": "Value of the surplus",
}
CHECK_HEADINGS = {"made_on": "Made on", "stated": "Stated", "reached": "Filled", "removals": "Removals"}


class PartStock(TypedDict):
    part: str
    description: str
    # To own, held ones included. None if nothing can be advised; `note` says why.
    spares: int | None
    held: int | None
    buy: int | None
    # 1 for the part to buy first.
    priority: int | None
    price: float | None
    cost: float | None
    surplus: int
    fill_rate: float | None
    backorders: float | None
    # Expected in twelve months, and of those, scrapped.
    removals: float | None
    scrapped: float | None
    turnaround_days: float | None
    turnaround_source: str
    # With the spares held. None if those are not stated.
    chance_of_running_out: float | None
    # Why it is not in the plan's totals, or "".
    note: str
    # The most units that were ever away at once, and those that are now, where the records show that.
    most_away: int | None
    away_now: int | None
    # The share of its removals that earlier plans filled.
    reached: float | None
    # The P/N that is bought in its place, or "". That row has the figures of both.
    stocked_with: str
    warnings: list[str]


class CheckedPeriod(TypedDict):
    """A plan that was made from what was known on an earlier day, and the months until the next."""

    made_on: date
    stated: float
    reached: float
    removals: int
    has_margin: bool


class StockCheck(TypedDict):
    # Of all the periods together.
    stated: float
    reached: float
    removals: int
    periods: list[CheckedPeriod]


class StockFigures(TypedDict):
    # The cost of what is bought.
    investment: float
    # The mean number of positions that are waiting for a spare.
    backorders: float
    fill_rate: float


class StockResult(TypedDict):
    headline: str
    warnings: list[str]
    as_of: date
    # As in StockFigures, of the parts that have a forecast, a turnaround and a price. None if no part has.
    investment: float | None
    backorders: float | None
    fill_rate: float | None
    proven_optimal: bool
    # With nothing bought, and with every part held to the plan's fill rate.
    before: StockFigures | None
    same_fill_rate: StockFigures | None
    # Of replacing a year's scrapped units, which is no part of the investment.
    scrap_cost: float
    surplus_value: float
    curve: list[StockFigures]
    # None if the records are too short to replay a plan.
    check: StockCheck | None
    # What the replays added for larger lumps than any yet seen. See planning.solvers.stock_check.
    margin: float
    # What to buy comes first, in order.
    parts: list[PartStock]


def money(amount: float | None) -> str:
    return quantity(amount, settings.CURRENCY)


def stock_headline(plan: StockFigures, before: StockFigures, bought: int, left_out: int) -> str:
    outcome = f"{percent(plan['fill_rate'], 1)} of removals find a spare"
    headline = f"Buy nothing: {outcome}"
    if bought:
        headline = f"Buy {counted(bought, 'spare')} for {money(plan['investment'])}: {outcome}"
        if before["fill_rate"] > 0.0005:
            headline += f", up from {percent(before['fill_rate'], 1)}"
    return f"{headline}. That leaves out {counted(left_out, 'part')}." if left_out else f"{headline}."


def check_sentence(check: Any) -> str:
    return (
        f"Replayed on the {counted(check['removals'], 'removal')} that followed them, earlier plans filled"
        f" {percent(check['reached'], 1)}, where they stated {percent(check['stated'], 1)}."
    )


def check_warnings(check: StockCheck | None, margin: float) -> Iterator[str]:
    if margin:
        yield (
            "Demand has come in larger lumps than the parts' own histories showed. The stock has the margin with which"
            " earlier plans would have filled what they stated, so a quantity may exceed the most that was ever away."
        )
    if not check:
        yield "The records are too short to replay an earlier plan, so the fill rate is unchecked."
    elif check["reached"] < check["stated"] - NOTABLE_SHORTFALL:
        yield f"{check_sentence(check)} The stock does not cover a campaign or a sudden rise."


def likely_to_run_out(parts: list[Any]) -> list[Any]:
    """The likeliest first."""
    likely = [part for part in parts if (part["chance_of_running_out"] or 0) >= LIKELY]
    return sorted(likely, key=lambda part: -part["chance_of_running_out"])


def saving(result: dict[str, Any]) -> float:
    """Against holding each part to the same fill rate."""
    same = result["same_fill_rate"]
    return max(same["investment"] - result["investment"], 0) if same else 0


def stock_sheets(result: dict[str, Any]) -> dict[str, Sheet]:
    def sheet(headings: dict[str, str], rows: list[Any]) -> Sheet:
        # A plan of an earlier release lacks some of the columns.
        return list(headings.values()), [[row.get(name) for name in headings] for row in rows]

    parts = [part | {"warnings": " ".join(part.get("warnings", ()))} for part in result["parts"]]
    summary = [[heading, result[name]] for name, heading in SUMMARY_HEADINGS.items()]
    return {
        "Parts": sheet(PART_HEADINGS, parts),
        "Summary": (["Figure", "Value"], [*summary, *(["Warning", text] for text in result["warnings"])]),
        "Likely to run out": sheet(PART_HEADINGS, likely_to_run_out(parts)),
        "Surplus": sheet(PART_HEADINGS, [part for part in parts if part["surplus"]]),
        "Curve": sheet(FIGURE_HEADINGS, result["curve"]),
        "Replay": sheet(CHECK_HEADINGS, (result.get("check") or {}).get("periods", [])),
    }


def stock_lines(result: dict[str, Any]) -> list[str]:
    """For the command."""
    lines = [result["headline"], *result["warnings"]]
    if result["check"]:
        lines.append(check_sentence(result["check"]))
    if saved := saving(result):
        lines.append(f"Holding each part to that fill rate would cost {money(saved)} more.")
    for part in result["parts"]:
        said = [] if part["spares"] is None else [f"Own {part['spares']:,}."]
        if part["buy"]:
            said.append(f"Buy {part['buy']:,}.")
        if part["surplus"]:
            said.append(f"{part['surplus']:,} surplus.")
        if part["most_away"] is not None:
            said.append(f"At most {part['most_away']:,} were ever away.")
        lines.append(" ".join(filter(None, [f"{part['part']}:", *said, part["note"], *part["warnings"]])))
    if short := likely_to_run_out(result["parts"]):
        lines.append(f"Likely to run out within {RUN_OUT_DAYS} days: {', '.join(part['part'] for part in short)}.")
    if result["backorders"] is not None:
        lines.append(f"Backorders: {number(result['backorders'], 3)} on average.")
    return lines
