"""Names the single records on which a fit leans heavily, so that somebody checks them."""

import numpy as np

from analytics.history.tables import ObservedPeriods
from analytics.methods import life
from fleet.common.wording import number, quantity

# A record matters if the Weibull shape or scale moves by this share without it.
MUCH = 0.15
# With fewer failures every one of them matters, and the result says so anyway.
FAILURES_TO_WEIGH_ONE = 10
# With more, a record can matter only if it stands well apart from its neighbour.
MANY_FAILURES = 60


def influential_records(lives: ObservedPeriods, unit: str) -> list[str]:
    """Refits without the longest life, and without the earliest failure. No other record can weigh more."""
    time = lives.time
    failures = np.flatnonzero(lives.failed)
    if len(failures) < FAILURES_TO_WEIGH_ONE:
        return []
    second, longest = np.argsort(time)[-2:]
    earliest, next_earliest = failures[np.argsort(time[failures])[:2]]
    few = len(failures) < MANY_FAILURES
    stands_apart = {longest: time[longest] > 1.2 * time[second], earliest: 3 * time[earliest] < time[next_earliest]}
    rows = [row for row, apart in stands_apart.items() if (few or apart) and lives.installation_id[row] > 0]
    if not rows or not (whole := _weibull(lives, None)):
        return []
    found = []
    for row in rows:
        rest = _weibull(lives, row)
        if rest and max(abs(rest[name] / whole[name] - 1) for name in whole) > MUCH:
            found.append(
                f"One record moves this result: S/N {lives['serial'][row]}, at {quantity(time[row], unit)}. Without it"
                f" the Weibull shape is {number(rest['shape'], 3)} and the scale {number(rest['scale'], 3)}, not"
                f" {number(whole['shape'], 3)} and {number(whole['scale'], 3)}. Check that it is right."
            )
    return found


def _weibull(lives: ObservedPeriods, without: int | None) -> dict[str, float] | None:
    kept = np.arange(len(lives.time)) != without
    time, failed, entry, lower = (lives[name][kept] for name in ("time", "failed", "entry", "lower"))
    try:
        return dict(life.fit(time, failed, entry=entry, lower=lower).parameters)
    except life.NoEstimate:
        return None
