"""What the follow-up of earlier advice teaches the next."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

from analytics.life.findings import finding
from analytics.life.fitting import data_of
from analytics.life.inputs import informative_rows
from analytics.life.population import Population
from fleet.records.rules import day
from planning.intervals.inputs import IntervalInputs
from planning.review.evidence import EvidenceReason, reason
from planning.solvers.cusum import THRESHOLD

# Older units with fewer failures than this hardly bend the life of the newer, so they may stay.
FAILURES_TO_SET_ASIDE = 3


def improved_since_the_promise(inputs: IntervalInputs, population: Population) -> Population | None:
    """Return the units fitted since the promise was far exceeded, if the `population` still has worse ones.

    The search for a date can miss this. It compares units of one age, and the newer are seen only up to the interval.
    """
    since = inputs.get("record", {}).get("exceeded_since")
    if not since:
        return None
    is_newer = inputs["traits"]["fitted_day"] >= since
    rows = population.rows & informative_rows(inputs)
    data = data_of(inputs, rows).at_midpoints()
    newer = is_newer[rows]
    if data.failed[~newer].sum() < FAILURES_TO_SET_ASIDE or not newer.any():
        return None
    first = date.fromordinal(int(since))
    described = f"units fitted since {day(first)}"
    samples = {described: data.rows(newer), "those fitted before": data.rows(~newer)}
    claim = f"Life has become longer for {described}: far fewer have failed than the policy promised"
    found = finding("date", claim, -THRESHOLD, samples, inputs["unit"])
    return Population(is_newer, ({**found, "since": first.isoformat()},), described)


def by_earlier_promises(inputs: IntervalInputs, result: Mapping[str, Any]) -> Iterator[EvidenceReason]:
    broken = inputs.get("record", {}).get("broken", 0)
    if broken > 1 and not result["findings"]:
        yield reason(
            "weak", f"The last {broken} pieces of advice on this part broke their promises, for no known cause."
        )
    elif broken:
        yield reason("fair", "The last advice on this part broke its promise.")
