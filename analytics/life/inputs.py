"""Lives, from a file or from a part's records."""

from collections import Counter
from typing import NotRequired, TypedDict

import numpy as np
from numpy.typing import NDArray

from analytics.common.parameters import Parameters
from analytics.common.tables import EVENTS, one_spelling, read_counts, refuse_where, unit_in, with_zeros
from analytics.history.observed import take
from analytics.history.service import ServiceHistory, service_history
from analytics.history.summary import ServiceInputs, service_inputs
from analytics.life.influence import influential_records
from fleet.common.arrays import Floats, Rows
from fleet.common.wording import counted
from fleet.models import Part
from fleet.tabular import Table

COLUMNS = {
    "time": "age at failure or suspension",
    "event": "failure or suspension (also F and S, 1 and 0)",
    "count": "optional: how many units the row stands for",
    "entry": "optional: the age at which the unit was first seen",
    "lower": "optional: a failure lies between this age and time",
    "mode": "optional: failure mode",
    "group": "optional: a group to compare",
}
MOST_UNITS = 10**9
LIFE_EVENTS = (
    {word: "failure" if failed else "suspension" for word, failed in EVENTS.items()}
    | dict.fromkeys(("left", "leftcensored"), "left")
    | dict.fromkeys(("interval", "intervalcensored"), "interval")
)
OPEN_ENDS = {"", "na", "inf", "+inf", "infinity", "∞"}


class LifeRecords(TypedDict):
    """The installations behind a run, with those that were left out of the fit."""

    installation_id: Rows
    serial: Rows
    registration: Rows
    outcome: Rows
    entry: Floats
    time: Floats
    # Why the installation is not in the fit, or "".
    left_out: Rows


class LifeInputs(ServiceInputs):
    """Each array has one item for each row that is fitted."""

    # The age at failure or suspension.
    time: Floats
    failed: NDArray[np.bool_]
    # The life unit, or "" if a file does not state it.
    unit: str
    warnings: list[str]
    # How many units the row stands for.
    count: NotRequired[Floats]
    # The age at which the unit was first seen (left truncation).
    entry: NotRequired[Floats]
    # A failure lies in (lower, time] (interval censoring). NaN where its age is known.
    lower: NotRequired[Floats]
    # The failure mode.
    mode: NotRequired[Rows]
    # Only a file has this: the name of the row's group.
    group: NotRequired[Rows]
    # Only stored records have the rest. For each of the GROUPINGS, the name of the row's group.
    labels: NotRequired[dict[str, Rows]]
    # The number of installations with each outcome.
    tally: NotRequired[dict[str, int]]
    records: NotRequired[LifeRecords]


def from_table(table: Table, predict: Table | None, parameters: Parameters) -> LifeInputs:
    return read_lives(table)


def from_records(part: Part, parameters: Parameters) -> LifeInputs:
    return life_inputs(service_history(part, **record_options(parameters)))


def record_options(parameters: Parameters) -> Parameters:
    """The parameters that choose which records are loaded."""
    return {name: parameters[name] for name in ("unit", "family", "records_from")}


def read_lives(table: Table) -> LifeInputs:
    time, failed, last_working = _read_ends(table)
    refuse_where(
        table,
        "time",
        failed & (time == 0),
        "A failure at age zero cannot be fitted. Correct the age, or leave the row out.",
    )
    inputs: LifeInputs = {"time": time, "failed": failed, "unit": unit_in(table, "time"), "warnings": []}

    if table.find("count"):
        inputs["count"] = read_counts(table, MOST_UNITS)
    entry = np.zeros(len(time))
    if table.find("entry"):
        entry = np.nan_to_num(table.numbers("entry", minimum=0))
        too_late = (entry > time) | (failed & (entry == time))
        refuse_where(table, "entry", too_late, "The entry age must be below the time.")
        inputs["entry"] = entry
    if table.find("lower") or not np.isnan(last_working).all():
        lower = np.where(failed, last_working, np.nan)
        refuse_where(table, table.find("lower") or "time", lower > time, "The lower age is above the time.")
        # A unit that was seen working at its entry age failed after that.
        inputs["lower"] = np.where(lower < time, np.maximum(lower, entry), np.nan)
    if table.find("mode"):
        inputs["mode"] = one_spelling(table.texts("mode"))
    if table.find("group"):
        inputs["group"] = one_spelling(table.texts("group"))

    if never_ran := int((time == entry).sum()):
        inputs["warnings"].append(f"{counted(never_ran, 'row')} with no running time could not be used.")
    return inputs


def _read_ends(table: Table) -> tuple[Floats, NDArray[np.bool_], Floats]:
    """Each row's age at its end, whether it failed, and the age at which it was last seen working."""
    lower = table.numbers("lower", minimum=0) if table.find("lower") else np.full(len(table), np.nan)
    # An interval with no upper end is a suspension at its lower one.
    is_open = np.array([text.casefold() in OPEN_ENDS for text in table.parse_texts("time")]) & ~np.isnan(lower)
    time = np.where(is_open, lower, with_zeros(table, "time", is_open).numbers("time", required=True, minimum=0))
    # Any further column might be the one that tells failures from suspensions.
    known = {table.find(name) for name in COLUMNS}
    if table.find("lower") and not table.find("event") and known.issuperset(table.headers):
        table.note("With no event column, each row is a failure between its two ages, unless it has no upper one.")
        return time, ~is_open, np.where(np.isnan(lower), 0, lower)

    events = np.array(table.choices("event", LIFE_EVENTS))
    failed = events != "suspension"
    refuse_where(table, "time", is_open & failed, "A failure needs the age by which it had happened.")
    refuse_where(table, "event", (events == "interval") & np.isnan(lower), "An interval needs its lower age.")
    return time, failed, np.where(events == "left", 0, lower)


def life_inputs(history: ServiceHistory) -> LifeInputs:
    """What a life fit needs, and what lets a run show the records behind it."""
    stays = history.columns
    lives = take(history.observed, history.observed["left_out"] == "")
    left_out = stays["left_out"][stays["left_out"] != ""]
    tally = Counter([*lives["outcome"].tolist(), *(f"Left out: {reason}" for reason in left_out.tolist())])
    return {
        "time": lives["time"],
        "entry": lives["entry"],
        "lower": lives["lower"],
        "failed": lives["failed"],
        "mode": np.where(lives["failed"], lives["failure_mode"], ""),
        "labels": {"part": lives["part"], "aircraft_type": lives["aircraft_type"], "operator": lives["operator"]},
        "unit": history.unit,
        "warnings": [*history.warnings, *influential_records(lives, history.unit)],
        "tally": dict(sorted(tally.items())),
        "records": {
            "installation_id": stays["installation_id"],
            "serial": stays["serial"],
            "registration": stays["registration"],
            "outcome": stays["outcome"],
            "entry": stays["entry"],
            "time": stays["time"],
            "left_out": stays["left_out"],
        },
        **service_inputs(history),
    }
