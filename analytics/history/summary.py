"""The one usage and as-of date of a part, and the check of a yearly figure against what happened."""

from datetime import date
from typing import Any, NotRequired, Protocol, TypedDict

import numpy as np
from scipy import special

from analytics.common.warnings import coded
from analytics.history.lives import StayEnding
from analytics.history.service import ServiceHistory
from fleet.common.arrays import Floats, Rows
from fleet.common.wording import counted, number, quantity
from fleet.models import Removal
from fleet.records.stays import usage_by

DAYS = 365
# Yearly figures that are within this share of what happened agree with it, however many removals there were.
TOLERANCE = 0.35
# Otherwise they disagree if chance would part them so far this seldom. More is asked of an inferred fleet.
CHANCE = 0.005
CHANCE_IF_INFERRED = 0.15
# Until its positions have seen this many lives, a fleet's removals have not settled to their long-run rate.
SETTLED_LIVES = 3
MONEY_WITHHELD = "No sum of money is given."
SURVIVORS_MISSING = (
    "the records hold only removed units, which makes life look too short; add the units that are flying"
)


class ServiceSummary(TypedDict):
    """Every result on a part's records has this, as `service`."""

    # As ISO text.
    as_of: str
    unit: str
    # Of all flying units together. None if it is unknown.
    yearly_usage: float | None
    units_flying: int
    presumed_removed: int
    # Of those flying, how many have no record.
    units_inferred: int
    # The records hold only removed units, and those still flying could not be inferred. Life then looks too short.
    survivors_missing: bool
    quantity: int | None
    quantity_inferred: bool
    covered_from: str | None
    # In the twelve months to `as_of`. None if the records do not cover all of those.
    last_year_removals: int | None
    last_year_usage: float | None


class LastYear(TypedDict):
    """What `reconcile` needs of the twelve months to the as-of date."""

    # The ages between which each unit was watched.
    entry: Floats
    time: Floats
    # The place of each among the lives that are fitted. Earlier runs lack it.
    row: NotRequired[Rows]
    scheduled: int
    # How many lives have ended, for each unit now flying.
    lives_per_position: float


class ServiceInputs(TypedDict, total=False):
    """What a run on a part's records keeps of its service history. Runs of release 0.1.0 have neither key."""

    service: ServiceSummary
    last_year: LastYear


class FlownLife(Protocol):
    """A life distribution, or any other rule that gives a cumulative hazard for each of last year's units."""

    def cumulative_hazard(self, age: Any) -> Any: ...


class Reconciliation(TypedDict):
    # The removals in a year under today's policy, at the yearly usage.
    expected: float
    # Those of the last twelve months. None if the records are too short.
    actual: int | None
    # False withholds sums of money.
    agrees: bool
    # The reason for either, as a sentence.
    note: str


def _ends_a_life(history: ServiceHistory) -> np.ndarray:
    """The part's own removals, except those after which the unit goes back on as it was."""
    observed = history.observed
    unchanged = np.isin(observed.outcome, [StayEnding.NFF.value, StayEnding.OTHER.value, StayEnding.WITH_PARENT.value])
    return observed.ended & ~unchanged & (observed.part_id == history.part.pk)


def _in_last_year(history: ServiceHistory) -> np.ndarray:
    return history.shared(_ends_a_life) & (history.observed.removed_day > history.as_of.toordinal() - DAYS)


def _flew_last_year(history: ServiceHistory) -> np.ndarray:
    observed = history.observed
    recent = observed.end_day > history.as_of.toordinal() - DAYS
    return recent & (observed.left_out == "") & (observed.part_id == history.part.pk)


def _last_year_ages(history: ServiceHistory) -> tuple[Floats, Floats]:
    observed = history.observed
    since = float(history.as_of.toordinal() - DAYS)
    rows = _flew_last_year(history)
    recent = {name: observed[name][rows] for name in ("end_day", "aircraft_id", history.unit)}
    recent["installed_day"] = observed.began_day[rows]
    before = usage_by(recent, history.unit, np.full(rows.sum(), since), history.flying)
    return observed.entry[rows] + np.nan_to_num(before), observed.time[rows]


def last_year_exposure(history: ServiceHistory) -> tuple[Floats, Floats, Rows]:
    """For each installation that flew last year: its aircraft, its usage then, and whether it came off unscheduled."""
    rows = _flew_last_year(history)
    entry, time = history.shared(_last_year_ages)
    observed = history.observed
    unscheduled = observed.ended & (observed.removal_type == Removal.Type.UNSCHEDULED.value)
    return observed.aircraft_id[rows], np.maximum(time - entry, 0), unscheduled[rows]


def _covers_last_year(history: ServiceHistory) -> bool:
    observed = history.observed
    since = history.as_of.toordinal() - DAYS
    undated = history.shared(_ends_a_life) & np.isnan(observed.removed_day)
    began = np.fmin(observed.began_day, observed.removed_day)
    # A month's grace, as an export of "the last year" is seldom exactly that.
    watched_then = (began <= since + 31) & (observed.end_day >= since)
    return bool(watched_then.any() and undated.sum() <= 0.1 * observed.ended.sum())


