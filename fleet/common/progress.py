"""How slow work says where it has got to. The call may raise, which is how a job is cancelled."""

from collections.abc import Callable
from contextvars import ContextVar

# Takes the share done, and the step in words.
Progress = Callable[[float, str], None]


def unwatched(share: float, step: str) -> None:
    """Progress that nobody is waiting to see."""


# A command sets this to its terminal.
watcher: ContextVar[Progress] = ContextVar("watcher", default=unwatched)


def watched(share: float, step: str) -> None:
    """Progress for whoever is waiting for this process, if anybody is."""
    watcher.get()(share, step)


def stretch(progress: Progress, start: float, end: float) -> Progress:
    """Progress through one part of the work."""
    return lambda share, step: progress(start + share * (end - start), step)
