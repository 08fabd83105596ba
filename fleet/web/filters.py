"""One filter set for each kind of record, shared by its list page, its export and the API."""

from datetime import UTC, datetime, timedelta
from functools import reduce
from operator import or_
from typing import Any, ClassVar

from django import forms
from django.db.models import Q, QuerySet
from django_filters import rest_framework as filters
from django_filters.fields import IsoDateTimeField

from fleet.common.chapters import chapter_of
from fleet.common.wording import identifier
from fleet.models import (
    Aircraft,
    Component,
    Defect,
    Finding,
    Import,
    Installation,
    Interruption,
    Job,
    Limit,
    Part,
    Removal,
    Repair,
    Task,
    Utilisation,
)
from fleet.models.stays import DISRUPTED
from fleet.models.techlog import STILL_DEFERRED
from fleet.records.names import aircraft_named, present_number, present_registration, present_serials
from fleet.records.plain import PlainKind
from fleet.records.punctuation import spelt_like
from fleet.records.rules import IDENTIFIERS
from fleet.records.supersession import has_been_modified
from fleet.storage.ledger import NEVER

FEW = 5000
CLOCKS_DIFFER_BY = timedelta(minutes=1)
NOTHING = Q(pk__in=[])


class Identifier(filters.CharFilter):
    """A registration, a P/N or an S/N also finds the records of whatever used to have it."""

    def filter(self, records: QuerySet[Any], value: str) -> QuerySet[Any]:
        field = self.field_name.rpartition("__")[2]
        if value and field == "serial":
            return records.filter(**{f"{self.field_name}__in": present_serials(value)})
        present = {"registration": present_registration, "number": present_number}.get(field, identifier)
        return super().filter(records, present(value or ""))


class MomentField(IsoDateTimeField):
    def clean(self, value: Any) -> Any:
        """In UTC, since PostgreSQL refuses some offsets that ISO 8601 allows."""
        try:
            return (moment := super().clean(value)) and moment.astimezone(UTC)
        except OverflowError as error:
            raise forms.ValidationError("That time is out of range.") from error


class Moment(filters.IsoDateTimeFilter):
    field_class = MomentField


class Id(filters.NumberFilter):
    field_class = forms.IntegerField

    def get_max_validator(self) -> None:
        return None


def _hidden_id(path: str) -> Id:
    return Id(path, min_value=0, max_value=2**62, widget=forms.HiddenInput)


def day_filter(path: str, lookup: str, label: str) -> filters.DateFilter:
    return filters.DateFilter(path, lookup, label=label, widget=forms.DateInput({"type": "date"}))


def _aircraft_named(text: str) -> QuerySet[Aircraft]:
    """Voided ones too, here and below, since a list may be of voided records."""
    return Aircraft.with_voided.filter(spelt_like("registration", text) | Q(registration=present_registration(text)))


def _parts_named(text: str) -> QuerySet[Part]:
    return Part.with_voided.filter(
        spelt_like("number", text) | Q(number=present_number(text)) | Q(description__icontains=text)
    )


def matching_aircraft(text: str) -> QuerySet[Aircraft]:
    return _aircraft_named(text).filter(voided_at=None)


def matching_parts(text: str) -> QuerySet[Part]:
    return _parts_named(text).filter(voided_at=None)


def matching_tasks(text: str) -> QuerySet[Task]:
    return Task.objects.filter(spelt_like("number", text) | Q(title__icontains=text))


def _naming(text: str, component: str, aircraft: str = "") -> Q:
    """Records whose S/N, part or aircraft matches, given the paths to those. Empty if nothing has such a name.

    The names are looked up first, so that the database can use its indexes on the records.
    """
    named: dict[str, QuerySet[Any]] = {
        f"{component}pk": Component.with_voided.filter(
            Q(serial__contains=identifier(text)) | Q(serial__in=present_serials(text))
        ),
        f"{component}part": _parts_named(text),
        **({aircraft: _aircraft_named(text)} if aircraft else {}),
    }
    found = Q()
    for path, records in named.items():
        if ids := list(records.values_list("pk", flat=True)[: FEW + 1]):
            found |= Q(**{f"{path}__in": ids if len(ids) <= FEW else records})
    return found


class RecordFilter(filters.FilterSet):
    q = filters.CharFilter(label="Search", method="search", max_length=100)
    changed_since = Moment("updated_at", "gt", widget=forms.HiddenInput, help_text="Includes voided records.")
    import_id = _hidden_id("imported_in")
    source_id = filters.CharFilter(widget=forms.HiddenInput)
    source_name = filters.CharFilter(widget=forms.HiddenInput)
    voided = filters.ChoiceFilter(
        label="Voided",
        choices=[("include", "Include"), ("only", "Only")],
        empty_label="Hide",
        method=lambda records, *_: records,
    )

    def search(self, records: QuerySet[Any], name: str, text: str) -> QuerySet[Any]:
        return records.filter(self.matching(text))

    def matching(self, text: str) -> Q:
        raise NotImplementedError

    def filter_queryset(self, queryset: QuerySet[Any]) -> QuerySet[Any]:
        asked = self.form.cleaned_data
        # The test for voiding comes last, since SQLite goes in order and nearly every record passes it.
        queryset = super().filter_queryset(queryset)
        if asked.get("voided") == "only" or not (asked.get("voided") or asked.get("changed_since")):
            queryset = queryset.filter(voided_at__isnull=not asked.get("voided"))
        return queryset


