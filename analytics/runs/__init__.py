"""Runs: starting, doing, repeating and showing any analysis."""

from analytics.runs.verbs import (
    compute,
    inputs_of,
    latest,
    new_run,
    propose,
    queue,
    records_of,
    repeat,
    start,
    start_on_table,
    table_for,
    work,
)

__all__ = [
    "compute",
    "inputs_of",
    "latest",
    "new_run",
    "propose",
    "queue",
    "records_of",
    "repeat",
    "start",
    "start_on_table",
    "table_for",
    "work",
]
