"""Which column of a file holds which field."""

import hashlib
from collections.abc import Callable, Mapping, Sequence

from fleet.common.errors import InputError
from fleet.imports import fields as known
from fleet.imports.fields import Field
from fleet.tabular import Table, Undecided, dates
from fleet.tabular.reading import is_number
from fleet.tabular.spelling import key_of, split_header, text_of
from fleet.tabular.table import word_of

CYCLE_UNITS = {"cycles", "cycle", "cyc", "fc", "landings", "c"}
HOUR_UNITS = {"hours", "hour", "hrs", "hr", "fh", "h", "hhmm", "hmm"}
VAGUE = {
    "us",
    "su",
    "type",
    "status",
    "state",
    "location",
    "event",
    "action",
    "unit",
    "kind",
    "removed",
    "installed",
    "result",
}
DAY_UNITS = {"days", "day", "d"}


def digest(headers: Sequence[str]) -> str:
    return hashlib.sha256("\n".join(sorted(headers)).encode()).hexdigest()


def _unit_fits(field: str, unit: str) -> bool:
    """ "TSI (days)" is no figure in hours."""
    if "hours" in field:
        return unit not in CYCLE_UNITS | DAY_UNITS | {"min", "minutes", "months"}
    return "cycles" not in field or unit not in HOUR_UNITS | DAY_UNITS


def _header_keys(header: str) -> tuple[str, ...]:
    name, unit = split_header(header)
    return key_of(header), name + ("cycles" if unit in CYCLE_UNITS else ""), name


def guess(
    fields: Sequence[Field], headers: Sequence[str], fits: Callable[[Field, str], bool] = lambda *_: True
) -> dict[str, str]:
    """Field name → header."""
    matches = sorted(
        (closeness > 1, field.aliases.index(key), position, field.name, header)
        for field in fields
        for position, header in enumerate(headers)
        for closeness, key in enumerate(_header_keys(header))
        if key in field.aliases and _unit_fits(field.name, split_header(header)[1]) and fits(field, header)
    )
    columns: dict[str, str] = {}
    for *_, name, header in matches:
        if name not in columns and header not in columns.values():
            columns[name] = header
    if any(field.name == "serial_on" for field in fields):
        for name, bare_names in (("part", known.PART_NAMES), ("serial", known.SERIAL_NAMES)):
            off = [header for header in headers if key_of(header) in known.sided(bare_names, *known.OFF).split()]
            bare = [header for header in headers if key_of(header) in bare_names.split()]
            if off:
                # Beside "partno_off", a bare "partno" is the unit going on.
                columns[name] = off[0]
                if bare:
                    columns.setdefault(f"{name}_on", bare[0])
    return columns


def _cells_fit(field: Field, table: Table, header: str) -> bool:
    """Some headers can mean two things. "Removed" may be a date or a flag, and "Type" may be the aircraft's."""
    texts = [text for cell in table.cells(header)[:200] if (text := text_of(cell))]
    if not texts:
        return not field.name.startswith("is_") and field.name != "status"
    if field.form == "choice" and key_of(header) in VAGUE:
        return any(word_of(text) in field.meanings for text in texts)
    if field.form == "date":
        return not all(word_of(text) in known.yes_no() for text in texts)
    if field.name in ("age", "timestamp") and key_of(header) == "time":
        is_moment = any(len(text) > 7 and not is_number(text) and dates.readings_of(text) for text in texts)
        return is_moment == (field.name == "timestamp")
    return True


def _guess_for(fields: Sequence[Field], table: Table) -> dict[str, str]:
    columns = guess(fields, table.headers, lambda field, header: _cells_fit(field, table, header))
    if "age" in columns:
        columns.pop("timestamp", None)
    return columns


def resolve(
    fields: Sequence[Field], table: Table, remembered: Mapping[str, str], given: Mapping[str, str]
) -> dict[str, str]:
    """The guess, or what was accepted last time, corrected by what the user gives. "" leaves a field out."""
    check_names(given, fields)
    chosen = {name: table.require(header) for name, header in given.items() if header}
    columns = dict(remembered) or _guess_for(fields, table)
    kept = {name: header for name, header in columns.items() if name not in given and header not in chosen.values()}
    for header in kept.values():
        twins = {other for other in table.headers if other.startswith(f"{header} (column ")}
        if not remembered and twins - set(chosen.values()):
            raise Undecided(f"Two columns are headed “{header}”. Say which to use, or rename one.", "columns")
    return kept | chosen


def check_names(given: Mapping[str, str], fields: Sequence[Field]) -> None:
    names = [field.name for field in fields]
    if unknown := [name for name in given if name not in names]:
        raise InputError(f"There is no field “{unknown[0]}”. The fields are: {', '.join(names)}.")
