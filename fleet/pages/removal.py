"""The mechanic's form: what came off, why, and what went on."""

from datetime import date
from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path, reverse
from django.utils import timezone

from fleet import verbs
from fleet.common.wording import identifier
from fleet.models import Aircraft, Defect, Installation, Interruption, Removal, Role
from fleet.models.base import validate_amount
from fleet.pages.forms import FiguresForm, UndoSwapForm, aircraft_field, errors_on
from fleet.pages.search import typed, typed_id
from fleet.records import swaps
from fleet.records.doubts import AGES_AT_INSTALL, Query
from fleet.records.punctuation import spelt_like
from fleet.records.whereabouts import ages_on
from fleet.storage import ledger
from fleet.verbs.stays import errors_at
from fleet.web import catalogue, site
from fleet.web.access import actor_of, requires
from fleet.web.sending import say_saved, sent_once, submit_form
from fleet.web.versions import unchanged

UNITS_SHOWN = 12
UNLISTED = "unlisted"
AGES = ("hours_since_install", "cycles_since_install", "hours_since_new", "cycles_since_new")
UNLISTED_FIELDS = ("part", "serial", "position", "installed_on")
OWN_FIELDS = ("removed_on", "removal_type", "reason", "delay_minutes", "cancelled", "failure_mode", "last_good_on")


class RemovalForm(FiguresForm):
    aircraft = aircraft_field(required=False)
    installation_id = forms.RegexField(
        rf"^(\d{{1,17}}|{UNLISTED})$",
        error_messages=dict.fromkeys(("required", "invalid"), "Choose the unit that came off."),
    )
    serial_on = forms.CharField(
        label="S/N going on", max_length=60, required=False, help_text="Leave blank if none has gone on yet."
    )
    part_on = forms.CharField(label="P/N going on, if it differs", max_length=60, required=False)
    new_unit = forms.BooleanField(label="It is new (TSN 0)", required=False)
    hours_at_install = forms.FloatField(label="Its TSN (hours)", required=False, validators=[validate_amount])
    cycles_at_install = forms.FloatField(label="Its CSN (cycles)", required=False, validators=[validate_amount])
    defect_id = forms.IntegerField(widget=forms.HiddenInput, required=False, min_value=1, max_value=2**62)
    interruption_id = forms.IntegerField(widget=forms.HiddenInput, required=False, min_value=1, max_value=2**62)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for name in (*UNLISTED_FIELDS, *OWN_FIELDS, *AGES):
            self.fields[name] = catalogue.REMOVALS.model_field(name).formfield(
                required=name in ("removed_on", "removal_type")
            )
        for name in AGES:
            self.fields[f"shown_{name}"] = forms.FloatField(widget=forms.HiddenInput, required=False)
        # As on the page, so that the box to tick comes after all that it answers.
        self.order_fields(["aircraft", "installation_id", *UNLISTED_FIELDS, "removed_on", *AGES])
        self.dress()

    def typed_ages(self) -> dict[str, float | None]:
        """Those that OnWing filled in are not stored, so that they follow later corrections of utilisation."""
        asked = self.cleaned_data
        return {name: asked.get(name) for name in AGES if asked.get(name) != asked.get(f"shown_{name}")}

    def _field_for(self, query: Query) -> str:
        """The fields of a unit that is not listed are out of sight once a listed one is chosen."""
        name = super()._field_for(query)
        return "serial_on" if name in UNLISTED_FIELDS and self.data["installation_id"] != UNLISTED else name

    def _states(self, name: str) -> bool:
        return self.typed_ages().get(name) is not None

    def values(self) -> dict[str, Any]:
        values: dict[str, Any] = {
            name: value for name, value in self.cleaned_data.items() if not name.endswith(AGES)
        } | self.typed_ages()
        values["delay_minutes"] = values["delay_minutes"] or 0.0
        if (stay := values.pop("installation_id")) == UNLISTED:
            return values
        return {name: value for name, value in values.items() if name not in UNLISTED_FIELDS} | {
            "installation_id": int(stay)
        }

    def clean(self) -> None:
        # A listed unit has its place already, and that of a module in a spare engine is on no aircraft.
        if not (self.data.get("aircraft") or self.cleaned_data.get("installation_id", UNLISTED) != UNLISTED):
            self.add_error("aircraft", forms.Field.default_error_messages["required"])
        if (self.cleaned_data.get("part_on") or self.cleaned_data.get("new_unit")) and not self.data.get("serial_on"):
            self.add_error("serial_on", "Give the S/N of the unit going on.")