def _survivors_are_missing(history: ServiceHistory) -> bool:
    observed = history.observed
    used = observed.left_out == ""
    if not used.any() or not observed.ended[used].all():
        return False
    began = observed.began_day[used]
    if np.isnan(began).mean() > 0.5:
        return not _ages_prove_wear(observed.time[used])
    # None can be missing if nearly every unit went on so long ago that even a long life would have ended by now.
    longest = np.quantile(np.nan_to_num(observed.end_day[used] - began), 0.95)
    return bool(np.mean(history.as_of.toordinal() - began >= longest) < 0.8)


def _ages_prove_wear(ages: Floats) -> bool:
    """Whether short lives are too rare for missing survivors to explain. With no dates, that is all there is to go by.

    Without wear, short lives are the commonest, whichever long ones are missing. A quarter of all ages, at least, are
    then below half of the median.
    """
    short = np.count_nonzero(ages < np.median(ages) / 2)
    return bool(special.bdtr(short, len(ages), 0.25) < 0.01)


def summary_of(history: ServiceHistory) -> ServiceSummary:
    return history.shared(_summarise).copy()


def _summarise(history: ServiceHistory) -> ServiceSummary:
    covered = _covers_last_year(history)
    entry, time = history.shared(_last_year_ages)
    return ServiceSummary(
        as_of=history.as_of.isoformat(),
        unit=history.unit,
        yearly_usage=history.yearly_usage or None,
        units_flying=int(history.on_wing.sum()),
        presumed_removed=int((history.columns.presumed != "").sum()),
        units_inferred=int((history.on_wing & (history.observed.installation_id == 0)).sum()),
        survivors_missing=_survivors_are_missing(history),
        quantity=history.quantity,
        quantity_inferred=history.quantity_inferred,
        covered_from=history.covered_from.isoformat() if history.covered_from else None,
        last_year_removals=int(_in_last_year(history).sum()) if covered else None,
        last_year_usage=float((time - entry).sum()) if covered else None,
    )


def _last_year_of(history: ServiceHistory) -> LastYear:
    entry, time = history.shared(_last_year_ages)
    scheduled = history.observed.ended_on_schedule
    return LastYear(
        entry=entry,
        time=time,
        row=np.flatnonzero(_flew_last_year(history)[history.observed.left_out == ""]),
        scheduled=int((_in_last_year(history) & scheduled).sum()),
        lives_per_position=float(history.shared(_ends_a_life).sum() / max(history.on_wing.sum(), 1)),
    )


def service_inputs(history: ServiceHistory) -> ServiceInputs:
    return {"service": summary_of(history), "last_year": _last_year_of(history)}


def lacks_survivors(inputs: ServiceInputs) -> bool:
    return "service" in inputs and inputs["service"]["survivors_missing"]


def basis_line(service: ServiceSummary) -> str:
    """For a command's summary."""
    usage = quantity(service["yearly_usage"], service["unit"], 3)
    flying = f"{counted(service['units_flying'], 'unit')} flying" + (
        f", {usage} a year" if service["yearly_usage"] else ""
    )
    return f"As of {date.fromisoformat(service['as_of']):%d %b %Y}: {flying}."


def reconcile(
    expected: float, inputs: ServiceInputs, life: FlownLife | None = None, *, planned: bool = False
) -> Reconciliation:
    """Set the removals that a yearly figure implies beside those of the last twelve months.

    A young or growing fleet has fewer removals than it will have in the long run. That is no disagreement if
    `life` accounts for last year's at the ages that the units then had. `planned` says that today's policy plans
    removals, so that last year's scheduled ones were to be expected.
    """
    service = inputs["service"]
    last_year = inputs["last_year"]
    actual = service["last_year_removals"]
    implied = f"{number(expected, 2 if expected < 100 else 3)} removals a year"
    if actual is None:
        note = f"Today's policy implies {implied}. The records do not cover a whole year to check that against."
        return Reconciliation(expected=expected, actual=None, agrees=True, note=note)
    compared = f"Today's policy implies {implied}, and the last twelve months had {actual:,}"
    inferred = bool(service["presumed_removed"] or service["units_inferred"])
    if _agree(expected, actual, CHANCE_IF_INFERRED if inferred else CHANCE):
        return Reconciliation(expected=expected, actual=actual, agrees=True, note=f"{compared}.")
    if life is None:
        by_age = actual < expected and last_year["lives_per_position"] < SETTLED_LIVES
    else:
        failures = float(np.sum(life.cumulative_hazard(last_year["time"]) - life.cumulative_hazard(last_year["entry"])))
        by_age = _agree(failures + planned * last_year["scheduled"], actual, CHANCE)
    if by_age and not inferred:
        note = f"{compared}. The number and ages of the units that flew account for the difference."
        return Reconciliation(expected=expected, actual=actual, agrees=True, note=note)
    note = (
        f"{MONEY_WITHHELD} {compared}, which chance does not explain. The part's life or its flying may have"
        " changed, or records may be missing."
    )
    return Reconciliation(expected=expected, actual=actual, agrees=False, note=coded("money-withheld", note))


def _agree(expected: float, actual: int, chance: float) -> bool:
    """Counts are taken as Poisson, which is on the wide side for a part that wears out."""
    if abs(expected - actual) <= TOLERANCE * actual:
        return True
    tail = special.gammaincc(actual + 1, expected) if actual < expected else special.gammainc(actual, expected)
    return bool(tail >= chance)
