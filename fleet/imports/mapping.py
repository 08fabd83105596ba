"""Which column of a file holds which field."""

import hashlib
from collections.abc import Mapping, Sequence

from fleet.errors import InputError
from fleet.imports import fields as known
from fleet.imports.fields import Field
from fleet.tabular import Table, Undecided, dates
from fleet.tabular.spelling import key_of, split_header, text_of

CYCLE_UNITS = {"cycles", "cycle", "cyc", "fc", "landings", "c"}
HOUR_UNITS = {"hours", "hour", "hrs", "hr", "fh", "h", "hhmm", "hmm"}
DAY_UNITS = {"days", "day", "d"}


def digest(headers: Sequence[str]) -> str:
    return hashlib.sha256("\n".join(sorted(headers)).encode()).hexdigest()


def unit_fits(field: str, unit: str) -> bool:
    """ "TSI (days)" is no figure in hours."""
    if "hours" in field:
        return unit not in CYCLE_UNITS | DAY_UNITS | {"min", "minutes", "months"}
    return "cycles" not in field or unit not in HOUR_UNITS | DAY_UNITS


def header_keys(header: str) -> tuple[str, ...]:
    name, unit = split_header(header)
    return key_of(header), name + ("cycles" if unit in CYCLE_UNITS else ""), name


def guess(fields: Sequence[Field], headers: Sequence[str]) -> dict[str, str]:
    """Field name → header, by the headers alone."""
    matches = sorted(
        (closeness > 1, field.aliases.index(key), position, field.name, header)
        for field in fields
        for position, header in enumerate(headers)
        for closeness, key in enumerate(header_keys(header))
        if key in field.aliases and unit_fits(field.name, split_header(header)[1])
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


def check_against_cells(columns: dict[str, str], fields: Sequence[Field], table: Table) -> dict[str, str]:
    """Settle the headers that can mean two things, by what stands beneath them."""
    names = {field.name for field in fields}

    def sample(name: str) -> list[str]:
        return [text for cell in table.cells(columns[name])[:200] if (text := text_of(cell))] if name in columns else []

    for name, flag in (("removed_on", "is_removed"), ("installed_on", "is_installed")):
        if flag in names and (texts := sample(name)) and all(key_of(text) in known.yes_no() for text in texts):
            columns[flag] = columns.pop(name)
            spare = guess(
                [f for f in fields if f.name == name], [h for h in table.headers if h not in columns.values()]
            )
            columns |= spare
    if "timestamp" not in columns and any(
        len(t) > 7 and not t.replace(".", "").isdigit() and dates.readings_of(t) for t in sample("age")
    ):
        columns["timestamp"] = columns.pop("age")
    if "age" in columns:
        columns.pop("timestamp", None)
    return columns


def resolve(
    fields: Sequence[Field], table: Table, remembered: Mapping[str, str], given: Mapping[str, str]
) -> dict[str, str]:
    """The guess, or what was accepted last time, corrected by what the user gives. "" leaves a field out."""
    check_names(given, fields)
    chosen = {name: table.require(header) for name, header in given.items() if header}
    columns = dict(remembered) or check_against_cells(guess(fields, table.headers), fields, table)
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
