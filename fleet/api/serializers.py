"""The records' shapes in the API, made from the catalogue."""

from typing import Any

from rest_framework import serializers

from fleet.api.base import Strict, id_field, username
from fleet.models import Installation, Record, Removal
from fleet.records.airworthiness import objections_to
from fleet.records.doubts import doubts_about
from fleet.records.queries import queries_about
from fleet.verbs.swaps import WRONG_UNIT
from fleet.web.catalogue import PARENT_NAMES, RecordKind

STAMPS = ["created_at", "created_by", "created_via", "updated_at", "voided_at", "void_reason"]
DOUBTS_HELP = (
    "Why its ages or totals stay out of results until `confirmed_on` is set, and why the unit that it puts on is not"
    " fit for service. The reply to a write adds whatever else a form would query. Mostly empty."
)


class RecordSerializer(Strict, serializers.ModelSerializer):
    def get_uniqueness_extra_kwargs(self, *args: Any) -> Any:
        return {}, {}

    def build_standard_field(self, field_name: str, model_field: Any) -> Any:
        # Whether a record exists already is for the verbs to say: it may be a retry.
        field_class, options = super().build_standard_field(field_name, model_field)
        options["validators"] = [v for v in options.get("validators", []) if not hasattr(v, "queryset")]
        return field_class, options


def _name_field(kind: RecordKind, name: str, **options: Any) -> serializers.Field:
    stored = kind.model_field(name)
    if stored.get_internal_type() == "DateField":
        return serializers.DateField(allow_null=True, **options)
    is_parent = name in PARENT_NAMES
    limits = (
        {} if options.get("read_only") else {"max_length": stored.max_length, "allow_blank": stored.blank or is_parent}
    )
    return serializers.CharField(allow_null=name == "aircraft" or is_parent, **limits, **options)


def _owners(kind: RecordKind) -> list[Any]:
    return [field for field in kind.model._meta.fields if field.is_relation and field.editable]


def _links(kind: RecordKind) -> dict[str, Any]:
    return {field.attname: id_field(allow_null=True) for field in _owners(kind) if field.name in kind.model.links}


def _key() -> dict[str, Any]:
    options: dict[str, Any] = {"required": False, "allow_blank": True}
    return {
        "source_id": serializers.CharField(
            max_length=100,
            allow_null=True,
            help_text="Its key in your system. Sending a known one corrects that record.",
            **options,
        ),
        "source_name": serializers.CharField(max_length=40, help_text="That system, if there are several.", **options),
    }


def _build(kind: RecordKind, suffix: str, declared: dict[str, Any], fields: list[str]) -> type[serializers.Serializer]:
    meta = type(
        "Meta", (), {"model": kind.model, "fields": list(dict.fromkeys([*fields, *declared])), "validators": []}
    )
    return type(f"{kind.model.__name__}{suffix}Serializer", (RecordSerializer,), {**declared, "Meta": meta})


def reader(kind: RecordKind) -> type[serializers.Serializer]:
    declared: dict[str, Any] = {
        name: _name_field(kind, name, source=path.replace("__", "."), read_only=True)
        for name, path in kind.names.items()
    }
    declared |= {f.attname: serializers.IntegerField(read_only=True, allow_null=f.null) for f in _owners(kind)}
    extra = {"installation": ["ended"], "removal": ["type_assumed"]}.get(kind.key, [])
    fields = ["id", *declared, *kind.own_fields, *extra, "source_id", "source_name", *STAMPS]
    return _build(kind, "", declared | {"created_by": username("created_by")}, fields)


class DoubtsField(serializers.ListField):
    child = serializers.CharField()

    def get_attribute(self, instance: Record) -> list[str]:
        if since := self.context.get("written_since"):
            return [query.reason for query in queries_about(instance, since)]
        return [*doubts_about(instance), *objections_to(instance)]


def with_doubts(plain: Any) -> type[serializers.Serializer]:
    """A reader for one record at a time. Lists go without, since judging a record may read its whole part."""
    meta = type("Meta", (plain.Meta,), {"fields": [*plain.Meta.fields, "doubts"]})
    declared = {"doubts": DoubtsField(read_only=True, help_text=DOUBTS_HELP), "Meta": meta}
    return type(f"{plain.Meta.model.__name__}WithDoubtsSerializer", (plain,), declared)


def writer(kind: RecordKind) -> type[serializers.Serializer]:
    declared: dict[str, Any] = {name: _name_field(kind, name, required=False) for name in kind.names}
    declared |= {field.attname: id_field() for field in _owners(kind)} | _links(kind) | _key()
    if kind.model is Removal:
        declared |= {
            "component_id": id_field(),
            "aircraft_id": id_field(),
            "part_on": serializers.CharField(
                max_length=60, required=False, help_text="If it differs from the P/N off."
            ),
            "serial_on": serializers.CharField(
                max_length=60, required=False, help_text="The unit going on in its place."
            ),
            "new_unit": serializers.BooleanField(required=False, help_text="The unit going on has TSN 0."),
            "hours_at_install": serializers.FloatField(required=False, help_text="The TSN of the unit going on."),
            "cycles_at_install": serializers.FloatField(required=False, help_text="The CSN of the unit going on."),
        }
    return _build(kind, "New", declared, [*declared, *kind.own_fields])


def corrector(kind: RecordKind) -> type[serializers.Serializer]:
    declared: dict[str, Any] = {name: _name_field(kind, name, required=False) for name in kind.movable}
    declared |= {field.attname: id_field() for field in _owners(kind) if kind.movable}
    declared |= _links(kind) | _key()
    if kind.model in (Removal, Installation):
        declared["this_half_only"] = serializers.BooleanField(
            required=False, help_text="Leave the other half of a swap as it is. Otherwise it takes a new date or place."
        )
    declared["change_reason"] = serializers.CharField(max_length=500, required=False)
    return _build(kind, "Correction", declared, kind.own_fields)


class VoidSerializer(Strict):
    reason = serializers.CharField(max_length=500)
    with_stay = serializers.BooleanField(default=False, help_text="For a removal: void its installation too.")


class UndoSwapSerializer(Strict):
    reason = serializers.CharField(max_length=500, default=WRONG_UNIT)
    replacement_id = id_field(help_text="The installation that took its place, where the records do not tell.")
    no_replacement = serializers.BooleanField(default=False, help_text="None of that day's installations did.")


class FieldChangeSerializer(serializers.Serializer):
    field = serializers.CharField()
    before = serializers.JSONField(allow_null=True)
    after = serializers.JSONField(allow_null=True)


class HistorySerializer(serializers.Serializer):
    at = serializers.DateTimeField()
    by = serializers.CharField()
    via = serializers.CharField()
    import_id = serializers.IntegerField(allow_null=True)
    action = serializers.CharField()
    reason = serializers.CharField()
    changes = FieldChangeSerializer(many=True)


class BulkItemSerializer(serializers.Serializer):
    index = serializers.IntegerField()
    status = serializers.ChoiceField(["created", "existing", "rejected"])
    id = serializers.IntegerField(allow_null=True)
    errors = serializers.DictField(allow_null=True)  # type: ignore[assignment]
    doubts = serializers.ListField(child=serializers.CharField(), help_text=DOUBTS_HELP)
