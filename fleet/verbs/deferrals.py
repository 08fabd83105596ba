"""Deferring a defect under the MEL, and closing it. Doing either again changes nothing."""

from django.core.exceptions import ValidationError
from django.utils import timezone

from fleet.models import Defect
from fleet.records.rules import day
from fleet.storage import ledger
from fleet.storage.ledger import Actor
from fleet.verbs.records import correct, current


def defer_defect(defect: Defect, mel_category: str, actor: Actor) -> Defect:
    """Its days count from its report, and not from today."""
    with ledger.writing():
        defect = current(defect)
        if defect.closed_on:
            raise ValidationError(f"This defect was closed on {day(defect.closed_on)}. Edit it to open it again.")
        if defect.mel_category not in ("", mel_category):
            # Another category moves the expiry, so it needs the reason that an edit asks for.
            raise ValidationError(f"It is deferred under category {defect.mel_category}. Edit it to change that.")
        return correct(defect, {"deferred": True, "mel_category": mel_category}, "Deferred", actor)


def close_defect(defect: Defect, actor: Actor, action: str = "") -> Defect:
    """Close it today. The action is added to any that it has, such as the terms of its deferral."""
    with ledger.writing():
        defect = current(defect)
        changes = {"closed_on": defect.closed_on or timezone.localdate()}
        action = action.strip()
        is_told = f"\n{action}\n" in f"\n{defect.action}\n"
        told = defect.action if is_told else f"{defect.action}\n{action}".strip()
        return correct(defect, {**changes, "action": told}, "Closed", actor)