def _units_on(registration: str, text: str, chosen: str) -> dict[str, Any]:
    stays: QuerySet[Installation] = Installation.objects.select_related("component__part", "parent")
    # Given the registration in place of the id, SQLite reads every installed unit of the fleet.
    on_it = Q(aircraft__in=list(Aircraft.with_voided.filter(registration=registration)))
    found = stays.filter(on_it, ended=False).order_by("component__part__number", "position")
    for word in text.split():
        named = spelt_like("component__serial", word) | spelt_like("component__part__number", word)
        found = found.filter(named | Q(position=identifier(word)) | Q(component__part__description__icontains=word))
    units = list(found[: UNITS_SHOWN + 1])
    more = len(units) > UNITS_SHOWN
    units = units[:UNITS_SHOWN]
    if chosen.isdecimal() and len(chosen) < 18 and all(str(unit.pk) != chosen for unit in units):
        units = [*stays.filter(on_it if registration else Q(aircraft=None), pk=chosen), *units]
    return {"units": units, "more": more, "chosen": chosen, "registration": registration}


def _shown_ages(stay: Installation | None, day: date) -> dict[str, Any]:
    ages = ages_on(stay, day) if stay else {}
    plain = {name: int(age) if age is not None and age.is_integer() else age for name, age in ages.items()}
    return plain | {f"shown_{name}": age for name, age in plain.items()}


def _undone_entry(request: HttpRequest) -> dict[str, Any]:
    """What was logged against the wrong unit, so that it need not be typed again. Its ages were that unit's."""
    undone = Removal.with_voided.filter(pk=typed_id(request, "undone")).first()
    if undone is None:
        return {}
    entry = {name: value for name in (*OWN_FIELDS, "defect_id", "interruption_id") if (value := getattr(undone, name))}
    if fitted := Installation.with_voided.filter(pk=typed_id(request, "fitted")).first():
        entry["serial_on"] = fitted.component.serial
        entry["new_unit"] = fitted.hours_at_install == 0
        entry |= {name: getattr(fitted, name) or None for name in AGES_AT_INSTALL}
        if fitted.component.part != undone.installation.component.part:
            entry["part_on"] = fitted.component.part.number
    return entry


def _from_the_log(request: HttpRequest) -> dict[str, Any]:
    """What the defect or interruption that the removal is logged from has said already."""
    entry: dict[str, Any] = {}
    if event := Interruption.objects.filter(pk=typed_id(request, "interruption")).first():
        entry |= {"interruption_id": event.pk, "aircraft": str(event.aircraft), "reason": event.cause}
        entry |= {"delay_minutes": event.delay_minutes, "cancelled": event.kind == Interruption.Kind.CANCELLATION}
    if defect := Defect.objects.filter(pk=typed_id(request, "defect")).first():
        entry |= {"defect_id": defect.pk, "aircraft": str(defect.aircraft), "reason": defect.text}
    if entry:
        entry["reason"] = entry["reason"][: catalogue.REMOVALS.model_field("reason").max_length]
        entry["removal_type"] = Removal.Type.UNSCHEDULED
    return entry


