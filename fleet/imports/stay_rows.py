"""Turns every shape of removal data (stays, swaps, events, pool lists) into stays."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, time
from itertools import groupby

from fleet.common.wording import counted
from fleet.imports.faults import ValueFault, faulty_dates
from fleet.imports.plan import Draft, ImportPlan
from fleet.imports.questions import ask
from fleet.imports.values import MappedTable, Values
from fleet.models.stays import AGE_FIELDS
from fleet.records import rules
from fleet.records.names import Unit

PLACE = ("aircraft", "parent_part", "parent_serial", "position", "aircraft_type", "operator")


@dataclass(eq=False, slots=True)
class FileStay:
    """What a file says of one stay. `ended` is None for a unit that is merely listed, as in store."""

    rows: tuple[int, ...]
    values: Values
    ended: bool | None
    # The values that the file had wrong, and that are left unknown.
    faults: tuple[ValueFault, ...] = ()
    # The stored records that it is known to be about. See fleet.imports.stay_copy.
    installation: Draft | None = None
    removal: Draft | None = None

    @property
    def unit(self) -> Unit:
        return self.values["part"], self.values["serial"]

    @property
    def day(self) -> date:
        return self.values["removed_on" if self.ended else "installed_on"]

    @property
    def place(self) -> tuple[str, str]:
        return self.values.get("parent_serial") or self.values.get("aircraft", ""), self.values.get("position", "")

    def fault_in(self, field: str) -> ValueFault | None:
        return next((fault for fault in self.faults if fault.field == field), None)


def tells_of_moves(source: MappedTable) -> bool:
    """Whether its rows are swaps or transactions, so that a stay's beginning and its end are in different rows."""
    return source.has("serial_on") or source.has("transaction")


def stays_in(source: MappedTable, rows: dict[int, Values], plan: ImportPlan, *, removals: bool) -> list[FileStay]:
    swaps = source.has("serial_on")
    events = source.has("transaction")
    defaults = dict(source.fixed)
    if source.has("delay_minutes") and not source.is_own_export:
        # Logs note a delay only where there was one; "unknown" here would make every failure delay a flight.
        defaults.setdefault("delay_minutes", 0.0)
    dated = tells_of_moves(source)
    needed = [name for name in ("part", "serial", "transaction") if source.has(name)]
    stays: list[FileStay] = []
    untyped = 0
    for row, own in rows.items():
        values = defaults | own
        unreadable = values.pop("faults", ())
        if "removal_type" in defaults and "removal_type" not in own:
            values["type_assumed"] = True
        if unreadable and (lost := _needed_date(unreadable, own, source, dated=dated)):
            plan.reject([row], source.explain(lost.field, lost.reason))
            continue
        if not removals:
            found = [FileStay((row,), values, False if values.get("status", not source.has("status")) else None)]
        elif swaps:
            found = _swap(row, values)
        elif events:
            found = [_event(row, values)]
        else:
            found = [_whole_stay(row, values, own, source)]
        if source.keep_faulty:
            _drop_faulty(found[0], unreadable, own, source, plan.today, dated=dated)
        for stay in found:
            if fault := next(_faults_of(stay, needed, source, plan.today, dated=dated), None):
                plan.reject([row], source.explain(*fault))
                untyped += fault[0] == "removal_type"
                break
        else:
            stays += found
    if untyped:
        text = f"The file gives no type for {counted(untyped, 'removal')}. Is it unscheduled, scheduled or other?"
        plan.questions.append(ask("value", text, field="removal_type", blocking=True))
    stays = _without_repeats(stays, plan)
    _note_unflagged(stays, plan)
    if removals and not dated:
        _note_dittos(stays, plan)
    if removals and source.has("installed_on") and not source.has("removed_on") and all(stay.ended for stay in stays):
        plan.notes.append("No column was read as the removal date, so every row counts as a removal.")
    return _paired(stays, plan) if dated else stays


def _needed_date(faults: Sequence[ValueFault], own: Values, source: MappedTable, *, dated: bool) -> ValueFault | None:
    """The fault of a removal date that alone says when a unit moved, or whether it came off at all."""
    flagged = source.has("is_removed") or source.has("is_installed")
    says_otherwise = flagged or "removal_type" in own or own.get("status")
    if says_otherwise and not dated:
        return None
    return next((fault for fault in faults if fault.field == "removed_on"), None)


