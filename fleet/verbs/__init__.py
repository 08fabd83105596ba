"""Every change to a record goes through one of these. Each raises Django's ValidationError, keyed by field."""

from fleet.verbs.readings import record_readings
from fleet.verbs.records import add, correct, void
from fleet.verbs.shop import record_finding
from fleet.verbs.stays import find_or_add_component, install, log_removal

__all__ = [
    "add",
    "correct",
    "find_or_add_component",
    "install",
    "log_removal",
    "record_finding",
    "record_readings",
    "void",
]
