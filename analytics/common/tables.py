"""What the readers of analysis files share."""

from dataclasses import replace

import numpy as np

from fleet.common.wording import identifier
from fleet.tabular import Table
from fleet.tabular.spelling import split_header
from fleet.tabular.units import unit_stated

FAILED = dict.fromkeys(("failure", "f", "failed", "fail", "1", "true", "yes"), True)
EVENTS = FAILED | dict.fromkeys(("suspension", "s", "suspended", "censored", "c", "0", "false", "no"), False)
# In a table of readings, the usual names for the unit and for its age.
UNIT_HEADERS = ("unit", "serial", "engine")
AGE_HEADERS = ("time", "age", "cycle", "cycles", "hours")


def unit_in(table: Table, name: str) -> str:
    """As the header states it. Results are in that unit."""
    header = table.require(name)
    stated = unit_stated(header)
    return str(stated) if stated.name or stated.scale != 1 else split_header(header)[1]


def refuse_where(table: Table, name: str, wrong: np.ndarray, message: str) -> None:
    table.refuse(name, dict.fromkeys(np.flatnonzero(wrong)[:1].tolist(), message))


def with_zeros(table: Table, name: str, where: np.ndarray) -> Table:
    """The table with those cells of a column set to zero, so that the rest can be read strictly."""
    if not where.any():
        return table
    columns = list(table.columns)
    cells = zip(table.cells(name), where.tolist(), strict=True)
    columns[table.headers.index(table.require(name))] = ["0" if zero else cell for cell, zero in cells]
    return replace(table, columns=columns)


def read_counts(table: Table, most: int) -> np.ndarray:
    """How many each row stands for. A blank is one."""
    counts = np.nan_to_num(table.numbers("count", minimum=0), nan=1)
    refuse_where(table, "count", counts % 1 != 0, "A count is a whole number.")
    refuse_where(table, "count", counts > most, f"A count is at most {most:,}.")
    return counts


def one_spelling(names: list[str]) -> np.ndarray:
    """Names that differ only in case or spacing are one name, as it is first written."""
    first: dict[str, str] = {}
    spelled = {name: first.setdefault(identifier(name), name[:100]) for name in dict.fromkeys(names)}
    return np.array([spelled[name] for name in names], dtype=str)
