"""The add and correct forms of every kind of record."""

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.urls import reverse
from django.utils import timezone
from django.utils.html import format_html
from django_bootstrap5.renderers import FieldRenderer

from fleet import verbs
from fleet.common.errors import InputError
from fleet.models import Aircraft, Finding, Installation, Record, Removal, Role, User
from fleet.pages.numbers import dress_number
from fleet.records.doubts import CONFIRMABLE, FIGURES, VOUCHED_FOR, Query, states_figures
from fleet.records.queries import queries_about
from fleet.records.swaps import Replacements, other_halves
from fleet.storage.ledger import Actor
from fleet.verbs.records import LIMITS
from fleet.verbs.swaps import WRONG_UNIT
from fleet.web.catalogue import PARENT_NAMES, RecordKind
from fleet.web.versions import VersionedForm

SUGGESTED = ("part", "serial", "part_on", "serial_on", "damage_type", "failure_mode", "shop", "task")
# The fields by which forms say whose figures they are.
OWNER_FIELDS = ("aircraft", "part", "serial", "installation_id", "part_on", "serial_on")


class Form(VersionedForm, forms.Form):
    """Gives every form the controls that suit a phone."""

    required_css_class = "required"

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        kwargs["label_suffix"] = ""
        super().__init__(*args, **kwargs)
        self.dress()

    def dress(self) -> None:
        for name, field in self.fields.items():
            if field.widget.is_hidden:
                continue
            if isinstance(field, forms.DateField):
                field.widget = forms.DateInput({"type": "date"}, "%Y-%m-%d")
            elif isinstance(field, forms.IntegerField) and isinstance(field.widget, forms.NumberInput):
                dress_number(field)
            elif isinstance(field.widget, forms.Textarea):
                field.widget.attrs["rows"] = 2
            elif name in SUGGESTED and isinstance(field.widget, forms.TextInput):
                suggestions = reverse("suggest", args=[name])
                field.widget.attrs |= {"data-suggest": suggestions, "autocomplete": "off", "spellcheck": "false"}


class FiguresForm(Form):
    """A form that queries what looks like a slip, and saves it only once a box is ticked."""

    # The field after which the box to tick is shown, once there is a query.
    queried_field = ""
    queried_figures = ""

    def _mark(self, query: Query) -> str:
        """Its part of that box's value, so that a tick holds only for what was asked, of these very figures."""
        figures = [self.cleaned_data.get(name) for name in (*VOUCHED_FOR, *OWNER_FIELDS)]
        return hashlib.sha256(repr([figures, query.reason]).encode()).hexdigest()[:16]

    def ask(self, queries: Iterable[Query]) -> None:
        """Raises them at their fields, unless the box was ticked for every one."""
        by_mark = {self._mark(query): query for query in queries}
        if by_mark.keys() <= set(self.data.get("it_is_right", "").split("_")):
            return
        reasons: dict[str, list[str]] = {}
        for query in by_mark.values():
            told = reasons.setdefault(self._field_for(query), [])
            # One wrong figure also spoils those that are worked out from it, and one reason is enough.
            if not (told and query.unit):
                told.append(query.reason)
        self.queried_field = max(reasons, key=list(self.fields).index)
        self.queried_figures = "_".join(by_mark)
        raise ValidationError(reasons)

    def query_or_confirm(self, saved: Record, actor: Actor, queries: list[Query]) -> None:
        """Call this in the transaction that saved the record, which a query rolls back."""
        self.ask(queries)
        if isinstance(saved, CONFIRMABLE) and any(query.unit for query in queries):
            verbs.confirm(saved, actor)

    def query_new(self, saved: Record, actor: Actor, since: datetime) -> None:
        """A second press finds the record stored, and must not be taken for an edit of it."""
        queries = queries_about(saved, min(since, saved.created_at - timedelta.resolution))
        # A removal that states no age does not answer for those of its installation.
        if isinstance(saved, Removal) and not states_figures(saved):
            queries = [query for query in queries if not query.unit]
        self.query_or_confirm(saved, actor, [*queries, *_left_blank(saved)])

    def _field_for(self, query: Query) -> str:
        """The queried field, or else the figure it was worked out from, or else the change that made it doubtful."""
        if query.unit:
            same_unit = [name for name in (query.field, *FIGURES) if name.startswith(query.unit)]
            given = [name for name in same_unit if self._states(name)]
        else:
            given = [query.field] if query.field in self.fields else []
        changed = [name for name in (*VOUCHED_FOR, *OWNER_FIELDS) if name in self.changed_data]
        return next(iter([*given, *changed, *self.fields]))

    def _states(self, name: str) -> bool:
        return self.cleaned_data.get(name) is not None


