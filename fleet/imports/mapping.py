"""Which column of a file holds which field."""

import hashlib
from collections.abc import Callable, Collection, Mapping, Sequence

from fleet.common.errors import InputError
from fleet.imports import fields as known
from fleet.imports.fields import Field
from fleet.imports.quantities import bracketed, can_convert, has_strange_unit
from fleet.imports.recognition.contents import Contents
from fleet.imports.recognition.matching import Match, Sureness, assign, candidates
from fleet.imports.recognition.wording import DECISIVE, PLAIN, Wording
from fleet.imports.vocabulary import phrase_of
from fleet.tabular import Table, dates
from fleet.tabular.headers import Grouped
from fleet.tabular.numbers import is_number
from fleet.tabular.spelling import key_of, split_header, text_of
from fleet.tabular.table import word_of
from fleet.tabular.units import UNITS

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
# Usual names that give way to a header that says more: "Date" to "Date unit came off", "FH" to "Airframe total time".
GIVES_WAY = {
    "removed_on": {"date"},
    "hours": {"hours", "fh", "flighthours"},
    "cycles": {"cycles", "fc", "flightcycles", "landings"},
}


def digest(headers: Sequence[str]) -> str:
    return hashlib.sha256("\n".join(sorted(headers)).encode()).hexdigest()


def _brackets_fit(field: Field, header: str) -> bool:
    """ "TSI (days)" is no figure in hours, and "Date (installed)" is no removal date."""
    inside = phrase_of(bracketed(header)).ideas
    if field.form == "number":
        says_more = inside & (DECISIVE | {"on", "period", "engine"}) - {"cycles", "days", "remove"}
        return (
            can_convert(field, header) and not has_strange_unit(header) and not says_more - phrase_of(field.name).ideas
        )
    return field.name not in ("removed_on", "part", "serial") or inside.isdisjoint(("install", "on", "due"))


def _header_keys(header: str) -> tuple[str, ...]:
    name, unit = split_header(header)
    return key_of(header), name + ("cycles" if UNITS.get(unit) == "cycles" else ""), name


def guess(
    fields: Sequence[Field], headers: Sequence[str], fits: Callable[[Field, str], bool] = lambda *_: True
) -> dict[str, str]:
    """Field name → header, for the headers that are a field's usual names."""
    matches = sorted(
        (closeness > 1, field.aliases.index(key), position, field.name, header)
        for position, header in enumerate(headers)
        for closeness, key in enumerate(_header_keys(header))
        for field in fields
        if key in field.aliases
        if (_brackets_fit(field, header) if closeness else can_convert(field, header)) and fits(field, header)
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
    if field.form == "choice" and split_header(header)[0] in (*VAGUE, "transaction"):
        return any(word_of(text) in field.meanings for text in texts)
    if field.form == "date":
        return not all(word_of(text) in known.yes_no() for text in texts)
    if field.name in ("age", "timestamp") and key_of(header) == "time":
        is_moment = any(len(text) > 7 and not is_number(text) and dates.readings_of(text) for text in texts)
        return is_moment == (field.name == "timestamp")
    return True


def _guess_for(fields: Sequence[Field], table: Table, offered: Sequence[Match]) -> list[Match]:
    """The columns that have a field's usual name, unless the heading above one makes it something else."""
    regrouped: dict[str, set[str]] = {
        match.header: {other.field for other in offered if other.header == match.header}
        for match in offered
        if isinstance(match.header, Grouped) and match.sureness == Sureness.LIKELY
    }

    def fits(field: Field, header: str) -> bool:
        is_figure = field.form in ("number", "date")
        return not (is_figure and field.name not in regrouped.get(header, {field.name})) and _cells_fit(
            field, table, header
        )

    columns = guess(fields, table.headers, fits)
    if "age" in columns:
        columns.pop("timestamp", None)
    types = [match.header for match in offered if match.field == "removal_type" and match.score > PLAIN]
    if "removal_type" not in columns and types == [columns.get("reason")]:
        # A "reason" that is only ever scheduled or unscheduled is the type.
        del columns["reason"]
    return [
        Match(name, header, Sureness.CERTAIN, PLAIN + 0.1 if split_header(header)[0] in GIVES_WAY.get(name, ()) else 1)
        for name, header in columns.items()
    ]


def resolve(
    fields: Sequence[Field],
    wordings: Mapping[str, Wording],
    table: Table,
    contents: Mapping[str, Contents],
    remembered: Mapping[str, str],
    given: Mapping[str, str],
    ignored: Collection[str] = (),
) -> list[Match]:
    """The guess, or what was accepted last time, corrected by what the user gives. "" leaves a field out."""
    check_names(given, fields)
    chosen = [Match(name, header_named(table, header), Sureness.CHOSEN, 2) for name, header in given.items() if header]
    taken = {*ignored, *(match.header for match in chosen)}
    offered = [match for header in table.headers for match in candidates(fields, wordings, header, contents[header])]
    if remembered:
        settled = [Match(name, table.require(header), Sureness.REMEMBERED) for name, header in remembered.items()]
        # Whoever made the mapping may have left a column out on purpose.
        offered = [Match(match.field, match.header, Sureness.DOUBTFUL, match.score / 2) for match in offered]
    else:
        settled = _guess_for(fields, table, offered)

    def still_open(matches: list[Match]) -> list[Match]:
        return [match for match in matches if match.field not in given and match.header not in taken]

    matches = assign(chosen + still_open(settled), still_open(offered), contents)
    # The user may read two fields from one column.
    return matches + [match for match in chosen if match not in matches]


def header_named(table: Table, header: str) -> str:
    if found := table.find(header):
        return found
    raise InputError(f"The file has no “{header}” column. Its columns are: {', '.join(table.headers[:30])}.")


def check_names(given: Mapping[str, str], fields: Sequence[Field]) -> None:
    names = [field.name for field in fields]
    if unknown := [name for name in given if name not in names]:
        raise InputError(f"There is no field “{unknown[0]}”. The fields are: {', '.join(names)}.")