def _drop_faulty(
    stay: FileStay, unreadable: Sequence[ValueFault], own: Values, source: MappedTable, today: date, *, dated: bool
) -> None:
    """Makes the stay's faulty values unknown. If it cannot do without one, they stay, and the row is rejected."""
    broken = next(rules.stay(stay.values, today), None)
    if not (unreadable or broken) or stay.ended is None:
        return
    wrong = faulty_dates(stay.values, today)
    if dated and not stay.ended:
        # A unit that goes on takes only its date and its age since new from the row.
        new = {f"{unit}_since_new": f"{unit}_at_install" for unit in ("hours", "cycles")}
        renamed = (replace(fault, field=new.get(fault.field, fault.field)) for fault in unreadable)
        stay.faults = tuple(fault for fault in renamed if fault.field in new.values())
    elif not _needed_date(wrong, own, source, dated=dated):
        for fault in wrong:
            del stay.values[fault.field]
        stay.faults = tuple(
            replace(fault, field="as_of") if fault.field == "removed_on" and not stay.ended else fault
            for fault in (*unreadable, *wrong)
        )
        for fault in stay.faults:
            # A value set for the whole file stands in for a blank, not for a fault.
            stay.values.pop(fault.field, None)


def _note_dittos(stays: list[FileStay], plan: ImportPlan) -> None:
    """Saved as CSV, merged cells leave blanks below each value, and so removals that look like installed units."""
    if any(stay.ended and "aircraft" in stay.values for stay in stays):
        bare = (
            stay
            for stay in stays
            if not stay.ended and stay.values.keys().isdisjoint(("aircraft", "installed_on", "as_of"))
        )
        plan.remark(
            "Taken as still installed, though with no aircraft and no date. If a blank means “as above”, fill it in",
            (stay.rows[0] for stay in bare),
        )


def _note_unflagged(stays: list[FileStay], plan: ImportPlan) -> None:
    """Installed units that are taken for failures would spoil every fit, so say when it looks that way."""
    days = Counter(stay.values["removed_on"] for stay in stays if stay.ended and "removed_on" in stay.values)
    if (
        len(days) > 5
        and all(stay.ended for stay in stays)
        and (last := days[max(days)]) > 2 + 3 * len(stays) / len(days)
    ):
        plan.notes.append(
            f"{last:,} removals fall on the file's last date, {rules.day(max(days))}. If those units are still"
            " installed, map the column that says so."
        )


def _faults_of(stay: FileStay, needed: list[str], source: MappedTable, today: date, *, dated: bool) -> rules.Faults:
    values = stay.values
    for name in needed:
        if name not in values:
            yield name, "A value is needed."
    if stay.ended is None and source.has("status") and "status" not in values:
        yield "status", "A value is needed."
    if dated and ("removed_on" if stay.ended else "installed_on") not in values:
        yield "removed_on", "A date is needed."
    if stay.ended and "removal_type" not in values:
        yield "removal_type", "A removal needs a type: scheduled, unscheduled or other."
    if stay.ended and "removed_on" not in values and values.keys().isdisjoint(AGE_FIELDS):
        lost = (fault for fault in stay.faults if fault.field in ("removed_on", *AGE_FIELDS))
        yield from ((fault.field, fault.reason) for fault in lost)
        yield "removed_on", "A removal needs a date or an age."
    for name, message in rules.stay(values, today):
        yield name if source.has(name) else "removed_on", message


def _whole_stay(row: int, values: Values, own: Values, source: MappedTable) -> FileStay:
    if "is_removed" in values or "is_installed" in values:
        ended = values.get("is_removed", not values.get("is_installed"))
    elif source.has("is_removed") or source.has("is_installed"):
        ended = source.has("is_installed")  # a flag that is only ever ticked
    elif values.get("status") and "removal_type" not in own:
        ended = False
    else:
        ended = "removed_on" in values or "removal_type" in own or not source.has("removed_on")
    if ended:
        values.pop("as_of", None)
    elif "removed_on" in values:
        # An export gives its own date as the "removal date" of an installed unit.
        values.setdefault("as_of", values.pop("removed_on"))
    return FileStay((row,), values, ended)


def _going_on(row: int, values: Values, kept: Values) -> FileStay:
    names = {"removed_on": "installed_on", "time": "time", "source_id": "source_id_on"}
    dated = {new: values[old] for old, new in names.items() if old in values}
    return FileStay((row,), kept | dated, False)


