"""A stock plan's result, and the words and sheets that state it."""

from datetime import date
from typing import Any, TypedDict

from django.conf import settings

from fleet.common.wording import counted, number, percent, quantity
from fleet.tabular.writing import Sheet

RUN_OUT_DAYS = 90
LIKELY = 0.5
# A spare is surplus if its part would have this fill rate without it.
AMPLE_FILL_RATE = 0.99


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


def likely_to_run_out(parts: list[Any]) -> list[Any]:
    """The likeliest first."""
    likely = [part for part in parts if (part["chance_of_running_out"] or 0) >= LIKELY]
    return sorted(likely, key=lambda part: -part["chance_of_running_out"])


def saving(result: dict[str, Any]) -> float:
    """Against holding each part to the same fill rate."""
    same = result["same_fill_rate"]
    return max(same["investment"] - result["investment"], 0) if same else 0


def stock_sheets(result: dict[str, Any]) -> dict[str, Sheet]:
    def sheet(columns: Any, rows: list[Any]) -> Sheet:
        return list(columns), [[row[name] for name in columns] for row in rows]

    columns = PartStock.__annotations__
    parts = result["parts"]
    figures = ("headline", "as_of", "investment", "backorders", "fill_rate", "scrap_cost", "surplus_value")
    return {
        "Parts": sheet(columns, parts),
        "Summary": (
            ["name", "value"],
            [*([name, result[name]] for name in figures), *(["warning", text] for text in result["warnings"])],
        ),
        "Likely to run out": sheet(columns, likely_to_run_out(parts)),
        "Surplus": sheet(columns, [part for part in parts if part["surplus"]]),
        "Curve": sheet(StockFigures.__annotations__, result["curve"]),
    }


def stock_lines(result: dict[str, Any]) -> list[str]:
    """For the command."""
    lines = [result["headline"], *result["warnings"]]
    if saved := saving(result):
        lines.append(f"Holding each part to that fill rate would cost {money(saved)} more.")
    for part in result["parts"]:
        said = [] if part["spares"] is None else [f"Own {part['spares']:,}."]
        if part["buy"]:
            said.append(f"Buy {part['buy']:,}.")
        if part["surplus"]:
            said.append(f"{part['surplus']:,} surplus.")
        lines.append(" ".join([f"{part['part']}:", *said, part["note"]]).strip())
    if short := likely_to_run_out(result["parts"]):
        lines.append(f"Likely to run out within {RUN_OUT_DAYS} days: {', '.join(part['part'] for part in short)}.")
    if result["backorders"] is not None:
        lines.append(f"Backorders: {number(result['backorders'], 3)} on average.")
    return lines
