"""How long each model in an analysis took. That is kept out of the result, which a repeat must reproduce."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_times: ContextVar[dict[str, float] | None] = ContextVar("times", default=None)


@contextmanager
def stopwatch() -> Iterator[dict[str, float]]:
    """Gives the seconds spent within it under each name that is `timed`."""
    times: dict[str, float] = {}
    token = _times.set(times)
    try:
        yield times
    finally:
        _times.reset(token)


@contextmanager
def timed(name: str) -> Iterator[None]:
    start = time.perf_counter()
    yield
    if (times := _times.get()) is not None:
        times[name] = times.get(name, 0) + time.perf_counter() - start
