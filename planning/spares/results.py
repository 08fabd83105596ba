"""The words for a forecast of removals and spares."""

from analytics.common.description import Result
from fleet.common.wording import counted, number, percent, quantity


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
    if past := result["backtest"]:
        lines.append(
            f"A year ago: forecast {number(past['expected'], 3)}, constant MTBUR {number(past['baseline'], 3)},"
            f" actual {past['actual']}"
        )
    return lines