class AircraftFilter(RecordFilter):
    registration = Identifier(widget=forms.HiddenInput)

    class Meta:
        model = Aircraft
        fields = ["aircraft_type", "operator"]

    def matching(self, text: str) -> Q:
        return Q(pk__in=_aircraft_named(text)) | Q(aircraft_type__icontains=text) | Q(operator__icontains=text)


class UtilisationFilter(RecordFilter):
    aircraft = Identifier("aircraft__registration", label="Aircraft")
    date_from = day_filter("date", "gte", "From")
    date_to = day_filter("date", "lte", "To")

    class Meta:
        model = Utilisation
        fields: list[str] = []

    def matching(self, text: str) -> Q:
        return Q(aircraft__in=_aircraft_named(text))


class PartFilter(RecordFilter):
    number = Identifier(widget=forms.HiddenInput)

    class Meta:
        model = Part
        fields = ["ata_chapter", "family"]

    def matching(self, text: str) -> Q:
        return Q(pk__in=_parts_named(text))


class LimitFilter(RecordFilter):
    part = Identifier("part__number", label="P/N")

    class Meta:
        model = Limit
        fields = ["unit", "counts_from", "action"]

    def matching(self, text: str) -> Q:
        return Q(part__in=_parts_named(text))


class ComponentFilter(RecordFilter):
    part = Identifier("part__number", label="P/N")
    serial = Identifier(label="S/N")

    class Meta:
        model = Component
        fields: list[str] = []

    def matching(self, text: str) -> Q:
        return _naming(text, "") or NOTHING

    def filter_queryset(self, queryset: QuerySet[Any]) -> QuerySet[Any]:
        """A modified unit is listed once, under its latest P/N, unless an earlier one is asked for."""
        asked = self.form.cleaned_data
        found = super().filter_queryset(queryset)
        return found if asked.get("part") or asked.get("changed_since") else found.exclude(has_been_modified())


class InstallationFilter(RecordFilter):
    aircraft = Identifier("aircraft__registration", label="Aircraft")
    part = Identifier("component__part__number", label="P/N")
    serial = Identifier("component__serial", label="S/N")
    position = Identifier()
    parent_serial = Identifier("parent__serial", label="In assembly S/N")
    ended = filters.BooleanFilter(label="Removed")

    class Meta:
        model = Installation
        fields: list[str] = []

    def matching(self, text: str) -> Q:
        return _naming(text, "component__", "aircraft") or NOTHING


class RemovalFilter(RecordFilter):
    aircraft = Identifier("installation__aircraft__registration", label="Aircraft")
    part = Identifier("installation__component__part__number", label="P/N")
    serial = Identifier("installation__component__serial", label="S/N")
    position = Identifier("installation__position", label="Position")
    aircraft_type = filters.CharFilter("installation__aircraft__aircraft_type", label="Aircraft type")
    operator = filters.CharFilter("installation__aircraft__operator", label="Operator")
    defect_id = _hidden_id("defect")
    interruption_id = _hidden_id("interruption")
    disrupted = filters.BooleanFilter(label="Delayed or cancelled", method="with_disruption")
    ata_chapter = filters.CharFilter("installation__component__part__ata_chapter", label="ATA chapter")
    # With its sub-chapters, which `ata_chapter` leaves out.
    chapter = filters.CharFilter("installation__component__part__ata_chapter", "startswith", widget=forms.HiddenInput)
    family = filters.CharFilter("installation__component__part__family", label="Family")
    finding = filters.ChoiceFilter(label="Finding", choices=Finding.Outcome.choices, method="found")
    date_from = day_filter("removed_on", "gte", "From")
    date_to = day_filter("removed_on", "lte", "To")

    class Meta:
        model = Removal
        fields = ["removal_type"]

    def matching(self, text: str) -> Q:
        return _naming(text, "installation__component__", "installation__aircraft") or Q(reason__icontains=text)

    def with_disruption(self, removals: QuerySet[Removal], name: str, wanted: bool) -> QuerySet[Removal]:
        return (removals.filter if wanted else removals.exclude)(DISRUPTED)

    def found(self, removals: QuerySet[Removal], name: str, outcome: str) -> QuerySet[Removal]:
        return removals.filter(findings__outcome=outcome, findings__voided_at=None)


class FindingFilter(RecordFilter):
    part = Identifier("removal__installation__component__part__number", label="P/N")
    serial = Identifier("removal__installation__component__serial", label="S/N")
    removal_id = _hidden_id("removal")
    shop = filters.CharFilter(lookup_expr="iexact", label="Shop")

    class Meta:
        model = Finding
        fields = ["outcome"]

    def matching(self, text: str) -> Q:
        return _naming(text, "removal__installation__component__") or Q(failure_mode__icontains=text)