def _left_blank(record: Record) -> Iterator[Query]:
    """A person may have overlooked these. A program or a file leaves out only what its source does not know."""
    if isinstance(record, Installation):
        if not (record.aircraft_id or record.parent_id):
            yield Query("aircraft", "With no aircraft or assembly, OnWing cannot count its flying.")
        if not (record.installed_on or record.as_of):
            yield Query("installed_on", "With no date, OnWing cannot work out its age.")


class QuietFieldRenderer(FieldRenderer):
    """Marks the fields at fault, and does not tick all the others."""

    def get_server_side_validation_classes(self) -> str:
        return "is-invalid" if self.field_errors else ""


@contextmanager
def errors_on(form: forms.BaseForm) -> Iterator[None]:
    """Show a verb's refusal at the field that it concerns."""
    try:
        yield
    except ValidationError as error:
        faults = error.message_dict if hasattr(error, "error_dict") else {"": error.messages}
        for name, texts in faults.items():
            visible = name in form.fields and not form.fields[name].widget.is_hidden
            form.add_error(name if visible else None, texts)
    except InputError as error:
        form.add_error(None, str(error))


def aircraft_field(*, required: bool) -> forms.ChoiceField:
    registrations = Aircraft.objects.order_by("registration").values_list("registration", "registration")
    return forms.ChoiceField(
        label="Aircraft", choices=lambda: [("", "Choose…"), *registrations.all()], required=required
    )


class RecordForm(FiguresForm):
    def __init__(
        self, kind: RecordKind, user: User, data: Any, initial: dict[str, Any], record: Record | None = None
    ) -> None:
        names = [*(kind.movable if record else kind.names), *kind.own_fields]
        names = [name for name in names if name != "confirmed_on"]  # only the answer to a query sets it
        if record:
            initial = {name: kind.value(record, name) for name in names}
        else:
            initial = dict.fromkeys(("repaired_on", "occurred_on"), timezone.localdate()) | initial
        initial = {k: int(v) if isinstance(v, float) and v.is_integer() else v for k, v in initial.items()}
        super().__init__(data, initial=initial, about=record)
        for name in names:
            if name == "aircraft":
                self.fields[name] = aircraft_field(required=kind.model not in (Installation, Removal))
            elif name in PARENT_NAMES:
                hint = "Only for a unit inside another, such as an engine. It then goes where that goes."
                self.fields[name] = kind.model_field(name).formfield(
                    label=PARENT_NAMES[name], required=False, help_text=hint if name == "parent_serial" else ""
                )
            elif name not in LIMITS or user.has_role(Role.RELIABILITY):
                self.fields[name] = kind.model_field(name).formfield()
        # A removal's place is kept by its installation, whose changes the removal's version does not show.
        self.borrowed = kind.movable if isinstance(record, Removal) else ()
        for name in self.borrowed:
            self.fields[name].show_hidden_initial = True
        if record and (halves := other_halves(record)):
            units = " and ".join(f"S/N {stay.component.serial}" for stay in halves)
            self.fields["this_half_only"] = forms.BooleanField(
                label="Change only this half of the swap",
                required=False,
                # Django shows help text as it is, markup and all.
                help_text=format_html("Otherwise a new date or place for the swap holds for {} too.", units),
            )
        if record:
            self.fields["change_reason"] = forms.CharField(label="Reason for the change", max_length=500)
        elif kind.model is Finding and (data or initial).get("removal_id"):
            self.fields["removal_id"] = forms.IntegerField(widget=forms.HiddenInput)
            for name in kind.names:
                self.fields[name].widget.attrs["readonly"] = True
        self.dress()

    def changes(self) -> dict[str, Any]:
        """A borrowed field that was left as it was shown must not undo what somebody else has changed since."""
        touched = set(self.changed_data)
        if touched & PARENT_NAMES.keys():
            touched.update(PARENT_NAMES)
        return {
            name: value for name, value in self.cleaned_data.items() if name in touched or name not in self.borrowed
        }


class ReasonForm(Form):
    reason = forms.CharField(max_length=500)


class VoidRemovalForm(ReasonForm):
    with_stay = forms.BooleanField(
        label="Void its installation too", required=False, help_text="Otherwise the unit counts as still installed."
    )


class UndoSwapForm(Form):
    def __init__(self, found: Replacements, data: Any, about: Record | None = None) -> None:
        super().__init__(data, about=about)
        if found.candidates and not found.certain:
            self.fields["replacement_id"] = forms.TypedChoiceField(
                label="Which unit went on in its place?",
                choices=[*((stay.pk, str(stay.component)) for stay in found.candidates), (0, "None of these")],
                coerce=int,
                widget=forms.RadioSelect,
                help_text="Its installation is voided.",
            )
        self.fields["reason"] = forms.CharField(max_length=500, initial=WRONG_UNIT)

    def values(self) -> dict[str, Any]:
        chosen = self.cleaned_data.get("replacement_id")
        return {"reason": self.cleaned_data["reason"], "replacement_id": chosen or None, "no_replacement": chosen == 0}
