"""Lives, from a file or from a part's records."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NotRequired, TypedDict, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from analytics.common.parameters import Parameters
from analytics.common.tables import EVENTS, one_spelling, read_counts, refuse_where, unit_in, with_zeros
from analytics.history.meaning import IntervalInForce, RemovalMeaning, interpret
from analytics.history.narrowing import NarrowingInputs, Scope
from analytics.history.service import ServiceHistory, service_history
from analytics.history.summary import ServiceInputs, service_inputs
from analytics.history.workshop import workshop_labels
from analytics.life.influence import influential_records
from analytics.life.similar import SimilarParts, is_sparse, similar_parts
from analytics.life.traits import COLUMNS as TRAIT_COLUMNS
from analytics.life.traits import FEWEST_TO_COMPARE, LifeTraits, read_traits, traits_of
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
    **TRAIT_COLUMNS,
}
# The keys of LifeInputs whose arrays, or dictionaries of arrays, have an item for each row.
BY_ROW = (
    "time",
    "failed",
    "scheduled",
    "soft",
    "count",
    "entry",
    "lower",
    "mode",
    "group",
    "labels",
    "workshop",
    "traits",
)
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


class LifeInputs(ServiceInputs, NarrowingInputs):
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
    # The row ended in a scheduled removal; and in one that no rule called for. See analytics.life.practice.
    scheduled: NotRequired[NDArray[np.bool_]]
    soft: NotRequired[NDArray[np.bool_]]
    # The failure mode.
    mode: NotRequired[Rows]
    # Only a file has this: the name of the row's group.
    group: NotRequired[Rows]
    # For each of the GROUPINGS, the name of the row's group.
    labels: NotRequired[dict[str, Rows]]
    # The same for the WORKSHOP_GROUPINGS.
    workshop: NotRequired[dict[str, Rows]]
    traits: NotRequired[LifeTraits]
    # Only stored records have the rest. The P/N.
    part: NotRequired[str]
    meaning: NotRequired[RemovalMeaning]
    # Only where the part has few failures, and there are enough similar parts.
    similar: NotRequired[SimilarParts]
    # The number of installations with each outcome.
    tally: NotRequired[dict[str, int]]
    records: NotRequired[LifeRecords]


Lives = TypeVar("Lives", bound=LifeInputs)


def from_table(table: Table, predict: Table | None, parameters: Parameters) -> LifeInputs:
    return read_lives(table)


def from_records(part: Part, parameters: Parameters) -> LifeInputs:
    return from_history(service_history(part), parameters)


def from_history(usual: ServiceHistory, parameters: Parameters) -> LifeInputs:
    stated = [IntervalInForce(age) for age in (usual.part.interval, usual.part.mandatory_limit) if age]
    history, lives = lives_in_scope(history_asked_for(usual, parameters), stated, usual.part.failure_share)
    lives["workshop"] = workshop_labels(history, history.lives)
    return lives


def lives_in_scope(
    history: ServiceHistory, intervals: Sequence[IntervalInForce], failure_share: float | None
) -> tuple[ServiceHistory, LifeInputs]:
    """The history as an engineer has narrowed it, and its lives with all that may help to model them."""
    scope = Scope.of_history(history)
    in_their_unit = history.unit == history.part.life_unit
    interpreted = interpret(scope.apply(history), intervals if in_their_unit else (), failure_share)
    history = interpreted.history
    lives: LifeInputs = {**life_inputs(history), "traits": traits_of(history), "part": history.part.number}
    lives["time"] = interpreted.ages_last_seen_working()
    lives["meaning"] = interpreted.meaning
    if narrowing := scope.as_inputs().get("narrowing"):
        lives["narrowing"] = narrowing
    if is_sparse(lives["failed"]) and (similar := similar_parts(history.part, history.unit, history.companions)):
        lives["similar"] = similar
    return history, lives


def informative_rows(inputs: LifeInputs) -> Rows:
    """The rows that LifeData keeps."""
    return (inputs["time"] > inputs.get("entry", 0)) & (inputs.get("count", 1) > 0)


def take_lives(inputs: Lives, rows: Rows) -> Lives:
    """The same inputs, with only the rows that a mask or an array of positions picks."""

    def taken(column: Any) -> Any:
        return {name: one[rows] for name, one in column.items()} if isinstance(column, dict) else column[rows]

    return cast(Lives, {name: taken(value) if name in BY_ROW else value for name, value in inputs.items()})


def groupings_of(inputs: LifeInputs) -> dict[str, Rows]:
    """For each way of grouping the rows, the name of each row's group."""
    return ({"group": inputs["group"]} if "group" in inputs else {}) | inputs.get("labels", {})


def record_options(parameters: Parameters) -> Parameters:
    """Return the parameters that choose which records are loaded."""
    return {name: parameters[name] for name in ("unit", "family", "records_from")}


def history_asked_for(usual: ServiceHistory, parameters: Parameters) -> ServiceHistory:
    if parameters["family"] or parameters["records_from"]:
        return service_history(usual.part, **record_options(parameters))
    return usual.in_unit(parameters["unit"])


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
    if labels := {by: one_spelling(table.texts(by)) for by in ("aircraft_type", "operator") if table.find(by)}:
        inputs["labels"] = labels
    if np.sum(failed * inputs.get("count", 1)) >= FEWEST_TO_COMPARE and (traits := read_traits(table, time)):
        inputs["traits"] = traits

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
    lives = history.lives
    left_out = stays.left_out[stays.left_out != ""]
    tally = Counter([*lives.outcome.tolist(), *(f"Left out: {reason}" for reason in left_out.tolist())])
    return {
        "time": lives.time,
        "entry": lives.entry,
        "lower": lives.lower,
        "failed": lives.failed,
        "mode": np.where(lives.failed, lives.failure_mode, ""),
        "labels": {"part": lives.part, "aircraft_type": lives.aircraft_type, "operator": lives.operator},
        "unit": history.unit,
        "warnings": [*history.warnings, *influential_records(lives, history.unit)],
        "tally": dict(sorted(tally.items())),
        "records": {
            "installation_id": stays.installation_id,
            "serial": stays.serial,
            "registration": stays.registration,
            "outcome": stays.outcome,
            "entry": stays.entry,
            "time": stays.time,
            "left_out": stays.left_out,
        },
        **service_inputs(history),
    }
