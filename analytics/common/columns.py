"""Settles which of a file's columns is which of an analysis's, and names those that were left unused."""

import shlex
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

from analytics.common.column_guesses import guess_columns, holds_readings, mappable
from analytics.common.event_words import in_usual_words, with_events_from_modes
from fleet.common.errors import InputError
from fleet.imports.recognition.matching import Match, Sureness
from fleet.tabular import Table, Undecided
from fleet.tabular.headers import filled
from fleet.tabular.table import located
from fleet.tabular.units import unit_stated

# These are ages of one life, so they must be in one unit.
AGES = ("time", "entry", "lower")
# A blank in these says something, so a failed look-up must not pass for one.
BLANK_MEANS_NONE = (*AGES, "count")
MOST_NAMED = 30


@dataclass(frozen=True)
class ColumnAnswers:
    # The analysis's column to the file's header. A blank header leaves the column out.
    columns: Mapping[str, str] = field(default_factory=dict)
    # A column that the file lacks, to the value that it has in every row.
    values: Mapping[str, str] = field(default_factory=dict)
    # "event:WORD" to what that word means.
    meanings: Mapping[str, str] = field(default_factory=dict)


def _is_needed(name: str, columns: Mapping[str, str]) -> bool:
    return name in columns and not columns[name].startswith("optional")


def _flag(match: Match) -> str:
    return f"--map {shlex.quote(f'{match.field}={match.header}')}"


def _with_values(table: Table, values: Mapping[str, str]) -> Table:
    if present := [name for name in values if name in table.headers]:
        raise InputError(f"The file already has a column “{present[0]}”.")
    added = [[value] * len(table) for value in values.values()]
    return replace(
        table, headers=[*table.headers, *values], columns=[*table.columns, *added], notes=list(table.notes), used=set()
    )


def _mapped(table: Table, columns: Mapping[str, str], answers: ColumnAnswers) -> Table:
    """A table that answers to the analysis's names for its columns. Each guess is noted in it."""
    known = mappable(columns)
    if unknown := [name for name in (*answers.columns, *answers.values) if name not in known]:
        raise InputError(f"The analysis has no column “{unknown[0]}”. It has: {', '.join(known)}.")
    table = _with_values(table, answers.values)
    matches = guess_columns(table, columns, {**answers.columns, **{name: name for name in answers.values}})
    names = {name: "" for name, header in answers.columns.items() if not header}
    for match in matches:
        if match.sureness != Sureness.DOUBTFUL:
            names[match.field] = match.header
        elif _is_needed(match.field, columns):
            asked = f"The file has no “{match.field}” column. Is it “{match.header}”? {match.doubt}".strip()
            raise Undecided(asked, "columns", f"{match.field}={match.header}")
        else:
            table.note(f"“{match.header}” was not read, but may be {match.field}. If so, answer with {_flag(match)}.")
    # A header that is spoken for is not also the column of its own name.
    names = {name: "" for name in known if name in names.values()} | names
    if guessed := [f"“{match.header}” as {match.field}" for match in matches if match.sureness == Sureness.LIKELY]:
        table.note(f"Read {', '.join(guessed)}.")
    table.names = names
    if "event" in columns:
        table = with_events_from_modes(table, answers.meanings)
    ends_unsaid = "event" in columns and table.find("time") and not table.find("event", "lower")
    if ends_unsaid and not holds_readings(table, columns, answers.columns):
        raise Undecided(
            "The file has no “event” column, to say which rows are failures. If all are, fill it in"
            f" (--fill event=failure). Its columns are: {', '.join(table.headers[:MOST_NAMED])}.",
            "columns",
            "event=HEADER",
        )
    _check_figures(table)
    return in_usual_words(table, answers.meanings)


def mapped_tables(
    table: Table | None, predict: Table | None, columns: Mapping[str, str] | None, answers: ColumnAnswers
) -> tuple[Table | None, Table | None]:
    """The answers are about the first table. The one to predict gets those that fit it."""
    if table is None or not columns:
        return table, predict
    table = _mapped(table, columns, answers)
    if predict is None:
        return table, None
    fitting = {name: header for name, header in answers.columns.items() if header and predict.find(header)}
    has_events = table.names.get("event") in predict.headers
    return table, _mapped(predict, columns, ColumnAnswers(fitting, {}, answers.meanings if has_events else {}))


def _check_figures(table: Table) -> None:
    stated = {header: unit_stated(header) for name in AGES if (header := table.names.get(name))}
    units = {header: unit for header, unit in stated.items() if unit.name or unit.scale != 1}
    if len(set(units.values())) > 1:
        said = " and ".join(f"“{header}” is in {unit}" for header, unit in units.items())
        raise InputError(f"{said}. Give the ages in one unit.")
    for name in BLANK_MEANS_NONE:
        if table.names.get(name) and (
            faults := located(table.cells(name), {"#N/A": "“#N/A” is a spreadsheet's error."})
        ):
            table.refuse(name, faults)


def unused_note(table: Table, said: Collection[str]) -> list[str]:
    """Call once the analysis has read the table. `said` are the warnings that it has given of its own."""
    unused = [
        header
        for header, cells in zip(table.headers, table.columns, strict=True)
        if header not in table.used and not any(f"column {header} was" in warning for warning in said)
        if filled(list(set(cells)))
    ]
    if not unused:
        return []
    listed = ", ".join(unused[:MOST_NAMED]) + (", …" if len(unused) > MOST_NAMED else "")
    return [f"Not used: {listed}. A column counts only if it is mapped to one of the analysis's."]