def _swap(row: int, values: Values) -> list[FileStay]:
    halves = [FileStay((row,), values, True)] if "serial" in values or "serial_on" not in values else []
    if "serial_on" in values:
        kept = {name: values[name] for name in (*PLACE, "part") if name in values} | {"serial": values["serial_on"]}
        halves.append(_going_on(row, values, kept | ({"part": values["part_on"]} if "part_on" in values else {})))
    return halves


def _event(row: int, values: Values) -> FileStay:
    if values.get("transaction") != "install":
        return FileStay((row,), values, True)
    names = (*PLACE, "part", "serial", "transaction", "description", "ata_chapter", "family")
    kept = {name: values[name] for name in names if name in values}
    for unit in ("hours", "cycles"):
        if (age := values.get(f"{unit}_at_install", values.get(f"{unit}_since_new"))) is not None:
            kept[f"{unit}_at_install"] = age
    return _going_on(row, values, kept)


def _paired(halves: list[FileStay], plan: ImportPlan) -> list[FileStay]:
    """Join each unit's installations to the removals that end them, whatever the order of the rows."""
    by_unit: dict[Unit, list[FileStay]] = defaultdict(list)
    arrivals: dict[tuple[str, tuple[str, str], date], set[str]] = defaultdict(set)
    for half in halves:
        by_unit[half.unit].append(half)
        if not half.ended:
            arrivals[half.unit[0], half.place, half.day].add(half.unit[1])

    stays: list[FileStay] = []
    for (part, _), moves in by_unit.items():
        days = _simultaneous(moves)
        on: FileStay | None = None
        for index, today in enumerate(days):
            while today:
                offs = [m for m in today if m.ended]
                ons = [m for m in today if not m.ended]
                if on or not (offs and ons):
                    move = min(offs, key=lambda m: bool(on and m.place != on.place)) if offs else ons[0]
                else:
                    replaced = len(arrivals[part, offs[0].place, offs[0].day]) > 1
                    move = _first_move(
                        offs,
                        ons,
                        days[index + 1 :],
                        known_off=bool(stays) and stays[-1].unit == moves[0].unit,
                        replaced=replaced,
                    )
                today.remove(move)
                if not move.ended:
                    stays += [on] if on else []
                    on = move
                elif on and on.place[0] and move.place[0] not in ("", on.place[0]):
                    reason = f"Row {on.rows[0]} puts this unit on {on.place[0]}, not {move.place[0]}."
                    plan.reject(move.rows, reason, "Another row puts the unit on another aircraft.")
                else:
                    stays.append(_joined(on, move) if on else move)
                    on = None
        stays += [on] if on else []
    return stays


def _joined(on: FileStay, off: FileStay) -> FileStay:
    return FileStay(on.rows + off.rows, off.values | on.values, True, on.faults + off.faults)


def _simultaneous(moves: list[FileStay]) -> list[list[FileStay]]:
    """In order, in groups whose own order the file does not give: a day's moves, unless all have times."""
    untimed = {move.day for move in moves if "time" not in move.values}

    def when(move: FileStay) -> tuple[date, time]:
        return move.day, time() if move.day in untimed else move.values["time"]

    return [list(group) for _, group in groupby(sorted(moves, key=when), key=when)]


def _first_move(
    offs: list[FileStay], ons: list[FileStay], later: list[list[FileStay]], *, known_off: bool, replaced: bool
) -> FileStay:
    """For a unit that both came off and went on in one day, and is not known to have been on that morning."""
    if unmatched := [off for off in offs if off.place not in {on.place for on in ons}]:
        return unmatched[0]
    ends_off = not any(move.ended for move in later[0]) if later else replaced
    return min(ons, key=lambda on: on.place != offs[0].place) if known_off or ends_off else offs[0]


def _without_repeats(stays: list[FileStay], plan: ImportPlan) -> list[FileStay]:
    # Only rows that share a S/N and a date need comparing in full.
    glances = [(stay.values.get("serial"), stay.values.get("removed_on")) for stay in stays]
    sharing = Counter(glances)
    distinct: dict[tuple[object, ...], FileStay] = {}
    kept = []
    for stay, glance in zip(stays, glances, strict=True):
        first = stay
        if sharing[glance] > 1:
            said = (item for item in stay.values.items() if not item[0].startswith("source_id"))
            first = distinct.setdefault((stay.ended, stay.faults, *said), stay)
        if first is stay:
            kept.append(stay)
        else:
            plan.repeats[stay.rows[0]] = first.rows[0]
    return kept
