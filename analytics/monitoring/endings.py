"""How a monitored life ended."""

from enum import StrEnum


class Ending(StrEnum):
    """The values are shown on pages and stored in runs."""

    FAILED = "Failed"
    REMOVED = "Removed unfailed"
    INSTALLED = "Still installed"


# Release 0.1.0 offers the members under these names.
FAILED, REMOVED, INSTALLED = Ending.FAILED, Ending.REMOVED, Ending.INSTALLED
