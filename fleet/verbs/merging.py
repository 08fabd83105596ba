"""Makes two aircraft, parts or units one. Their records are merged too, where two of them tell of one thing."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from contextlib import suppress
from datetime import date, datetime
from typing import Any

from django.apps import apps
from django.core.exceptions import ValidationError
from django.db import IntegrityError, transaction
from django.db.models import Model, Q

from fleet.common.batching import batches
from fleet.common.wording import identifier, number
from fleet.models import (
    Accomplishment,
    Aircraft,
    Change,
    Component,
    Defect,
    FormerName,
    Installation,
    Interruption,
    Note,
    Part,
    ReadingChunk,
    Record,
    Removal,
    Repair,
    Utilisation,
)
from fleet.models.base import SOURCE_FIELDS
from fleet.models.stays import AGE_FIELDS, IN_AN_ASSEMBLY
from fleet.records import conflicts, names, reading_owners, sensors
from fleet.records.assemblies import ever_holding
from fleet.records.owners import MODELS, apply_edits, outdate_results
from fleet.records.rules import IN_LIFE_UNIT
from fleet.storage import ledger
from fleet.storage.edits import Edit, reversals
from fleet.storage.ledger import Actor
from fleet.verbs.records import check_reversals, correct, current, refuse, require_engineer, require_reason

Row = dict[str, Any]
# What makes two records of one owner the same. For the others, it is what makes each one of a kind.
SAME: dict[type[Record], tuple[str, ...]] = {
    Defect: ("aircraft", "reported_on", "text", "reference"),
    Interruption: ("aircraft", "occurred_on", "kind", "delay_minutes", "reference"),
    Repair: ("component", "repaired_on", "action", "damage_type", "reference"),
    **{model: fields for model, (fields, _) in conflicts.KEYS.items()},
}
# Of two mandatory limits, only the lower is known to be safe.
LOWER_STANDS = ("limit", "mandatory_limit")
# Two aircraft's totals for one day that differ by more than this share are not one aircraft's.
TOTALS_AGREE_WITHIN = 0.02


def merge(old: Record, new_name: str, reason: str, actor: Actor) -> FormerName:
    """Give an aircraft, a part or a unit another name. If a record has that name, `old` is merged into it."""
    require_engineer(actor, "Merging or renaming")
    require_reason(reason)
    with ledger.writing() as now:
        old = current(old)
        field = names.NAME_FIELDS[type(old)]
        new = holder_of(new_name, old)
        if identifier(new_name) == getattr(old, field):
            raise ValidationError({"name": "It has that name already."})
        if new is None or new == old:
            try:
                renamed = correct(old, {field: new_name}, reason, actor)
            except ValidationError as error:
                raise ValidationError({"name": error.messages}) from error
            return FormerName.objects.get(created_at=renamed.updated_at)
        merger = _Merger(f"{old} was merged into {new}: {reason}", now)
        merger.absorb(type(old), {old.pk: new.pk})
        change = {"at": now, "by": actor.user, "via": actor.via, "reason": merger.reason}
        try:
            with transaction.atomic():
                merger.write(change)
        except IntegrityError as error:
            raise ValidationError(
                "That would put a unit in two places, or an interval past its limit. Mend those records first."
            ) from error
        _check_stays(merger)
        former = FormerName(name=getattr(old, field), reason=reason, merged_id=old.pk, moved=merger.moved)
        setattr(former, str(old._meta.model_name), new)
        if isinstance(old, Component):
            former.part_id = old.part_id
        ledger.insert(former, actor, now)
        _follow(former, now)
        return former


def holder_of(name: str, old: Record) -> Record | None:
    """A name that another record only used to have is free."""
    if isinstance(old, Aircraft):
        others = Aircraft.objects.exclude(pk=old.pk)
        bare = names.bare_registration(identifier(name))
        alike = (one for one in others if names.bare_registration(one.registration) == bare)
        return others.filter(registration=identifier(name)).first() or next(alike, None)
    if isinstance(old, Component):
        return old.part.components.filter(serial=identifier(name)).first()
    return Part.objects.filter(number=identifier(name)).first()


class _Merger:
    """Works from the two owners down, a kind of record at a time. Nothing is written until `write`."""

    def __init__(self, reason: str, now: datetime) -> None:
        self.reason = reason
        self.now = now
        self.edits: dict[type[Record], dict[int, Edit]] = defaultdict(dict)
        # By kind, each record that goes, with the one that takes its place.
        self.absorbed: dict[type[Record], dict[int, int]] = defaultdict(dict)
        self.moved: list[list[Any]] = []

    def edit(self, model: type[Record], row: Row, changes: Row) -> None:
        for name, value in changes.items():
            if row[name] != value:
                _, before, after = self.edits[model].setdefault(row["id"], (row["id"], {}, {}))
                before.setdefault(name, row[name])
                after[name] = row[name] = value

    def absorb(self, model: type[Record], pairs: dict[int, int]) -> None:
        self.absorbed[model] |= pairs
        rows = {row["id"]: row for row in _rows(model, "id", [*pairs, *pairs.values()])}
        _refuse_if_unlike(model, [(rows[old], rows[new]) for old, new in pairs.items()])
        for old, new in pairs.items():
            self.edit(model, rows[new], _taken_over(model, rows[old], rows[new]))
            # Without its key, a row that has that key finds the record that stays.
            self.edit(model, rows[old], {"voided_at": self.now, "void_reason": self.reason, "source_id": None})
        for relation in model._meta.related_objects:
            if relation.related_model in MODELS and relation.related_model is not ReadingChunk:
                self._join(relation.related_model, relation.field, pairs)

    def _join(self, model: type[Record], field: Any, pairs: dict[int, int]) -> None:
        column = field.attname
        is_owner = field.name not in model.links and model is not FormerName
        kept = defaultdict(list)
        for row in _rows(model, column, pairs.values()) if is_owner else ():
            for identity in _identities(model, row):
                kept[identity].append(row["id"])
        twins: dict[int, int] = {}
        taken = set()
        for row in _rows(model, column, pairs):
            moved = row | {column: pairs[row[column]]}
            alike = (pk for identity in _identities(model, moved) for pk in kept[identity] if pk not in taken)
            if is_owner and (twin := next(alike, None)):
                twins[row["id"]] = twin
                taken.add(twin)
            else:
                self.edit(model, row, {column: moved[column]})
        if twins:
            self.absorb(model, twins)

    def write(self, change: Row) -> None:
        for model in MODELS:
            apply_edits(model, list(self.edits[model].values()), change)
        for model, pairs in self.absorbed.items():
            outdate_results(model, self.now)
            for user, column, which in _other_users(model):
                rows = user._base_manager.filter(which)
                for batch in batches(pairs):
                    for old in set(rows.filter(**{f"{column}__in": batch}).values_list(column, flat=True)):
                        ids = list(rows.filter(**{column: old}).values_list("pk", flat=True))
                        _move(user, ids, column, pairs[old], self.now)
                        self.moved.append([user._meta.label_lower, column, old, pairs[old], ids])


def _rows(model: type[Record], column: str, ids: Any) -> Iterator[Row]:
    for batch in batches(ids):
        records: Any = model.objects.filter(**{f"{column}__in": batch})
        rows: dict[int, Row] = {row["id"]: row for row in records.order_by("pk").values()}
        if model is Installation:
            for pk, *ending in Removal.objects.filter(**{f"installation__{column}__in": batch}).values_list(
                "installation", "removed_on", *AGE_FIELDS
            ):
                if pk in rows:
                    rows[pk]["ending"] = ending
        yield from rows.values()


def _identities(model: type[Record], row: Row) -> Iterator[Hashable]:
    """Two installations are one if they began or ended together, or if both are under way and one has no date."""
    if model is not Installation:
        fields: dict[str, Any] = {field.name: field for field in model._meta.fields}
        yield tuple(row[fields[name].attname] for name in SAME.get(model, ("id",)))
        return
    place = row["component_id"], row["parent_id"], None if row["parent_id"] else row["aircraft_id"]
    if row["installed_on"]:
        yield *place, "began", row["installed_on"]
    removed_on, *ages = row.get("ending", [None])
    yield *place, "ended", removed_on or tuple(ages)


def _taken_over(model: type[Record], old: Row, new: Row) -> Row:
    """What the record that stays gets from the one that goes: whatever it leaves blank, and the lower limit."""
    fields: list[Any] = [field for field in model._meta.fields if field.editable and not field.primary_key]
    taken = {field.attname: old[field.attname] for field in fields if new[field.attname] == field.get_default()}
    taken |= {name: min(old[name], new[name]) for name in LOWER_STANDS if old.get(name) and new.get(name)}
    if model is Accomplishment:
        # Of two results for one day, the worse stands.
        taken["result"] = max(old["result"], new["result"], key=Accomplishment.Result.values.index)
    if model is Part and old["life_unit"] != new["life_unit"]:
        counted = old if any(old[name] for name in IN_LIFE_UNIT) or not any(new[name] for name in IN_LIFE_UNIT) else new
        taken["life_unit"] = counted["life_unit"]
    if model is Part and taken.get("superseded_by") == new["number"]:
        del taken["superseded_by"]
    if model is Installation:
        taken["ended"] = old["ended"] or new["ended"]
        # Ages hold together on one day, so those of the later day are taken whole.
        later = old if old["as_of"] and old["as_of"] > (new["as_of"] or date.min) else new
        taken |= {name: later[name] for name in (*AGE_FIELDS, "as_of")}
    if not new.get("source_id", True) and (old["source_id"] or not new["source_kind"]):
        taken |= {name: old[name] for name in SOURCE_FIELDS}
    return taken


def _refuse_if_unlike(model: type[Record], pairs: list[tuple[Row, Row]]) -> None:
    def differ(name: str) -> bool:
        return any(old[name] and new[name] and old[name] != new[name] for old, new in pairs)

    if model is Aircraft and differ("msn"):
        raise ValidationError("These have different MSNs, so they are two aircraft.")
    if model is Part:
        [(old, new)] = pairs
        if differ("life_unit") and all(any(row[name] for name in IN_LIFE_UNIT) for row in (old, new)):
            raise ValidationError(
                f"One counts its life in {old['life_unit']} and one in {new['life_unit']}. Make them alike first."
            )
        if differ("interval"):
            raise ValidationError(
                f"Their intervals are {number(old['interval'])} and {number(new['interval'])}. Make them alike first."
            )
    if model is Utilisation:
        both = [(old["hours"], new["hours"]) for old, new in pairs if old["hours"] and new["hours"]]
        if sum(abs(one - other) > TOTALS_AGREE_WITHIN * max(one, other) for one, other in both) > max(1, len(both) / 2):
            raise ValidationError(
                "Their total hours differ on most of the days that both have, so they are two aircraft."
            )


def _check_stays(merger: _Merger) -> None:
    """A unit cannot have been in two places at once."""
    for pk in merger.absorbed[Component].values():
        if any(
            stay.parent_id and pk in ever_holding(stay.parent_id)
            for stay in Installation.objects.filter(IN_AN_ASSEMBLY, component=pk)
        ):
            raise ValidationError("One of these has held the other, so they are two units.")
    given = [pk for pk, _, after in merger.edits[Installation].values() if "component_id" in after]
    for batch in batches(given):
        for stay in Installation.objects.filter(pk__in=batch):
            refuse(
                conflicts.overlaps(stay, (stay.removal.removed_on or date.min) if stay.removal else date.max, "name")
            )


def _other_users(model: type[Record]) -> Iterator[tuple[type[Model], str, Q]]:
    """The rows that refer to such a record and have no history of changes: readings, notes, runs and decisions."""
    yield Note, "about_id", Q(about=model._meta.model_name)
    for relation in model._meta.get_fields(include_hidden=True):
        user: Any = relation.related_model
        is_reverse = relation.auto_created and not relation.concrete
        if is_reverse and (user is ReadingChunk or user not in MODELS) and not relation.field.primary_key:  # type: ignore[union-attr]
            yield user, relation.field.attname, Q()  # type: ignore[union-attr]


def _move(model: type[Model], ids: list[int], column: str, owner: int, now: datetime) -> None:
    """Where the new owner has such a row already, as it may have a rule of that sort, its own stands."""
    values = {column: owner} | ({"updated_at": now} if hasattr(model, "updated_at") else {})
    for batch in batches(ids):
        try:
            with transaction.atomic():
                model._base_manager.filter(pk__in=batch).update(**values)
        except IntegrityError:
            for pk in batch:
                with suppress(IntegrityError), transaction.atomic():
                    model._base_manager.filter(pk=pk).update(**values)


def _follow(former: FormerName, now: datetime) -> None:
    """Outdate the results of both records, and give readings that came by position to the right units."""
    model = type(former.owner)
    both = model.with_voided.filter(pk__in=[former.owner.pk, former.merged_id])
    for record in both:
        ledger.outdate(record.parts_affected(), now)
    if model is Aircraft:
        Aircraft.with_voided.filter(pk__in=both).update(records_changed_at=now)
        reading_owners.resolve_readings(aircraft_ids=[record.pk for record in both])
    else:
        units = Component.objects.filter(**{"part__in" if model is Part else "pk__in": both})
        reading_owners.resolve_readings(component_ids=list(units.values_list("pk", flat=True)))
        sensors.announce(
            ReadingChunk.objects.filter(component__in=units).values_list("component", flat=True).distinct()
        )


def undo_merge(former: FormerName, actor: Actor) -> FormerName:
    """Take back a merge or a renaming. Records that were added since stay where they are."""
    require_engineer(actor, "Undoing a merge or a renaming")
    try:
        with ledger.writing() as now:
            former = FormerName.with_voided.get(pk=former.pk)
            if former.voided_at:
                return former
            if former.imported_in_id:
                raise ValidationError(f"Import {former.imported_in_id} did this. Undo that, or rename it back.")
            reason = f"The renaming or merge of {former.name} was undone"
            change = {"at": now, "by": actor.user, "via": actor.via, "reason": reason}
            changes = Change.objects.filter(at=former.created_at)
            edits = {model: reversals(model, changes) for model in MODELS}
            for model in MODELS:
                apply_edits(model, edits[model], change)
                outdate_results(model, now)
            for label, column, old, new, ids in former.moved:
                user = apps.get_model(label)
                still = [
                    pk
                    for batch in batches(ids)
                    for pk in user._base_manager.filter(pk__in=batch, **{column: new}).values_list("pk", flat=True)
                ]
                _move(user, still, column, old, now)
            for model in MODELS:
                check_reversals(model, edits[model] if model in names.NAME_FIELDS else [], former.created_at, actor)
            former.voided_at = now
            former.void_reason = reason
            ledger.update(former, {"voided_at": None, "void_reason": ""}, reason, actor, now)
            _follow(former, now)
            return former
    except IntegrityError as error:
        raise ValidationError(
            "Undoing this would contradict later records, such as one that has taken the name."
        ) from error
