"""Records that come one at a time with their source's key. fleet.imports.source_copy does the same for files."""

from collections.abc import Mapping
from typing import Any, TypeVar

from django.core.exceptions import ValidationError

from fleet.models import Record
from fleet.models.base import Sourced
from fleet.records.history import FROM_SOURCE, GONE, as_in_history, corrections, not_undone
from fleet.storage import ledger
from fleet.storage.ledger import Actor
from fleet.verbs.records import by_id, correct

R = TypeVar("R", bound=Record)


def key_in(model: type[Record], values: dict[str, Any]) -> dict[str, str]:
    """Takes the key out of the values, and returns the fields that store it. Empty if there is none."""
    key = {name: values.pop(name, None) or "" for name in ("source_id", "source_name")}
    return key | {"source_kind": model.import_kind} if key["source_id"] and issubclass(model, Sourced) else {}


def record_with(model: type[R], key: Mapping[str, str]) -> R | None:
    """The live one, or else one that a person has voided, which its source cannot bring back."""
    records = not_undone(model).filter(**key).exclude(void_reason__in=(GONE, FROM_SOURCE))
    return min(records, key=lambda record: bool(record.voided_at), default=None)


def give_key(record: Record, key: Mapping[str, str], actor: Actor) -> None:
    with ledger.writing() as now:
        if other := type(record).objects.filter(**key).exclude(pk=record.pk).first():
            raise ValidationError({"source_id": f"This is the key of {other}."})
        if before := {name: getattr(record, name) for name, value in key.items() if getattr(record, name) != value}:
            vars(record).update(key)
            ledger.update(record, before, FROM_SOURCE, actor, now)


def restate(record: R, values: Mapping[str, Any], actor: Actor) -> R:
    return correct(record, not_overruled(record, values), FROM_SOURCE, actor)


def not_overruled(record: Record, values: Mapping[str, Any]) -> dict[str, Any]:
    """As in an import, a value that a person has corrected is not brought back."""
    replaced = corrections(type(record), [record.pk])
    return {
        name: value
        for name, value in by_id(values).items()
        if as_in_history(value) not in replaced.get((record.pk, name), ())
    }
