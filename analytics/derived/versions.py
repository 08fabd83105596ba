"""The rule: a stored result keeps the version of each thing that it read, and is stale exactly when one differs."""

import hashlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

from django.db.models import Max, QuerySet

from analytics.models.digests import DerivedResult
from fleet.storage import ledger

# What a result keeps: the version of each of its dependencies, by the dependency's name.
KeptVersions = Mapping[str, str]


class Provisional(str):
    """The version of something that is itself stale. Nothing that reads it is current until it has been renewed."""


@dataclass(frozen=True)
class Dependency:
    """Something that results read."""

    # Results store this, so it never changes.
    name: str
    # It completes the sentence "There has been a change in …".
    described: str
    # Returns one version for the whole fleet, or one for each part or aircraft by its id.
    version: Callable[["Versions"], str | Mapping[int, str]]
    # For a dependency that is itself derived: brings it up to date, however long that takes.
    settle: Callable[[], object] = lambda: None
    # For a dependency that only some runs read: says whether one did, from its parameters and its inputs.
    was_read: Callable[[Mapping[str, Any], Mapping[str, Any]], bool] = lambda parameters, inputs: True


Reads = tuple[Dependency, ...]


class Versions:
    """The present versions. Each is looked up once, when it is first needed.

    Ask for a result's versions before reading anything for it. A change made in between then leaves the result stale.
    """

    def __init__(self) -> None:
        self.read_at = ledger.last_write()
        self._found: dict[str, str | Mapping[int, str]] = {}

    @classmethod
    def settled(cls, reads: Iterable[Dependency]) -> Self:
        """Return the versions once none of these is provisional. This is for workers and commands, which can wait."""
        for dependency in dict.fromkeys(reads):
            dependency.settle()
        return cls()

    def look_up(self, dependency: Dependency) -> str | Mapping[int, str]:
        if dependency.name not in self._found:
            self._found[dependency.name] = dependency.version(self)
        return self._found[dependency.name]

    def of(self, reads: Reads, owner_id: int | None = None) -> dict[str, str]:
        """Return what a result that is worked out now must keep. `owner_id` is its part or aircraft, if it has one."""
        found = {dependency.name: self.look_up(dependency) for dependency in reads}
        return {name: one if isinstance(one, str) else one.get(owner_id or 0, "") for name, one in found.items()}

    def changes(self, kept: KeptVersions | None, reads: Reads, owner_id: int | None = None) -> list[Dependency]:
        """Return the dependencies that make a result stale. It is current if there are none."""
        now = self.of(reads, owner_id)
        kept = kept or {}
        return [one for one in reads if kept.get(one.name) != now[one.name] or isinstance(now[one.name], Provisional)]


def why_stale(result: DerivedResult, versions: Versions | None = None) -> str:
    """Return the sentence that says why a result is stale, or "" if it is current."""
    if not (reads := result.reads(result)):
        return ""
    if not result.versions:
        return "It comes from an earlier version of OnWing."
    owner_id = getattr(result, "part_id", None) or getattr(result, "task_id", None)
    if not (changes := (versions or Versions()).changes(result.versions, reads, owner_id)):
        return ""
    *others, last = dict.fromkeys(dependency.described for dependency in changes)
    return f"There has been a change in {', in '.join(others)}{' and in ' if others else ''}{last}."


def stamp(*values: object) -> str:
    """Return a version made of these values. It is the same on every database, so that it survives a backup."""
    return " ".join(map(str, values))


def fingerprint(value: object) -> str:
    """Return a short version for a value that is too long to keep."""
    return hashlib.blake2b(str(value).encode(), digest_size=8).hexdigest()


def last_change(*tables: QuerySet[Any], field: str = "updated_at") -> str:
    """Return a version for tables whose rows are never deleted, and are stamped by the ledger when they change."""
    return stamp(*(rows.aggregate(at=Max(field))["at"] for rows in tables))


def by_owner(rows: Iterable[tuple[Any, ...]]) -> dict[int, str]:
    """Return a version for each owner, from rows that begin with its id."""
    return {owner_id: stamp(*values) for owner_id, *values in rows}
