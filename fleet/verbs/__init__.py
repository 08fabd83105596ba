"""Every change to a record goes through one of these. Each raises Django's ValidationError, keyed by field."""

from fleet.verbs.merging import merge, undo_merge
from fleet.verbs.readings import record_readings
from fleet.verbs.records import add, confirm, correct, void
from fleet.verbs.shop import record_finding
from fleet.verbs.stays import find_or_add_component, install, log_removal
from fleet.verbs.swaps import undo_swap

__all__ = [
    "add",
    "confirm",
    "correct",
    "find_or_add_component",
    "install",
    "log_removal",
    "merge",
    "record_finding",
    "record_readings",
    "undo_merge",
    "undo_swap",
    "void",
]
