"""How far the demo's fleet has got. One process fills it while another serves it, and they share a small file."""

import fcntl
import json
from typing import IO, NamedTuple

from django.conf import settings
from django.core.management import CommandError

BUILT = "built"
PROGRESS = "progress.json"


class FillingStep(NamedTuple):
    share: float
    step: str
    failed: bool = False


def is_whole() -> bool:
    return (settings.DATA_DIR / BUILT).exists()


def under_way() -> bool:
    return settings.DEMO and not is_whole() and (settings.DATA_DIR / PROGRESS).exists()


def take_turn() -> IO[str]:
    """Held while it is open. A second demo would take the unfinished fleet for an abandoned one."""
    lock = (settings.DATA_DIR / "filling.lock").open("w")
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        lock.close()
        raise CommandError(f"Another demo is filling {settings.DATA_DIR}. Use that one, or wait for it.") from None
    return lock


def report(share: float, step: str, *, failed: bool = False) -> None:
    # Renamed into place, so that nobody reads half of it.
    draft = settings.DATA_DIR / f"{PROGRESS}.new"
    draft.write_text(json.dumps(FillingStep(share, step, failed)))
    draft.replace(settings.DATA_DIR / PROGRESS)


def latest() -> FillingStep | None:
    """None unless the fleet is being filled."""
    return FillingStep(*json.loads((settings.DATA_DIR / PROGRESS).read_text())) if under_way() else None