class RepairFilter(RecordFilter):
    part = Identifier("component__part__number", label="P/N")
    serial = Identifier("component__serial", label="S/N")
    shop = filters.CharFilter(lookup_expr="iexact", label="Shop")
    date_from = day_filter("repaired_on", "gte", "From")
    date_to = day_filter("repaired_on", "lte", "To")

    class Meta:
        model = Repair
        fields = ["action", "damage_type"]

    def matching(self, text: str) -> Q:
        return _naming(text, "component__") | Q(damage_type__icontains=text) | Q(reference=text)


class PlainFilter(RecordFilter):
    kind: ClassVar[PlainKind]

    def matching(self, text: str) -> Q:
        by_owner = {
            "aircraft": lambda: Q(aircraft__in=_aircraft_named(text)),
            "part": lambda: Q(part__in=_parts_named(text)),
            "component": lambda: _naming(text, "component__"),
            "task": lambda: Q(task__in=matching_tasks(text)),
        }
        found = [by_owner[owner]() for owner in self.kind.owners]
        return reduce(or_, [*found, *(Q(**{f"{name}__icontains": text}) for name in self.kind.searched)])


class Spelt(filters.CharFilter):
    """An identifier that has no former names."""

    def filter(self, records: QuerySet[Any], value: str) -> QuerySet[Any]:
        return super().filter(records, identifier(value or ""))


def filters_of(kind: PlainKind) -> type[RecordFilter]:
    labels = {"part": "P/N", "serial": "S/N"}
    declared: dict[str, Any] = {
        name: (Spelt if name == "task" else Identifier)(path, label=labels.get(name, name.capitalize()))
        for name, path in kind.names.items()
    }
    declared |= {f"{name}_id": _hidden_id(name) for name in (*kind.owners, *kind.model.links)}
    for name, column in kind.columns.items():
        if column.is_identifier or column.stored_as in IDENTIFIERS:
            field: Any = kind.model._meta.get_field(kind.path(name))
            declared[field.name] = Spelt(label=field.verbose_name.capitalize())
    if kind.day:
        declared |= {"date_from": day_filter(kind.day, "gte", "From"), "date_to": day_filter(kind.day, "lte", "To")}
    meta = type("Meta", (), {"model": kind.model, "fields": list(kind.filtered)})
    return type(f"{kind.model.__name__}Filter", (PlainFilter,), {**declared, "kind": kind, "Meta": meta})


class ChapterFilter(filters.CharFilter):
    def filter(self, records: QuerySet[Any], value: str) -> QuerySet[Any]:
        return super().filter(records, chapter_of(value or "") or value)


class LogEntryFilter(RecordFilter):
    aircraft = Identifier("aircraft__registration", label="Aircraft")
    aircraft_type = filters.CharFilter("aircraft__aircraft_type", label="Aircraft type")
    operator = filters.CharFilter("aircraft__operator", label="Operator")
    ata_chapter = ChapterFilter(label="ATA chapter")
    reference = filters.CharFilter(label="Reference")


class DefectFilter(LogEntryFilter):
    date_from = day_filter("reported_on", "gte", "From")
    date_to = day_filter("reported_on", "lte", "To")
    no_source = filters.BooleanFilter(method="without_source", widget=forms.HiddenInput)
    still_deferred = filters.BooleanFilter(label="Still deferred", method="not_yet_closed")

    class Meta:
        model = Defect
        fields = ["source", "deferred", "mel_category"]

    def matching(self, text: str) -> Q:
        if aircraft := aircraft_named(text):
            return Q(aircraft=aircraft)
        return Q(reference=text) if Defect.objects.filter(reference=text).exists() else Q(text__icontains=text)

    def without_source(self, defects: QuerySet[Defect], name: str, wanted: bool) -> QuerySet[Defect]:
        return (defects.filter if wanted else defects.exclude)(source="")

    def not_yet_closed(self, defects: QuerySet[Defect], name: str, wanted: bool) -> QuerySet[Defect]:
        return (defects.filter if wanted else defects.exclude)(STILL_DEFERRED)


class InterruptionFilter(LogEntryFilter):
    date_from = day_filter("occurred_on", "gte", "From")
    date_to = day_filter("occurred_on", "lte", "To")

    class Meta:
        model = Interruption
        fields = ["kind"]

    def matching(self, text: str) -> Q:
        return Q(aircraft__in=_aircraft_named(text)) | Q(cause__icontains=text) | Q(reference=text)


class JobFilter(filters.FilterSet):
    changed_since = Moment(method="moved_on", widget=forms.HiddenInput, help_text="Includes all that are under way.")

    def moved_on(self, jobs: QuerySet[Any], name: str, since: datetime) -> QuerySet[Any]:
        """Jobs are stamped by their own hosts' clocks and not by the ledger, so a margin is allowed for those."""
        since = max(since, NEVER) - CLOCKS_DIFFER_BY
        changed = Q(status__in=Job.ACTIVE) | Q(queued_at__gt=since) | Q(finished_at__gt=since)
        return jobs.filter(changed | Q(undone_at__gt=since) if jobs.model is Import else changed)


class ImportFilter(JobFilter):
    class Meta:
        model = Import
        fields = ["kind", "status"]
