"""Faults of the storage itself, which are neither the user's nor OnWing's: a full disk, or a database that is down."""

import errno
import shutil
import sqlite3
from dataclasses import dataclass
from http import HTTPStatus
from pathlib import Path

from django.db import InterfaceError, OperationalError, connection

# With less than this, SQLite cannot be counted on to store an import or a run.
LEAST_FREE_BYTES = 8 * 2**20
POSTGRESQL_DISK_FULL = "53100"


@dataclass(frozen=True)
class Outage:
    status: HTTPStatus
    message: str


DISK_FULL = Outage(HTTPStatus.INSUFFICIENT_STORAGE, "The disk is full. Free some space on the server, then try again.")
DATABASE_DOWN = Outage(HTTPStatus.SERVICE_UNAVAILABLE, "The database does not answer. Try again shortly.")


def out_of_room() -> bool:
    """Whether SQLite's disk is full, or all but. PostgreSQL's disk cannot be seen from here."""
    if connection.vendor != "sqlite":
        return False
    try:
        return shutil.disk_usage(Path(connection.settings_dict["NAME"]).parent).free < LEAST_FREE_BYTES
    except OSError:
        return False


def _tells_of_a_full_disk(error: BaseException) -> bool:
    if isinstance(error, OSError):
        return error.errno in (errno.ENOSPC, errno.EDQUOT)
    if isinstance(error, sqlite3.OperationalError):
        # With no room for its log or its shared memory, SQLite reports only that it cannot open or write.
        return getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_FULL or out_of_room()
    return getattr(error, "sqlstate", None) == POSTGRESQL_DISK_FULL


def outage_of(error: BaseException | None) -> Outage | None:
    """None for any other kind of fault."""
    cause = error
    while cause:
        if _tells_of_a_full_disk(cause):
            return DISK_FULL
        # Django wraps the driver's error, and a rollback that fails may bury the first one.
        cause = cause.__cause__ or cause.__context__
    return DATABASE_DOWN if isinstance(error, OperationalError | InterfaceError) else None
