"""Work in batches: long lists in pieces, and what the members of a batch share."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from itertools import islice
from typing import Any, TypeVar

Shared = TypeVar("Shared")


def batches(items: Iterable[Any], size: int = 900) -> Iterator[list[Any]]:
    remaining = iter(items)
    while batch := list(islice(remaining, size)):
        yield batch


class Sharing:
    """Something on which several results rest, and that keeps what one of them works out for the others."""

    def shared(self, work_out: Callable[..., Shared], *arguments: Hashable) -> Shared:
        """Return `work_out(self, *arguments)`. It is called once, however many ask for it."""
        found = vars(self).setdefault("_shared", {})
        if (key := (work_out, *arguments)) not in found:
            found[key] = work_out(self, *arguments)
        return found[key]
