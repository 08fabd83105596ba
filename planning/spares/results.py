"""The words for a forecast of removals and spares."""

from collections.abc import Iterator

from analytics.common.description import Result
from fleet.common.wording import counted, number, percent, quantity
from planning.stock.results import check_sentence

# The chart of fill rates stops here.
HIGHEST_FILL_RATE = 0.9999


def spares_headline(result: Result) -> str:
    if successor := result.get("superseded_by"):
        return f"It is superseded by {successor}. Buy none of this P/N: its removals call for that one."
    about = number(result["expected"], 3 if result["expected"] > 100 else 2)
    low, high = result["bounds"]
    headline = (
        f"Expect {about} {'removal' if about == '1' else 'removals'} in {counted(len(result['months']), 'month')}"
        f" (90% range {number(low)} to {number(high)})"
    )
    if result["spares"] is not None:
        wanted = f"{number(100 * result['fill_rate'])}%"
        headline += f"; hold {counted(result['spares'], 'spare')} for a fill rate of {wanted}"
        if others := result.get("stocked_with"):
            headline += f", counting those of {', '.join(others)}"
    if result["backtest"] and not result["backtest"]["held"]:
        headline += ", though the same forecast missed a year ago"
    return f"{headline}."


def spares_warnings(result: Result, positions: int) -> Iterator[str]:
    past = result["backtest"]
    if past and not past["held"]:
        yield (
            f"Made a year ago, this forecast missed: it gave {number(past['bounds'][0])} to {number(past['bounds'][1])}"
            f" removals, and there were {past['actual']:,}. The flying, the interval or the part may have changed."
        )
    if result["turnaround_days"] is None:
        yield "No stock is advised, for want of a shop turnaround. Give the part one, or set it here."
    if result["installed"] < 0.95 * positions:
        yield f"Only {result['installed']:,} of {positions:,} positions have a recorded unit: expect more."
    if past is None:
        yield "The records of a year ago were too few to test this forecast on."


def details(result: Result) -> list[str]:
    lines = [
        f"To {row['until']}: {number(row['expected'], 3)} ({row['lower']} to {row['upper']})"
        for row in result["months"]
    ]
    if result["limit"]:
        lines.append(f"Units come off by {quantity(result['limit'], result['unit'])}")
    if result["spares"] is not None:
        lines.append(
            f"{counted(result['spares'], 'spare')}: fill rate {percent(result['fill_rates'][result['spares']], 1)}"
        )
    if result.get("most_away") is not None:
        lines.append(f"The most that were ever away at once: {result['most_away']:,}")
    if result.get("check"):
        lines.append(check_sentence(result["check"]))
    if past := result["backtest"]:
        lines.append(
            f"A year ago: forecast {number(past['expected'], 3)}, constant MTBUR {number(past['baseline'], 3)},"
            f" actual {past['actual']}"
        )
    return lines