@requires(Role.MAINTENANCE)
@sent_once
def _log_removal(request: HttpRequest) -> HttpResponse:
    today = timezone.localdate()
    initial: dict[str, Any] = {"removed_on": today, "aircraft": typed(request, "aircraft"), **_undone_entry(request)}
    initial |= _from_the_log(request)
    if stay := Installation.objects.filter(pk=typed_id(request, "installation"), ended=False).first():
        initial |= {"aircraft": str(stay.aircraft or ""), "installation_id": str(stay.pk), **_shown_ages(stay, today)}
    form = RemovalForm(request.POST or None, initial=initial)
    if form.is_valid():
        with errors_on(form), errors_at({"installation": "installation_id"}), ledger.writing() as now:
            removal, is_new = submit_form(request, Removal, form.values())
            form.query_new(removal, actor_of(request), now)
            fitted = identifier(form.cleaned_data["serial_on"])
            # The unit that went on may be all that a second entry adds.
            is_new = is_new or Installation.objects.filter(updated_at__gte=now, created_at__gte=now).exists()
            say_saved(request, is_new, "Removal saved." + (f" S/N {fitted} is now installed." if fitted else ""))
            return redirect(removal)
    units = _units_on(form["aircraft"].value() or "", "", form["installation_id"].value() or "")
    extras = any(form[name].errors or form[name].value() for name in ("failure_mode", "last_good_on", "part_on"))
    context = {"form": form, "types": Removal.Type.choices, "extras_open": extras, **units}
    context["hints"] = site.PANELS["removal-form"]
    return render(request, "fleet/removal/form.html", context)


@requires(Role.MAINTENANCE)
def _installed_units(request: HttpRequest) -> HttpResponse:
    context = _units_on(typed(request, "aircraft"), typed(request, "find"), typed(request, "installation_id"))
    return render(request, "fleet/removal/units.html", context)


@requires(Role.MAINTENANCE)
def _ages(request: HttpRequest) -> HttpResponse:
    stay = Installation.objects.filter(pk=typed_id(request, "installation_id")).first()
    asked = RemovalForm(request.GET)
    asked.is_valid()
    day = asked.cleaned_data.get("removed_on")
    chosen = typed(request, "installation_id")
    # A new date keeps the ages that were typed; a new unit does not.
    kept = asked.typed_ages() if typed(request, "ages_of") == chosen else {}
    form = RemovalForm(initial=(_shown_ages(stay, day) if day else {}) | kept)
    return render(request, "fleet/removal/ages.html", {"form": form, "chosen": chosen})


@requires(Role.MAINTENANCE)
def _undo_swap(request: HttpRequest, pk: int) -> HttpResponse:
    removal = get_object_or_404(catalogue.REMOVALS.records(), pk=pk)
    next_entry: dict[str, Any] = {"aircraft": str(removal.installation.aircraft or "")}
    if removal.voided_at:
        messages.info(request, "That removal has been voided already.")
        return redirect(reverse("removal-add", query=next_entry))
    found = swaps.replacements(removal)
    form = UndoSwapForm(found, request.POST or None, about=removal)
    if form.is_valid():
        with errors_on(form):
            values = form.values()
            with unchanged(request, removal):
                verbs.undo_swap(removal, actor=actor_of(request), **values)
            messages.success(request, "The swap is undone. Now choose the unit that did come off.")
            fitted = found.certain.pk if found.certain else values["replacement_id"]
            return redirect(reverse("removal-add", query=next_entry | {"undone": pk, "fitted": fitted or ""}))
    context = {
        "title": "Wrong unit",
        "lead": f"Undo the removal of {removal.installation.component} from {removal.installation.place}.",
        "form": form,
        "button": "Undo the swap",
        "danger": True,
        "back": removal,
        "removal": removal,
        "replacement": found.certain,
        "unlisted": swaps.made_its_installation(removal),
    }
    return render(request, "fleet/removal/undo_swap.html", context)


urlpatterns = [
    path("removals/<int:pk>/undo-swap/", _undo_swap, name="removal-undo-swap"),
    path("removals/add/", _log_removal, name="removal-add"),
    path("removals/add/units/", _installed_units, name="removal-units"),
    path("removals/add/ages/", _ages, name="removal-ages"),
]
