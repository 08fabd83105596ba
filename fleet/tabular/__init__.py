"""Reads and writes tables as people save them. Knows nothing of Django or of what the columns mean."""

from fleet.tabular.reading import read_blocks, read_table, sheet_names
from fleet.tabular.spelling import Spelling, Undecided
from fleet.tabular.table import Table

__all__ = ["Spelling", "Table", "Undecided", "read_blocks", "read_table", "sheet_names"]
