"""Long lists in pieces, for queries and for progress reports."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any


def batches(items: Iterable[Any], size: int = 900) -> Iterator[list[Any]]:
    remaining = iter(items)
    while batch := list(islice(remaining, size)):
        yield batch
